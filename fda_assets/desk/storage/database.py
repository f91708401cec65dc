"""A SQLite file whose loss or damage does not pass for emptiness, and values as it holds them."""

import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.desk.storage.lock import Lock, lock_of
from fda_assets.warehouse.store.schema import plain_rows

WAIT_SECONDS = 60
MAX_NAME, MAX_REASON = 200, 10_000  # characters
AMONG = "in (select value from json_each(?))"
RESTORE = "put a backup in its place with `fda-assets restore`"
PRIVATE, PRIVATE_FOLDER = 0o600, 0o700  # for the owner alone
BACKUP = "backup.json"
PASSING = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")


class DamageError(PipelineError):
    """A file that cannot be rebuilt is lost, altered, or older than it was."""


@dataclass(frozen=True)
class Database:
    path: Path
    newest_format: int

    @property
    def marker(self) -> Path:
        """Shows that the file was made."""
        return self.path.with_name(f".{self.path.stem}-kept")

    @property
    def lock(self) -> Lock:
        return lock_of(self.path.parent.resolve())

    def is_writable(self) -> bool:
        """Not for an auditor's account, and not in a backup, which must stay as it was made."""
        folder = self.path.parent
        allowed = all(os.access(each, os.W_OK) for each in (folder, self.path) if each.exists())
        return allowed and not (folder / BACKUP).exists()

    def files(self) -> list[Path]:
        """Itself, and SQLite's own beside it."""
        return [self.path, *map(self.beside, ("wal", "shm", "journal"))]

    def beside(self, ending: str) -> Path:
        return self.path.with_name(f"{self.path.name}-{ending}")

    def has_log(self) -> bool:
        """Whether some of its entries lie in the write-ahead log."""
        log = _status(self.beside("wal"))
        return bool(log and log.st_size)

    def exists(self) -> bool:
        was_made = self.marker.exists()  # looked at first, since it is written last
        if self.path.exists():
            return True
        if was_made:
            raise DamageError(
                f"{self.path} is missing: {RESTORE} or, to go on without it, delete "
                f"{self.marker.name} beside it"
            )
        return False

    def stamp(self) -> list[int]:
        """Changes whenever anything writes to the file."""
        file, log = _status(self.path), _status(self.beside("wal"))
        own = [file.st_ino, file.st_size, file.st_mtime_ns, file.st_ctime_ns] if file else []
        return own + ([log.st_size, log.st_mtime_ns] if log and log.st_size else [])

    def new_stamp(self) -> list[int]:
        """Times move in ticks, so this one is set just off its tick, where no write can put it."""
        with suppress(OSError):
            file = self.path.stat()
            os.utime(self.path, ns=(file.st_atime_ns, file.st_mtime_ns - 1))
        return self.stamp()

    def rows(self, sql: str, *parameters: Any) -> list[dict[str, Any]]:
        if not self.exists():
            return []
        with self.opened() as connection:
            return rows(connection, sql, *parameters)

    @contextmanager
    def opened(self, mode: str = "rw") -> Iterator[sqlite3.Connection]:
        with self.worded_errors(), ExitStack() as stack:
            if not self.is_writable():
                # SQLite cannot mark such a reader's place in the log, so writers wait for it.
                stack.enter_context(self.lock.held())
                mode = "ro" if self.has_log() else "ro&immutable=1"
            elif self.beside("journal").exists():
                mode = "rw"  # to undo what a killed writer left, where there was no log
            address = f"{self.path.absolute().as_uri()}?mode={mode}"
            connection = stack.enter_context(closing(connect(address)))
            if (found := format_of(connection)) > self.newest_format:
                raise InputError(f"{self.path} has format {found}: upgrade fda-assets")
            if not found:
                raise self.damaged("it is empty")
            # SQLite reads a last page that was cut as if it ended in zeros.
            page_size = value(connection, "pragma page_size")
            if not self.has_log() and self.path.stat().st_size % page_size:
                raise self.damaged("it is cut short")
            yield connection

    def require_structure(self, connection: sqlite3.Connection) -> None:
        if (problem := value(connection, "pragma integrity_check(1)")) != "ok":
            raise self.damaged(" ".join(problem.split()))

    def damaged(self, what: object) -> DamageError:
        return DamageError(f"{self.path} is damaged ({what}): {RESTORE}")

    @contextmanager
    def worded_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            kind = getattr(error, "sqlite_errorname", "")
            if kind.startswith("SQLITE_BUSY"):
                cure = "close the client that holds it, and try again"
            elif kind.startswith(PASSING):
                cure = "check its permissions and the free space, and try again"
            else:
                raise self.damaged(str(error)[:200]) from None
            raise PipelineError(
                f"{self.path}: {error}. What it holds is unharmed: {cure}"
            ) from None


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def connect(address: Path | str) -> sqlite3.Connection:
    connection = sqlite3.connect(address, WAIT_SECONDS, isolation_level=None, uri=True)
    connection.row_factory = sqlite3.Row
    return connection


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """With a write-ahead log, so that readers and the writer never wait for each other."""
    connection.execute("pragma journal_mode = wal")
    connection.execute("pragma synchronous = full")
    connection.execute("begin immediate")
    yield
    connection.execute("commit")


def format_of(connection: sqlite3.Connection) -> int:
    return value(connection, "pragma user_version")


def rows(connection: sqlite3.Connection, sql: str, *parameters: Any) -> list[dict[str, Any]]:
    return [dict(row) for row in connection.execute(sql, parameters).fetchall()]


def values(connection: sqlite3.Connection, sql: str, *parameters: Any) -> list[Any]:
    return [row[0] for row in connection.execute(sql, parameters).fetchall()]


def value(connection: sqlite3.Connection, sql: str, *parameters: Any) -> Any:
    return next(iter(values(connection, sql, *parameters)), None)


def storable(text: str | None) -> str | None:
    return text and text.encode(errors="replace").decode()


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def required_text(text: str | None, what: str, limit: int = MAX_NAME) -> str:
    if kept := optional_text(text, what, limit):
        return kept
    raise InputError(f"Give {what}: it is kept for good, and cannot be empty")


def optional_text(text: str | None, what: str, limit: int = MAX_NAME) -> str | None:
    kept = storable(text and text.strip()) or None
    if kept and len(kept) > limit:
        raise InputError(f"Shorten {what}: it has {len(kept):,} characters, and may have {limit:,}")
    return kept


def to_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def tables_to_json(tables: Mapping[str, DataFrame]) -> str:
    return to_json({name: plain_rows(table) for name, table in tables.items()})


def tables_from_json(text: str) -> dict[str, DataFrame]:
    return {name: DataFrame(rows) for name, rows in json.loads(text).items()}
