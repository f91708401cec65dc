"""The formats of the two files. Step N takes a file from format N - 1 to N, and never changes.

A new file takes every step too. Sealed rows cannot be rewritten, so what readers must know of
earlier rows stands here as well.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from sqlite3 import Connection
from typing import Any, NamedTuple

from fda_assets.desk.storage.chain import Entries, head
from fda_assets.desk.storage.database import format_of, now, rows, storable, to_json, value, values
from fda_assets.ingest.readers.numbers import NUMBER
from fda_assets.warehouse.store.files import hash_value

Row = dict[str, Any]
UPLOAD_TIME = timedelta(minutes=5)  # format 1 wrote a batch just after its answers
# What format 1 did not keep of a submission that could not be scored.
UNSCORED = dict.fromkeys(("model", "release", "data_date", "advice"), "") | {"simulated": False}
# For a query of `arrivals`, whose rows have said this in columns only since format 4.
IS_CORRECTION = "coalesce(correction, batch is null and t.sent_by is not null and unscored is null)"
SOURCE = "coalesce(source, json_extract(unscored, '$.file_sha256'))"
SIGNED = ("by_name text", "verified integer")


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


def _sealed_table(connection: Connection, name: str, columns: str, *indexed: str) -> None:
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


def _add_columns(connection: Connection, table: str, *columns: str) -> None:
    """A digest leaves nulls out, so this changes no seal."""
    present = values(connection, "select name from pragma_table_info(?)", table)
    for column in (each for each in columns if each.split()[0] not in present):
        connection.execute(f"alter table {table} add column {column}")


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


def _signed_changes(connection: Connection, _: Surroundings) -> None:
    _add_columns(connection, "changes", *SIGNED)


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
    _add_columns(connection, "release_changes", *SIGNED)  # the releases may be of a later format
    entries = Entries(connection)
    for change in around.release_changes:
        entries.add("release_changes", **change)
    for rowid in values(connection, "select rowid from models order by rowid"):
        entries.seal("models", rowid)
    for batch in batches:
        entries.add("batches", **batch)
    for rowid in values(connection, "select id from answers order by id"):
        entries.seal("answers", rowid)
    specialties = around.specialties() if head(connection)[0] else {}
    cases = _filed(entries, _arrivals(connection, batches), specialties)
    for review in reviews:
        entries.add("reviews", **review, case_id=cases[review["answer"]])
    if head(connection)[0]:
        entries.add("milestones", recorded_at=now(), event="sealed")


def _create_cases_and_chain(connection: Connection) -> None:
    connection.execute("""create table chain (entry integer primary key, kind text not null,
        row integer not null, hash text not null, unique (kind, row))""")
    for table in ("chain", "models", "answers"):
        _only_added(connection, table)
    connection.execute("create index answers_in_brief on answers (id, risk, decision)")
    case = "case_id integer not null references cases"
    _sealed_table(connection, "cases", "opened_at text not null")
    _sealed_table(
        connection,
        "batches",
        """recorded_at text not null, name text not null, answered integer, unread integer,
        members text, sent_by text, verified integer, contents text""",
        "contents",
    )
    _sealed_table(
        connection,
        "arrivals",
        f"""{case}, arrived_at text not null, sent_by text, verified integer,
        batch integer references batches, file text, row integer, k_number text, label text,
        product_code text, specialty text, date_received text, facts text not null,
        answer integer references answers, unscored text""",
        *("case_id", "batch, case_id", "answer", "k_number", "facts, k_number, label"),
    )
    _sealed_table(
        connection,
        "reviews",
        f"""answer integer references answers, decided_at text not null, decided_by text not null,
        decision text not null, reason text not null, {case}, verified integer""",
        *("answer", "case_id"),
    )
    _sealed_table(
        connection,
        "actions",
        f"""{case}, acted_at text not null, acted_by text, verified integer,
        action text not null, value text, reason text""",
        *("case_id", "action, value"),
    )
    _sealed_table(
        connection,
        "release_changes",
        """changed_at text not null, name text not null, changed_by text not null, note text,
        approved text""",
    )
    _sealed_table(
        connection, "milestones", "recorded_at text not null, event text not null, note text"
    )


def _taken_out(connection: Connection, table: str) -> list[Row]:
    if not value(connection, "select 1 from sqlite_master where name = ?", table):
        return []
    found = rows(connection, f"select * from {table} order by id")
    connection.execute(f"drop table {table}")
    return found


class _Sent(NamedTuple):
    submission: Row
    result: Row
    at: str
    answer: int | None
    batch: int | None


def _filed(entries: Entries, sent: Iterator[_Sent], specialties: Mapping[str, str]) -> dict:
    """Opens format 1's cases, and returns them by answer. Identical facts alone join none."""
    cases: dict[Any, int] = {}
    for submission, result, at, answer, batch in sent:
        name, code = storable(submission["k_number"]), storable(result["product_code"])
        number = name if name and re.fullmatch(rf"(?![A-Z]+0+$){NUMBER}", name) else None
        facts = hash_value({k: v for k, v in submission.items() if v and k != "k_number"})[:32]
        file, row = storable(result.get("file")), result.get("row")
        known_by = (number, code) if number else (name or row, facts)
        case = cases.get(answer) or cases.get(known_by) or cases.pop(("unscored", number), None)
        if not case:
            case = entries.add("cases", opened_at=at)
            if number and not answer:  # so that it may come again with its code mended
                cases["unscored", number] = case
        cases |= dict.fromkeys(filter(None, [answer, known_by]), case)
        entries.add(
            "arrivals",
            case_id=case,
            arrived_at=at,
            batch=batch,
            file=file,
            row=row,
            k_number=number,
            label=None if number else name,
            product_code=code,
            specialty=specialties.get(code or ""),
            date_received=submission["date_received"],
            facts=facts,
            answer=answer,
            unscored=None if answer else to_json(result | {"submission": submission}),
        )
    return cases


def _arrivals(connection: Connection, batches: Sequence[Row]) -> Iterator[_Sent]:
    """What format 1 recorded, in the order in which it came in."""
    waiting = [each | json.loads(each["members"]) for each in batches]
    first = {m["id"]: each for each in reversed(waiting) for m in each["answered"]}

    def recorded(answer: int, batch: Row | None = None, place: Row | None = None) -> _Sent:
        own = "select recorded_at, submission, answer from answers where id = ?"
        at, submission, result = connection.execute(own, [answer]).fetchone()
        at, number = (batch["recorded_at"], batch["id"]) if batch else (at, None)
        return _Sent(json.loads(submission), json.loads(result) | (place or {}), at, answer, number)

    def whole(batch: Row) -> Iterator[_Sent]:
        yield from (recorded(each["id"], batch, each) for each in batch["answered"])
        for each in batch["unread"]:
            yield _Sent(each["submission"], each, batch["recorded_at"], None, batch["id"])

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
    _sealed_table(
        connection,
        "pilots",
        f"""name text not null unique collate nocase, {deed}, design text not null,
        among text not null, release text not null, protocol text not null""",
    )
    _sealed_table(connection, "pilot_stops", f"{pilot} unique, {deed}")
    _sealed_table(
        connection,
        "arms",
        f"""case_id integer not null unique references cases, {pilot}, assigned_at text not null,
        arm text not null, answer integer not null references answers, specialty text, advice text,
        place real""",
        "pilot, specialty, advice, arm",
    )


def _names_sources_and_deeds(connection: Connection, _: Surroundings) -> None:
    origin = ("source text", "sent text", "unread text", "correction integer")
    _add_columns(connection, "arrivals", "by_name text", *origin)
    _add_columns(connection, "reviews", "by_name text", "acts_for text")
    _add_columns(connection, "actions", "by_name text", "value_name text", "moved text")
    _add_columns(connection, "batches", "by_name text")
    for table in ("release_changes", "pilots", "pilot_stops"):
        _add_columns(connection, table, *SIGNED)
    _sealed_table(
        connection,
        "deeds",
        f"""kind text not null, subject text not null, details text not null, note text,
        acted_at text not null, acted_by text not null, {", ".join(SIGNED)}""",
    )


RELEASES: tuple[Step, ...] = (_releases, _releases_in_the_ledger, _signed_changes)
LEDGER: tuple[Step, ...] = (_answers, _cases_and_chain, _pilots, _names_sources_and_deeds)
