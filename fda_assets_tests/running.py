"""Running the product as a user does, and looking at what it stored."""

import io
import json
import shutil
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from fda_assets.cli.main import main
from fda_assets.config.settings import Settings
from fda_assets.orchestration import refresh
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.warehouse.store.files import hash_file

# The same code on fewer folds and in one process, since the tests themselves share the cores.
QUICKLY = ("--set", "model.folds=2", "--set", "workers=1")


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*arguments, dagster=False):
    """A run takes the same steps without Dagster, which is slow, unless that is the subject."""
    out, err = io.StringIO(), io.StringIO()
    launcher = refresh.with_dagster if dagster else refresh.without_dagster
    with (
        patch.object(refresh, "with_dagster", launcher),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        status = main([str(argument) for argument in arguments])
    return Result(status, out.getvalue(), err.getvalue())


@dataclass
class Project:
    """A source folder beside its warehouse."""

    root: Path

    @property
    def source(self):
        return self.root / "source"

    @property
    def warehouse(self):
        return self.root / "warehouse"

    @property
    def flags(self):
        return ["--source", str(self.source), "--warehouse", str(self.warehouse), *QUICKLY]

    def run(self, *flags, dagster=False):
        return cli("run", *self.flags, "--json", *flags, dagster=dagster)

    def opened(self, **settings):
        own = {"source": str(self.source), "warehouse": self.warehouse, "workers": 1}
        return open_pipeline(Settings(**own, model={"folds": 2}, **settings))

    def copied_to(self, root):
        return Project(shutil.copytree(self.root, root))

    def published(self):
        files = [hash_file(self.warehouse / name) for name in ("fda.duckdb", "report.html")]
        return [*files, sorted(path.name for path in self.warehouse.glob("history/*"))]


def materializations(warehouse, computed=False):
    """The asset of each materialization in Dagster's history, oldest first."""
    import dagster as dg

    with dg.DagsterInstance.from_config(str(warehouse / "dagster")) as instance:
        records = [
            record
            for key in instance.all_asset_keys()
            for record in instance.fetch_materializations(key, limit=1000).records
            if not (computed and record.asset_materialization.metadata["reused"].value)
        ]
    records.sort(key=lambda record: record.storage_id)
    return [record.asset_key.to_user_string() for record in records]
