"""The ledger's entries about cases, as typed values."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from sqlite3 import Connection, Row
from typing import Any, NamedTuple

from fda_assets.desk.storage.migrations import IS_CORRECTION


class Facts(NamedTuple):
    """All that a submission states, but for its number or label."""

    product_code: str | None
    predicates: tuple[str, ...]
    date_received: str | None
    applicant: str | None
    country: str | None
    clearance_type: str | None

    @classmethod
    def of(cls, submission: Mapping[str, Any]) -> "Facts":
        given: dict[str, Any] = {name: submission.get(name) or None for name in cls._fields}
        return cls(**given | {"predicates": tuple(submission["predicates"])})


@dataclass(frozen=True, slots=True)
class Entry:
    """`entry` is its number in the chain, and `id` that in its own table."""

    entry: int
    id: int
    case_id: int
    at: str
    by: str | None
    verified: bool


@dataclass(frozen=True, slots=True)
class Arrival(Entry):
    """One coming-in of a submission. It has an `answer`, or the `cause` why not."""

    batch: int | None
    file: str | None
    row: int | None
    k_number: str | None
    label: str | None
    specialty: str | None
    facts: Facts
    is_correction: bool
    answer: int | None
    risk: float | None
    advice: str | None
    cause: str | None


@dataclass(frozen=True, slots=True)
class Review(Entry):
    decision: str
    reason: str
    answer: int | None


@dataclass(frozen=True, slots=True)
class Action(Entry):
    action: str
    value: str | None
    reason: str | None


@dataclass(frozen=True, slots=True)
class Draw(Entry):
    """A case's arm in a pilot. A hidden one has a random `place` in the queue."""

    pilot: int
    arm: str
    place: float | None


def _query(table: str, columns: str, joined: str = "") -> str:
    return f"""select entry, t.id, case_id, {columns}
        from chain cross join {table} t on t.id = chain.row {joined}
        where entry > ? and +chain.kind = '{table}' """


QUERIES = {
    Arrival: _query(
        "arrivals",
        f"""arrived_at at, sent_by by, verified, batch, file, t.row, t.k_number, label, specialty,
        coalesce(submission, json_extract(unscored, '$.submission')) facts,
        {IS_CORRECTION} is_correction, t.answer, risk, decision advice,
        json_extract(unscored, '$.error') cause""",
        "left join answers on answers.id = t.answer",
    ),
    Review: _query("reviews", "decided_at at, decided_by by, verified, decision, reason, answer"),
    Action: _query("actions", "acted_at at, acted_by by, verified, action, value, reason"),
    Draw: _query("arms", "assigned_at at, null by, false verified, pilot, arm, place"),
}
PARSERS = {
    "verified": bool,
    "is_correction": bool,
    "facts": lambda text: Facts.of(json.loads(text)),
}


def entries_after(connection: Connection, count: int) -> list[Entry]:
    """In the order of the chain."""
    found = [
        kind(**_parsed(row))
        for kind, query in QUERIES.items()
        for row in connection.execute(query, [count])
    ]
    return sorted(found, key=lambda each: each.entry)


def _parsed(row: Row) -> dict[str, Any]:
    cells = dict(zip(row.keys(), row, strict=True))
    return cells | {name: parse(cells[name]) for name, parse in PARSERS.items() if name in cells}
