"""What the tests of the desk share."""

import shutil
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from fda_assets_tests.forward_world import store
from fda_assets_tests.running import cli

HEADER = "k_number,product_code,predicates,date_received\n"
REVIEW = ("--decision", "accept", "--by", "Reviewer", "--reason", "so")


class Place:
    """A warehouse, and the commands on it."""

    def __init__(self, root):
        self.root, self.ledger, self.releases = (
            root,
            root / "ledger.sqlite",
            root / "releases.sqlite",
        )

    def __call__(self, *arguments):
        return cli(*arguments, "--warehouse", self.root, "--json")

    def table(self, *lines, name="week.csv"):
        header = HEADER.replace("\n", ",applicant\n") if '"' in "".join(lines) else HEADER
        (path := self.root.parent / name).write_text(header + "\n".join(lines))
        return path

    def triage(self, *lines, flags=()):
        """In the order of the rows."""
        found = self("triage", self.table(*lines), *flags).json
        return sorted(found, key=lambda each: each["row"])

    def cases(self, *lines):
        return [each["case"] for each in self.triage(*lines)]

    def alter(self, sql, file=None):
        with closing(sqlite3.connect(file or self.ledger, isolation_level=None)) as client:
            triggers = client.execute("select name from sqlite_master where type = 'trigger'")
            client.executescript("".join(f"drop trigger {name};" for (name,) in [*triggers]) + sql)


def row(name="", predicate=0, code="AAA", firm=None):
    return f"{name},{code},K{101900 + predicate},2022-01-15" + (f',"{firm}"' if firm else "")


@pytest.fixture(scope="session")
def stored_world(tmp_path_factory):
    return store(tmp_path_factory.mktemp("world"))


@pytest.fixture
def place(stored_world, tmp_path):
    return Place(shutil.copytree(stored_world, tmp_path / "warehouse"))


def unpacked(name, folder):
    with tarfile.open(Path(__file__).parent / "released" / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Place(folder / "warehouse")


@pytest.fixture
def released(tmp_path):
    """What commit 36dda7f wrote: two releases, two refreshes between uploads, and five reviews."""
    return unpacked("format-2", tmp_path)
