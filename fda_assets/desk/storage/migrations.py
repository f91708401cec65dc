"""The formats of the two files. Step N takes a file from format N - 1 to N, and never changes.

A new file takes every step too. For a new kind of entry, add a step that calls `sealed_table`.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from sqlite3 import Connection
from typing import Any

from fda_assets.desk.cases.filing import Arrival, Filing, answered
from fda_assets.desk.storage.chain import Entries, head
from fda_assets.desk.storage.database import format_of, now, rows, value, values

Row = dict[str, Any]
UPLOAD_TIME = timedelta(minutes=5)  # format 1 wrote a batch just after its answers


@dataclass(frozen=True)
class Surroundings:
    """What a step may need from outside its file."""

    release_changes: Sequence[Row] = ()
    specialties: Callable[[], Mapping[str, str]] = dict


Step = Callable[[Connection, Surroundings], None]


def migrate(connection: Connection, steps: Sequence[Step], around: Surroundings) -> None:
    """Within the caller's transaction, so that a kill leaves the old format whole."""
    for step in steps[format_of(connection) :]:
        step(connection, around)
    connection.execute(f"pragma user_version = {len(steps)}")


def sealed_table(connection: Connection, name: str, columns: str, *indexed: str) -> None:
    """For `Entries.add`. A column `case_id` tells the queue which case an entry changes."""
    connection.execute(f"create table {name} (id integer primary key, {columns})")
    _only_added(connection, name)
    for key in indexed:
        connection.execute(f"create index {name}_by_{key.split(',')[0]} on {name} ({key})")


def _only_added(connection: Connection, table: str) -> None:
    replaces = f"when exists (select 1 from {table} where rowid = new.rowid)"
    for event, condition in (("update", ""), ("delete", ""), ("insert", replaces)):
        connection.execute(
            f"create trigger if not exists {table}_{event} before {event} on {table} {condition} "
            f"begin select raise(abort, 'rows of {table} are only ever added'); end"
        )


def _releases(connection: Connection, _: Surroundings) -> None:
    connection.execute("""create table releases (name text primary key collate nocase,
        approved_at text not null, approved_by text not null, note text, data_date text not null,
        low real, high real, facts text not null, tables text not null, sha256 text not null)""")
    connection.execute("""create table changes (id integer primary key, changed_at text not null,
        name text not null, changed_by text not null, note text)""")


def _releases_in_the_ledger(connection: Connection, _: Surroundings) -> None:
    """The rows stay. The new number keeps out earlier code, which would not tell the ledger."""
    for table in ("releases", "changes"):
        _only_added(connection, table)


def _answers(connection: Connection, _: Surroundings) -> None:
    connection.execute("""create table models (sha256 text primary key, data_date text not null,
        tables text not null)""")
    connection.execute("""create table answers (id integer primary key, recorded_at text not null,
        release text not null, data_date text not null, simulated integer not null, k_number text,
        product_code text, date_received text, risk real not null, decision text,
        variant text not null, model text not null references models,
        identity text not null unique, submission text not null, inputs text not null,
        answer text not null)""")


def _cases_and_chain(connection: Connection, around: Surroundings) -> None:
    reviews, batches = _taken_out(connection, "reviews"), _taken_out(connection, "batches")
    _create_cases_and_chain(connection)
    entries = Entries(connection)
    for change in around.release_changes:
        entries.add("release_changes", **change)
    for rowid in values(connection, "select rowid from models order by rowid"):
        entries.seal("models", rowid)
    for batch in batches:
        entries.add("batches", **batch)
    for rowid in values(connection, "select id from answers order by id"):
        entries.seal("answers", rowid)
    specialties, last = around.specialties() if head(connection)[0] else {}, (None, 0)
    filing = Filing(specialties)
    for arrival in _arrivals(connection, batches):
        place = arrival.result.get("file"), arrival.result.get("row") or 0
        if place[0] != last[0] or place[1] <= last[1]:  # another table begins
            filing = Filing(specialties)
        filing.file(entries, arrival, filing.case_of(connection, arrival))
        last = place
    for review in reviews:
        entries.add("reviews", **review, case_id=answered(connection, review["answer"]))
    if head(connection)[0]:
        entries.add("milestones", recorded_at=now(), event="sealed")


def _create_cases_and_chain(connection: Connection) -> None:
    connection.execute("""create table chain (entry integer primary key, kind text not null,
        row integer not null, hash text not null, unique (kind, row))""")
    for table in ("chain", "models", "answers"):
        _only_added(connection, table)
    connection.execute("create index answers_in_brief on answers (id, risk, decision)")
    case = "case_id integer not null references cases"
    sealed_table(connection, "cases", "opened_at text not null")
    sealed_table(
        connection,
        "batches",
        """recorded_at text not null, name text not null, answered integer, unread integer,
        members text, sent_by text, verified integer, contents text""",
        "contents",
    )
    sealed_table(
        connection,
        "arrivals",
        f"""{case}, arrived_at text not null, sent_by text, verified integer,
        batch integer references batches, file text, row integer, k_number text, label text,
        product_code text, specialty text, date_received text, facts text not null,
        answer integer references answers, unscored text""",
        *("case_id", "batch, case_id", "answer", "k_number", "facts, k_number, label"),
    )
    sealed_table(
        connection,
        "reviews",
        f"""answer integer references answers, decided_at text not null, decided_by text not null,
        decision text not null, reason text not null, {case}, verified integer""",
        *("answer", "case_id"),
    )
    sealed_table(
        connection,
        "actions",
        f"""{case}, acted_at text not null, acted_by text, verified integer,
        action text not null, value text, reason text""",
        *("case_id", "action, value"),
    )
    sealed_table(
        connection,
        "release_changes",
        """changed_at text not null, name text not null, changed_by text not null, note text,
        approved text""",
    )
    sealed_table(
        connection, "milestones", "recorded_at text not null, event text not null, note text"
    )


def _taken_out(connection: Connection, table: str) -> list[Row]:
    if not value(connection, "select 1 from sqlite_master where name = ?", table):
        return []
    found = rows(connection, f"select * from {table} order by id")
    connection.execute(f"drop table {table}")
    return found


def _arrivals(connection: Connection, batches: Sequence[Row]) -> Iterator[Arrival]:
    """What format 1 recorded, in the order in which it came in."""
    waiting = [each | json.loads(each["members"]) for each in batches]
    first = {m["id"]: each for each in reversed(waiting) for m in each["answered"]}

    def recorded(answer: int, batch: Row | None = None, place: Row | None = None) -> Arrival:
        own = "select recorded_at, submission, answer from answers where id = ?"
        at, submission, result = connection.execute(own, [answer]).fetchone()
        at, number = (batch["recorded_at"], batch["id"]) if batch else (at, None)
        return Arrival(
            json.loads(submission), json.loads(result) | (place or {}), at, answer, number
        )

    def whole(batch: Row) -> Iterator[Arrival]:
        yield from (recorded(each["id"], batch, each) for each in batch["answered"])
        for each in batch["unread"]:
            yield Arrival(each["submission"], each, batch["recorded_at"], None, batch["id"])

    for answer, at in connection.execute("select id, recorded_at from answers order by id"):
        while waiting and waiting[0]["recorded_at"] < at:
            yield from whole(waiting.pop(0))
        batch, moment = first.get(answer), datetime.fromisoformat
        if not batch or moment(batch["recorded_at"]) - moment(at) > UPLOAD_TIME:
            yield recorded(answer)
    for batch in waiting:
        yield from whole(batch)


def _pilots(connection: Connection, _: Surroundings) -> None:
    deed = "acted_at text not null, acted_by text not null, note text"
    pilot = "pilot integer not null references pilots"
    sealed_table(
        connection,
        "pilots",
        f"""name text not null unique collate nocase, {deed}, design text not null,
        among text not null, release text not null, protocol text not null""",
    )
    sealed_table(connection, "pilot_stops", f"{pilot} unique, {deed}")
    sealed_table(
        connection,
        "arms",
        f"""case_id integer not null unique references cases, {pilot}, assigned_at text not null,
        arm text not null, answer integer not null references answers, specialty text, advice text,
        place real""",
        "pilot, specialty, advice, arm",
    )


RELEASES: tuple[Step, ...] = (_releases, _releases_in_the_ledger)
LEDGER: tuple[Step, ...] = (_answers, _cases_and_chain, _pilots)
