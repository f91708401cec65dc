"""`releases.sqlite`: each approved model, and each change of the one in force."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from fda_assets.advice import upgrades
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.published import PublishedRecord
from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.desk.errors import NotFoundError
from fda_assets.desk.storage.database import (
    storable,
    tables_from_json,
    tables_to_json,
    to_json,
    value,
)
from fda_assets.desk.storage.vault import Vault

MAX_NAME = 60
SHOWN = ("name", "approved_at", "approved_by", "note", "data_date", "low", "high")


class Releases:
    def __init__(self, warehouse: Path | str) -> None:
        self._vault = Vault(warehouse)
        self._database = self._vault.releases

    def in_force(self) -> str:
        return next((change["name"] for change in reversed(self.changes())), CANDIDATE)

    def changes(self) -> list[dict[str, Any]]:
        """Oldest first. Each is an `approval`, or a `switch` to a model that was there before."""
        return [
            {key: each[key] for key in ("changed_at", "name", "changed_by", "by_name", "note")}
            | {"verified": bool(each["verified"])}
            | {"kind": "approval" if each["approved"] else "switch"}
            for each in self._vault.release_changes()
        ]

    def listed(self) -> list[dict[str, Any]]:
        in_force = self.in_force()
        rows = self._database.rows(f"select {', '.join(SHOWN)}, facts from releases order by rowid")
        return [self._facts(row) | {"in_force": row["name"] == in_force} for row in rows]

    def get(self, name: str) -> Release:
        self._vault.release_changes()  # only what the ledger vouches for may answer
        for row in self._database.rows("select * from releases where name = ?", storable(name)):
            if row["sha256"] != _seal(row):
                raise self._database.damaged(f"the release {name} was altered")
            return _opened(to_json(self._facts(row)), row["tables"])
        known = ", ".join([CANDIDATE, *(each["name"] for each in self.listed())])
        raise NotFoundError(f"There is no release {name}. Choose from {known}")

    def _facts(self, row: dict[str, Any]) -> dict[str, Any]:
        try:
            return upgrades.facts({key: row[key] for key in SHOWN} | json.loads(row["facts"]))
        except (KeyError, TypeError, ValueError) as error:
            raise self._database.damaged(error) from None


def add(connection: Connection, release: Release) -> None:
    row = {key: release.facts[key] for key in SHOWN}
    if value(connection, "select 1 from releases where name = ?", release.name):
        raise _taken(release.name)
    row["facts"] = to_json({k: v for k, v in release.facts.items() if k not in SHOWN})
    row["tables"] = tables_to_json(release.tables)
    connection.execute(
        f"insert into releases values ({'?, ' * len(row)}?)", [*row.values(), _seal(row)]
    )


def count_changes(connection: Connection) -> int:
    return value(connection, "select count(*) from changes")


def require_new_name(vault: Vault, name: str) -> None:
    """The ledger may hold answers of a release that was lost before releases were sealed."""
    if not (0 < len(name) <= MAX_NAME and name.isprintable()) or name.lower() == CANDIDATE:
        raise InputError(
            f"Give the release a name of up to {MAX_NAME} characters, other than {CANDIDATE}"
        )
    with vault.reading() as ledger:
        if value(ledger, "select 1 from answers where release = ? collate nocase", name):
            raise _taken(name)


def release_of(published: PublishedRecord, name: str | None = None) -> Release:
    """By default the one in force."""
    releases = Releases(published.warehouse)
    name = releases.in_force() if name is None else name
    return published.candidate if name.lower() == CANDIDATE else releases.get(name)


def open_adviser(
    warehouse: Path | str, options: InputSettings | None = None, *, release: str | None = None
) -> Adviser:
    """Answers from the newest record, by the release in force or a named one."""
    published = PublishedRecord(warehouse)
    return Adviser(published, release_of(published, release), options)


@lru_cache(4)
def _opened(facts: str, tables: str) -> Release:
    """A release never changes, and opening its model takes a tenth of a second."""
    return Release(json.loads(facts), upgrades.tables(tables_from_json(tables)))


def _taken(name: str) -> InputError:
    return InputError(
        f"There already is a release {name}, and it cannot be changed: give a new name"
    )


def _seal(row: dict[str, Any]) -> str:
    sealed = [row[key] for key in (*SHOWN, "facts", "tables")]
    return hashlib.sha256(json.dumps(sealed, default=str).encode()).hexdigest()
