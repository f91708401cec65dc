"""`ledger.sqlite` and `releases.sqlite` together: the only way to read them, and to add to them.

Beside the ledger lies a witness: its last seal, and the file's stamp after the last write of ours.
The seal exposes an older copy. A stamp that differs means that something else has touched the
file, and then the whole chain is verified before anything is read or added.
"""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Connection
from typing import Any

import duckdb

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.desk.storage import chain, migrations
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import (
    PRIVATE,
    RESTORE,
    DamageError,
    Database,
    connect,
    format_of,
    now,
    rows,
    transaction,
    value,
)
from fda_assets.desk.storage.migrations import Step, Surroundings, migrate
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import read_json, replacing

Row = dict[str, Any]
FIRST_SEALED_FORMAT = 2
NUMBERED = ("cases", "answers", "reviews", "batches")  # people quote these IDs
SCHEMA = "select name, type from sqlite_master where type != 'trigger' and sql is not null"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verdict:
    """`sealed_from` is the entry that closed what an earlier version had left unsealed."""

    intact: bool
    entries: int = 0
    seal: str | None = None
    problem: str | None = None
    sealed_from: Row | None = None


@contextmanager
def _empty_ledger(number: int) -> Iterator[Connection]:
    with closing(connect(":memory:")) as empty:
        migrate(empty, migrations.LEDGER[:number], Surroundings())
        yield empty


class Vault:
    def __init__(self, warehouse: Path | str) -> None:
        self.root = Path(warehouse)
        self.ledger = Database(self.root / "ledger.sqlite", len(migrations.LEDGER))
        self.releases = Database(self.root / "releases.sqlite", len(migrations.RELEASES))
        self.unfinished_change = self.root / ".release-changing"
        self._verified: list[int] | None = None  # the stamp, where the witness cannot be written
        self._read_changes: tuple[list[int] | None, list[Row]] = None, []

    def seal(self) -> str:
        """Vouches for the ledger and the releases as they stand."""
        with self.reading() as connection:
            return chain.seal_of(*chain.head(connection))

    def verify(self, seal: str | None = None) -> Verdict:
        """Reads every entry and every release, and keeps no writer waiting."""
        if seal is not None:
            chain.parsed_seal(seal)
        count = 0
        try:
            with ExitStack() as stack:
                with self.locked():
                    self._finish_change()
                    connection = stack.enter_context(self.reading(checked=False))
                    count, link = chain.head(connection)
                    witness, changes = self.witness(), self._changes(afresh=True)
                self._require_whole(connection, seal, witness.get("seal"))
                self._require_agreement(connection, changes)
                since = """select entry, recorded_at from chain join milestones on row = id
                    where kind = 'milestones' and event = 'sealed'"""
                start = next(iter(rows(connection, since)), None)
                return Verdict(True, count, chain.seal_of(count, link), sealed_from=start)
        except DamageError as error:
            if self.witness():
                with self.locked():
                    self.note(stamp=None)
            return Verdict(False, count, problem=str(error))

    def require_intact(self) -> None:
        if problem := self.verify().problem:
            raise DamageError(problem)

    @contextmanager
    def reading(self, checked: bool = True) -> Iterator[Connection]:
        """The ledger at one moment, in the newest format. Only an audit reads it unchecked."""
        with ExitStack() as stack:
            stack.callback(self._fold_log)
            if self._is_untouched() and self.ledger.is_writable():
                connection = stack.enter_context(self.ledger.opened("ro"))
            else:  # or else a writer or a restore is at work
                connection = self._reader(stack, checked)
            connection.execute("begin")
            chain.head(connection)  # the first read fixes the moment
            try:
                yield connection
            except (AttributeError, LookupError, TypeError, ValueError) as error:
                if not isinstance(error, PipelineError):  # rows that make no sense were altered
                    self._require_whole(connection)
                raise

    @contextmanager
    def writing(self) -> Iterator[Entries]:
        """One transaction on a ledger that is known to be whole. A second writer waits for it."""
        if not self.ledger.is_writable():
            raise PipelineError(f"{self.ledger.path} can only be read, here and by this account")
        with self.locked():
            self._make_ready()
            witness, known = self.witness(), {}
            try:
                with self.ledger.opened() as connection:
                    with transaction(connection):
                        entries = Entries(connection, witness.get("ids"))
                        known = self._known(connection)
                        self._catch_up(entries, witness)
                        yield entries
                    known = self._known(connection) | {"restored": None}
                    self.unfinished_change.unlink(missing_ok=True)
            except DamageError:
                known = {}
                raise
            finally:
                self.note(**known, stamp=self.ledger.new_stamp() if known else None)

    @contextmanager
    def changing_releases(self) -> Iterator[Connection]:
        """Two files cannot commit as one. A note lets the ledger follow after a kill in between."""
        with self.writing() as entries:
            if not self.releases.exists():
                self._create(self.releases, migrations.RELEASES, Surroundings())
            with self.releases.opened() as connection, transaction(connection):
                migrate(connection, migrations.RELEASES, Surroundings())
                yield connection
                with replacing(self.unfinished_change) as note:
                    note.write_text(str(value(connection, "select max(id) from changes")))
            self.releases.marker.touch()
            entries.add("release_changes", **self._changes(afresh=True)[-1])

    def release_changes(self) -> list[Row]:
        """Each change of the release in force, once the two files are seen to agree on them."""
        try:
            return self._agreed_changes()
        except DamageError:
            with self.locked():  # a change may be under way
                self._finish_change()
                return self._agreed_changes()

    def locked(self) -> AbstractContextManager[None]:
        return self.ledger.lock.held()

    def witness(self) -> Row:
        found = read_json(self.ledger.marker)
        return found if isinstance(found, dict) else {}

    def note(self, **facts: Any) -> None:
        """Needs the lock. A witness that lags costs a verification, and must fail no write."""
        if not self.ledger.is_writable():
            return
        scratch = self.ledger.marker.with_suffix(".new")
        with suppress(OSError):
            scratch.write_text(json.dumps(self.witness() | facts))
            scratch.replace(self.ledger.marker)

    def _known(self, connection: Connection) -> Row:
        floors = self.witness().get("ids") or {}
        highest = {name: value(connection, f"select max(id) from {name}") for name in NUMBERED}
        ids = {name: max(last or 0, floors.get(name, 0)) for name, last in highest.items()}
        return {"seal": chain.seal_of(*chain.head(connection)), "ids": ids}

    def _is_untouched(self) -> bool:
        """Whether nothing else has written to the ledger since this version last vouched for it."""
        witness = self.witness()
        is_newest = witness.get("format") == self.ledger.newest_format
        return is_newest and witness.get("stamp") == self.ledger.stamp()

    def _reader(self, stack: ExitStack, checked: bool) -> Connection:
        """Where there is nothing yet, reading makes no file."""
        if not any(
            each.path.exists() or each.marker.exists() for each in (self.ledger, self.releases)
        ):
            return stack.enter_context(_empty_ledger(self.ledger.newest_format))
        with self.locked():
            if not self.ledger.is_writable():
                return self._private_copy(stack, checked)
            if checked or self._format(self.ledger) < self.ledger.newest_format:
                self._make_ready()
            return stack.enter_context(self.ledger.opened("ro"))

    def _private_copy(self, stack: ExitStack, checked: bool) -> Connection:
        """In a temporary file that has no name, so that writers wait only for the copying."""
        stack.enter_context(self.ledger.worded_errors())
        copy, stamp = stack.enter_context(closing(connect(""))), self.ledger.stamp()
        if self.ledger.exists():
            with self.ledger.opened("ro") as connection:
                connection.backup(copy)
        if checked and not (self._is_untouched() or self._verified == stamp):
            self._require_genuine(copy)
            self._verified = stamp
        self._migrate(copy)
        return copy

    def _make_ready(self) -> None:
        """Needs the lock. Afterwards the ledger is there, whole, and in the newest format."""
        if self._is_untouched():
            return
        if not self.ledger.exists():
            if self._format(self.releases) >= FIRST_SEALED_FORMAT:
                raise DamageError(
                    f"{self.ledger.path} is missing, though it sealed the releases: {RESTORE}"
                )
            self._create(self.ledger, migrations.LEDGER, self._surroundings(), PRIVATE)
        with self.ledger.opened() as connection:
            self._require_genuine(connection)
            if format_of(connection) < self.ledger.newest_format:
                self._tighten()
                with transaction(connection):
                    self._migrate(connection)
            known = self._known(connection)
        if 0 < self._format(self.releases) < self.releases.newest_format:
            with self.releases.opened() as connection, transaction(connection):
                migrate(connection, migrations.RELEASES, Surroundings())
        self.note(**known, format=self.ledger.newest_format, stamp=self.ledger.new_stamp())

    def _require_genuine(self, connection: Connection) -> None:
        """Whole, and no older than the witness, as far as a ledger of its format can show that."""
        seal = self.witness().get("seal")
        if format_of(connection) >= FIRST_SEALED_FORMAT:
            self._require_whole(connection, seal)
        elif seal or self._format(self.releases) >= FIRST_SEALED_FORMAT:
            raise self.ledger.damaged("it is an older copy, from before it was sealed")
        else:
            self.ledger.require_structure(connection)

    def _migrate(self, connection: Connection) -> None:
        try:
            migrate(connection, migrations.LEDGER, self._surroundings())
        except (KeyError, TypeError, ValueError) as error:
            raise self.ledger.damaged(f"a row cannot be read: {error}") from None

    def _tighten(self) -> None:
        """Earlier versions left the ledger open to every account."""
        for path in self.ledger.files():
            with suppress(OSError):  # absent, or another owner's
                path.chmod(PRIVATE)

    def _fold_log(self) -> None:
        """A writer leaves its log while a reader is open, and a reader cannot fold it in."""
        if not (self.ledger.has_log() and self.ledger.is_writable()):
            return
        with suppress(OSError, PipelineError), self.ledger.lock.held(wait=False):
            was_untouched = self._is_untouched()
            with self.ledger.opened():
                pass
            if was_untouched and not self._is_untouched():
                self.note(stamp=self.ledger.new_stamp())

    def _format(self, database: Database) -> int:
        if not database.exists():
            return 0
        with database.opened("ro") as connection:
            return format_of(connection)

    def _surroundings(self) -> Surroundings:
        return Surroundings(self._changes(), self._specialties)

    def _specialties(self) -> dict[str, str]:
        with suppress(InputError, duckdb.Error), open_catalogue(self.root) as catalogue:
            return dict(
                catalogue.sql("select product_code, specialty from product_codes").fetchall()
            )
        return {}

    def _create(
        self, database: Database, steps: Sequence[Step], around: Surroundings, mode: int = 0o644
    ) -> None:
        """The file appears whole, so an empty one is known to be damaged."""
        for path in database.files():  # of a lost file, and not to be read into this
            path.unlink(missing_ok=True)
        with database.worded_errors(), replacing(database.path) as scratch, ExitStack() as stack:
            scratch.touch(mode)  # SQLite gives its own files beside it the same
            connection = stack.enter_context(closing(connect(scratch)))
            connection.execute("begin")
            migrate(connection, steps, around)
            connection.execute("commit")
            connection.execute("pragma journal_mode = wal")

    def _require_whole(self, connection: Connection, *seals: str | None) -> None:
        with _empty_ledger(format_of(connection)) as empty:
            schema = dict(empty.execute(SCHEMA).fetchall())
        problem = chain.first_fault(
            connection, [n for n, kind in schema.items() if kind == "table"]
        )
        if lost := schema.keys() - dict(connection.execute(SCHEMA).fetchall()):
            problem = problem or f"it lacks {min(lost)}"
        for seal in filter(None, seals):
            problem = problem or chain.against_seal(connection, seal)
        if problem:
            raise self.ledger.damaged(problem)
        self.ledger.require_structure(connection)

    def _changes(self, afresh: bool = False) -> list[Row]:
        """As the ledger seals them: an approval with the digest of its release."""
        if not self.releases.exists():
            return []
        stamp, (stamp_then, changes) = self.releases.stamp(), self._read_changes
        if stamp == stamp_then and not afresh:
            return changes
        with self.releases.opened() as connection:
            connection.execute("begin")
            self.releases.require_structure(connection)
            kept = {r["name"]: chain.digest(r) for r in rows(connection, "select * from releases")}
            changes = rows(connection, "select * from changes order by id")
        unsigned = {"by_name": None, "verified": None}  # until the file is migrated
        changes = [unsigned | row | {"approved": kept.pop(row["name"], None)} for row in changes]
        if kept:
            raise self.releases.damaged(f"nobody approved the release {min(kept)}")
        self._read_changes = stamp, changes
        return changes

    def _agreed_changes(self) -> list[Row]:
        changes = self._changes()
        with ExitStack() as stack:
            stack.callback(self._fold_log)
            try:
                if not (self.ledger.exists() and os.access(self.ledger.path, os.R_OK)):
                    return changes  # an account that may not read the cases may still score
                connection = stack.enter_context(self.ledger.opened("ro"))
                if format_of(connection) < FIRST_SEALED_FORMAT:
                    return changes
            except DamageError as error:
                if not changes:  # only the ledger could tell that there were releases
                    raise
                log.warning("Warning: the releases cannot be checked, since %s", error)
                return changes
            self._require_agreement(connection, changes)
        return changes

    def _require_agreement(self, connection: Connection, changes: Sequence[Row]) -> None:
        sealed = rows(connection, "select * from release_changes order by id")
        for ours, theirs in zip(sealed, changes, strict=False):
            if chain.digest(ours) != chain.digest(theirs):
                what = f"change {ours['id']}, to the release {ours['name']}, is not as sealed"
                raise self.releases.damaged(what)
        if lost := sealed[len(changes) :]:
            state = "older than the ledger" if self.releases.path.exists() else "missing"
            raise DamageError(
                f"{self.releases.path} is {state}, and lacks the change to {lost[-1]['name']} of "
                f"{lost[-1]['changed_at']}: {RESTORE}"
            )
        if more := changes[len(sealed) :]:
            raise DamageError(
                f"{self.ledger.path} is older than the releases, and lacks the change to "
                f"{more[0]['name']} of {more[0]['changed_at']}: {RESTORE}"
            )

    def _finish_change(self) -> None:
        if self.unfinished_change.exists() and self.ledger.is_writable():
            with self.writing():
                pass

    def _catch_up(self, entries: Entries, witness: Row) -> None:
        connection, changes = entries.connection, self._changes()
        sealed = value(connection, "select count(*) from release_changes")
        if changes[sealed:] and changes[sealed]["id"] == read_json(self.unfinished_change):
            entries.add("release_changes", **changes[sealed])
        self._require_agreement(connection, changes)
        if witness.get("restored"):
            entries.add("milestones", recorded_at=now(), event="restored", note=witness["restored"])
