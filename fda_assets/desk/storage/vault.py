"""`ledger.sqlite` and `releases.sqlite` together: the only way to read them, and to add to them.

Beside the ledger lies a witness: its last seal, and the file's stamp after the last write of ours.
The seal exposes an older copy. A stamp that differs means that something else has touched the
file, and then the whole chain is verified before anything is added.
"""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from sqlite3 import Connection
from threading import RLock
from typing import Any

import duckdb

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.desk.storage import chain, migrations
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import (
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
WAIT_SECONDS, POLL_SECONDS = 300, 0.003
NUMBERED = ("cases", "answers", "reviews", "batches")  # people quote these IDs
CHANGE = "id, changed_at, name, changed_by, note"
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
        self._turn = RLock()  # threads wait here, since waiting for the file's lock is polling
        self._read_changes: tuple[list[int] | None, list[Row]] = None, []

    def seal(self) -> str:
        """Vouches for the ledger and the releases as they stand. It verifies nothing."""
        with self.reading() as connection:
            return chain.seal_of(*chain.head(connection))

    def verify(self, seal: str | None = None) -> Verdict:
        """Reads every entry and every release, and keeps no writer waiting."""
        if seal is not None:
            chain.parsed_seal(seal)
        count = 0
        try:
            with ExitStack() as stack:
                with self._locked_if_writable():
                    self._finish_change()
                    connection = stack.enter_context(self.reading(witnessed=False))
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
                with self._locked_if_writable():
                    self.note(stamp=None)
            return Verdict(False, count, problem=str(error))

    def require_intact(self) -> None:
        if problem := self.verify().problem:
            raise DamageError(problem)

    @contextmanager
    def reading(self, witnessed: bool = True) -> Iterator[Connection]:
        """The ledger as it stands at one moment, in the newest format."""
        with ExitStack() as stack:
            stack.callback(self._fold_log)
            try:
                connection = stack.enter_context(self._snapshot(witnessed))
            except DamageError:
                with self._locked_if_writable():  # a restore may be under way
                    connection = stack.enter_context(self._snapshot(witnessed))
            try:
                yield connection
            except (AttributeError, LookupError, TypeError, ValueError) as error:
                if not isinstance(error, PipelineError):  # rows that make no sense were altered
                    self._require_whole(connection)
                raise

    @contextmanager
    def writing(self) -> Iterator[Entries]:
        """One transaction on a ledger that is known to be whole. A second writer waits for it."""
        with self.locked():
            self._bring_up_to_date()
            witness = self.witness()
            touched = witness.get("stamp") != self.ledger.stamp()
            known: Row = {}
            try:
                with self.ledger.opened() as connection:
                    if touched:
                        self._require_whole(connection, witness.get("seal"))
                    with transaction(connection):
                        entries = Entries(connection, witness.get("ids"))
                        known = self._known(connection, witness)
                        self._catch_up(entries, witness)
                        yield entries
                    known = self._known(connection, witness) | {"restored": None}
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
            with self._locked_if_writable():  # a change may be under way
                self._finish_change()
                return self._agreed_changes()

    @contextmanager
    def locked(self) -> Iterator[None]:
        with self._turn:
            try:
                held = self._lock.acquire(WAIT_SECONDS, POLL_SECONDS)
            except TimeoutError:
                raise PipelineError(f"Another command still holds {self.ledger.path}") from None
            with held:
                yield

    def witness(self) -> Row:
        found = read_json(self.ledger.marker)
        return found if isinstance(found, dict) else {}

    def note(self, **facts: Any) -> None:
        """Needs the lock. A witness that lags costs a verification, and must fail no write."""
        scratch = self.ledger.marker.with_suffix(".new")
        with suppress(OSError):
            scratch.write_text(json.dumps(self.witness() | facts))
            scratch.replace(self.ledger.marker)

    @cached_property
    def _lock(self) -> Any:
        from filelock import FileLock  # too slow to load for a `score` that needs no lock

        return FileLock(self.root / ".pilot.lock")

    def _known(self, connection: Connection, witness: Row) -> Row:
        floors = witness.get("ids") or {}
        highest = {name: value(connection, f"select max(id) from {name}") for name in NUMBERED}
        ids = {name: max(last or 0, floors.get(name, 0)) for name, last in highest.items()}
        return {"seal": chain.seal_of(*chain.head(connection)), "ids": ids}

    @contextmanager
    def _snapshot(self, witnessed: bool) -> Iterator[Connection]:
        if not self.ledger.exists() and not self.releases.exists():
            with _empty_ledger(self.ledger.newest_format) as empty:
                yield empty
            return
        witness = self.witness() if witnessed else {}
        seal = witness.get("seal")
        if self.ledger.exists():
            with self.ledger.opened("ro") as connection:
                if format_of(connection) == self.ledger.newest_format:
                    connection.execute("begin")
                    chain.head(connection)  # the first read fixes the moment
                    if problem := seal and chain.against_seal(connection, seal):
                        raise self.ledger.damaged(problem)
                    yield connection
                    return
        with self.locked():
            self._bring_up_to_date()
        with self._snapshot(witnessed) as connection:
            yield connection

    def _fold_log(self) -> None:
        """A writer leaves its log while a reader is open, and a reader cannot fold it in."""
        if not self.ledger.has_log() or self._lock.is_locked:
            return
        with suppress(OSError, PipelineError), self._lock.acquire(0):
            before = self.ledger.stamp()
            with self.ledger.opened():
                pass
            if self.ledger.stamp() != before and self.witness().get("stamp") == before:
                self.note(stamp=self.ledger.new_stamp())

    @contextmanager
    def _locked_if_writable(self) -> Iterator[None]:
        """An auditor's copy may be read-only, and then nobody writes to it."""
        with ExitStack() as stack:
            if self.ledger.path.exists() or self.releases.path.exists():
                with suppress(OSError):
                    stack.enter_context(self.locked())
            yield

    def _bring_up_to_date(self) -> None:
        if not self.ledger.exists():
            if self._releases_format() >= FIRST_SEALED_FORMAT:
                raise DamageError(
                    f"{self.ledger.path} is missing, though it sealed the releases: {RESTORE}"
                )
            self._create(self.ledger, migrations.LEDGER, self._surroundings())
            self.ledger.marker.touch()
        witness = self.witness()
        untouched = witness.get("stamp") == self.ledger.stamp()
        if untouched and witness.get("format") == self.ledger.newest_format:
            return
        with self.ledger.opened() as connection:
            if (found := format_of(connection)) < self.ledger.newest_format:
                if found >= FIRST_SEALED_FORMAT:
                    self._require_whole(connection, witness.get("seal"))
                elif witness.get("seal") or self._releases_format() >= FIRST_SEALED_FORMAT:
                    raise self.ledger.damaged("it is an older copy, from before it was sealed")
                else:
                    self.ledger.require_structure(connection)
                around = self._surroundings()
                with transaction(connection):
                    try:
                        migrate(connection, migrations.LEDGER, around)
                    except (KeyError, TypeError, ValueError) as error:
                        raise self.ledger.damaged(f"a row cannot be read: {error}") from None
                self.note(**self._known(connection, witness))
        if 0 < self._releases_format() < self.releases.newest_format:
            with self.releases.opened() as connection, transaction(connection):
                migrate(connection, migrations.RELEASES, Surroundings())
        is_checked = found < self.ledger.newest_format
        stamp = self.ledger.new_stamp() if is_checked else None
        self.note(format=self.ledger.newest_format, stamp=stamp)

    def _releases_format(self) -> int:
        if not self.releases.exists():
            return 0
        with self.releases.opened() as connection:
            return format_of(connection)

    def _surroundings(self) -> Surroundings:
        return Surroundings(self._changes(), self._specialties)

    def _specialties(self) -> dict[str, str]:
        with suppress(InputError, duckdb.Error), open_catalogue(self.root) as catalogue:
            return dict(
                catalogue.sql("select product_code, specialty from product_codes").fetchall()
            )
        return {}

    def _create(self, database: Database, steps: Sequence[Step], around: Surroundings) -> None:
        """The file appears whole, so an empty one is known to be damaged."""
        for ending in ("wal", "shm", "journal"):  # of a lost file, and not to be read into this
            database.beside(ending).unlink(missing_ok=True)
        with (
            database.worded_errors(),
            replacing(database.path) as scratch,
            closing(connect(scratch)) as connection,
        ):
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
            changes = rows(connection, f"select {CHANGE} from changes order by id")
        changes = [each | {"approved": kept.pop(each["name"], None)} for each in changes]
        if kept:
            raise self.releases.damaged(f"nobody approved the release {min(kept)}")
        self._read_changes = stamp, changes
        return changes

    def _agreed_changes(self) -> list[Row]:
        changes = self._changes()
        with ExitStack() as stack:
            stack.callback(self._fold_log)
            try:
                if not self.ledger.exists():
                    return changes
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
            if ours != theirs:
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
        if self.unfinished_change.exists():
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
