"""A SQLite file whose rows are only ever added, and whose loss does not pass for emptiness."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.warehouse.store.files import replacing

VERSION = 1
WAIT_SECONDS = 60
KEEP = """create trigger {table}_{event} before {event} on {table}
    begin select raise(abort, 'rows of {table} are only ever added'); end"""


@dataclass(frozen=True)
class Database:
    path: Path
    tables: Mapping[str, str]  # each table's columns
    indexes: tuple[str, ...] = ()

    def exists(self) -> bool:
        was_made = self._marker.exists()  # looked at first, since it is written last
        if self.path.exists():
            return True
        if was_made:
            raise PipelineError(
                f"{self.path} is missing. Restore it from a backup or, to go on without it, delete "
                f"{self._marker.name} beside it"
            )
        return False

    def rows(self, sql: str, *parameters: Any) -> list[dict[str, Any]]:
        """Fetched at once, so that no reader keeps a writer waiting."""
        if not self.exists():
            return []
        with self._connected() as connection:
            return [dict(row) for row in connection.execute(sql, parameters)]

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction. A second writer waits for it."""
        if not (self.exists() and self._marker.exists()):
            self._create()
        with self._connected() as connection:
            connection.execute("pragma synchronous = extra")
            connection.execute("begin immediate")
            yield connection
            connection.execute("commit")

    def damaged(self, what: object) -> PipelineError:
        return PipelineError(f"{self.path} is damaged ({what}): restore it from a backup")

    @property
    def _marker(self) -> Path:
        return self.path.with_name(f".{self.path.stem}-kept")

    def _create(self) -> None:
        """The file appears whole, so an empty one is known to be damaged."""
        from filelock import FileLock

        statements = [f"pragma user_version = {VERSION}"]
        for table, columns in self.tables.items():
            statements.append(f"create table {table} ({columns})")
            statements += [KEEP.format(table=table, event=each) for each in ("update", "delete")]
        with FileLock(self.path.with_name(".pilot.lock")), self._worded_errors():
            if not self.path.exists():
                with replacing(self.path) as new, closing(sqlite3.connect(new)) as connection:
                    connection.executescript(
                        ";".join(["begin", *statements, *self.indexes, "commit"])
                    )
            self._marker.touch()

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        address = f"{self.path.resolve().as_uri()}?mode=rw"
        with (
            self._worded_errors(),
            closing(
                sqlite3.connect(address, WAIT_SECONDS, isolation_level=None, uri=True)
            ) as opened,
        ):
            (version,) = opened.execute("pragma user_version").fetchone()
            if version > VERSION:
                raise InputError(f"{self.path} has format {version}: upgrade fda-assets")
            if not version:
                raise self.damaged("it is empty")
            opened.row_factory = sqlite3.Row
            yield opened

    @contextmanager
    def _worded_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            kind = getattr(error, "sqlite_errorname", "")
            if kind.startswith("SQLITE_BUSY"):
                cure = "close the client that holds it, and try again"
            elif kind.startswith(
                ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTO")
            ):
                cure = "check its permissions and the free space, and try again"
            else:
                raise self.damaged(error) from None
            raise PipelineError(
                f"{self.path}: {error}. What it holds is unharmed: {cure}"
            ) from None


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def required_text(text: str | None, what: str) -> str:
    if not (text and text.strip()):
        raise InputError(f"Give {what}: it is kept for good, and cannot be empty")
    return text.strip().encode(errors="replace").decode()


def plain_rows(table: DataFrame) -> list[dict[str, Any]]:
    """As JSON holds them, with every digit."""
    days = {
        n: table[n].dt.strftime("%Y-%m-%d")
        for n in table
        if pd.api.types.is_datetime64_dtype(table[n])
    }
    cells = table.assign(**days).astype(object)
    return cells.where(cells.notna(), None).to_dict("records")


def to_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def tables_to_json(tables: Mapping[str, DataFrame]) -> str:
    return to_json({name: plain_rows(table) for name, table in tables.items()})


def tables_from_json(text: str) -> dict[str, DataFrame]:
    return {name: DataFrame(rows) for name, rows in json.loads(text).items()}
