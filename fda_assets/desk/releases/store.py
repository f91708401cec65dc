"""`releases.sqlite`: each approved model, and each change of the one in force."""

import hashlib
import json
from pathlib import Path
from typing import Any

from fda_assets.advice import upgrades
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.published import PublishedRecord
from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.desk.storage.database import (
    now,
    required_text,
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
            {key: each[key] for key in ("changed_at", "name", "changed_by", "note")}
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
            return Release(self._facts(row), upgrades.tables(tables_from_json(row["tables"])))
        known = ", ".join([CANDIDATE, *(each["name"] for each in self.listed())])
        raise InputError(f"There is no release {name}. Choose from {known}")

    def add(self, name: str, candidate: Release, by: str, note: str | None) -> None:
        """Keep the candidate under this name, and put it in force."""
        name, by, note = name.strip(), required_text(by, "who approves"), storable(note)
        if not (0 < len(name) <= MAX_NAME and name.isprintable()) or name.lower() == CANDIDATE:
            raise InputError(
                f"Give the release a name of up to {MAX_NAME} characters, other than {CANDIDATE}"
            )
        row = {key: candidate.facts[key] for key in SHOWN}
        row |= {"name": name, "approved_at": now(), "approved_by": by, "note": note}
        row["facts"] = to_json({k: v for k, v in candidate.facts.items() if k not in SHOWN})
        row["tables"] = tables_to_json(candidate.tables)
        with self._vault.reading() as ledger:  # an unsealed release could be lost unseen
            answered = value(ledger, "select 1 from answers where release = ? collate nocase", name)
        with self._vault.changing_releases() as connection:
            if answered or value(connection, "select 1 from releases where name = ?", name):
                raise InputError(
                    f"There already is a release {name}, and it cannot be changed: give a new name"
                )
            connection.execute(
                f"insert into releases values ({'?, ' * len(row)}?)", [*row.values(), _seal(row)]
            )
            connection.execute(
                "insert into changes values (null, ?, ?, ?, ?)", [now(), name, by, note]
            )

    def use(self, release: Release, by: str, note: str | None) -> None:
        change = [now(), release.name, required_text(by, "who decides"), storable(note)]
        assert release.model  # one that does not open is not put in force
        with self._vault.changing_releases() as connection:
            connection.execute("insert into changes values (null, ?, ?, ?, ?)", change)

    def _facts(self, row: dict[str, Any]) -> dict[str, Any]:
        try:
            return upgrades.facts({key: row[key] for key in SHOWN} | json.loads(row["facts"]))
        except (KeyError, TypeError, ValueError) as error:
            raise self._database.damaged(error) from None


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


def _seal(row: dict[str, Any]) -> str:
    sealed = [row[key] for key in (*SHOWN, "facts", "tables")]
    return hashlib.sha256(json.dumps(sealed, default=str).encode()).hexdigest()
