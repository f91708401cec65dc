"""The ledger's entries about cases, as typed values."""

import json
import sys
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from sqlite3 import Connection, Row
from typing import Any, NamedTuple

from fda_assets.desk.actors import named
from fda_assets.desk.cases.naming import is_placeholder
from fda_assets.desk.storage.migrations import IS_CORRECTION, SOURCE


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
        given["predicates"] = tuple(submission["predicates"])
        return cls(**given)

    def as_row(self, name: str | None) -> dict[str, Any]:
        """For the adviser, under this number or label."""
        return self._asdict() | {"k_number": name, "predicates": list(self.predicates)}

    @property
    def device(self) -> tuple[str | None, tuple[str, ...]]:
        """What the advice mostly rests on."""
        return self.product_code, self.predicates


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """`entry` is its number in the chain, and `id` that in its own table."""

    entry: int = 0
    id: int = 0
    case_id: int = 0
    at: str = ""
    by: str | None = None
    by_name: str | None = None
    verified: bool = False

    @property
    def who(self) -> str:
        return named(self.by, self.by_name)


@dataclass(frozen=True, slots=True, kw_only=True)
class Arrival(Entry):
    """One coming-in of a submission. It has an `answer`, or the `cause` why not.

    Its `facts` differ from those `sent` where a document added to a case, or a correction stood in.
    """

    batch: int | None
    file: str | None
    origin: str | None  # the name of its file, or else of its batch
    source: str | None  # the hash of the file's bytes, or a program's own key
    row: int | None
    k_number: str | None
    label: str | None
    specialty: str | None
    facts: Facts
    sent: Facts
    unread: str | None  # the cells that could not be read
    is_correction: bool = False
    answer: int | None = None
    risk: float | None = None
    advice: str | None = None
    cause: str | None = None

    @property
    def is_document(self) -> bool:
        return bool(self.file) and self.row is None

    @property
    def name(self) -> str | None:
        """What tells it from others. A document's label is only the name of its file."""
        if self.k_number or self.is_document or is_placeholder(self.label or ""):
            return self.k_number
        return (self.label or "").casefold()

    def marks(self) -> list[tuple[Hashable, ...]]:
        """Whatever shows that a row which comes later is this very one."""
        return [each for each in self.lookups() if not (self.source and each[0] == "origin")]

    def lookups(self) -> list[tuple[Hashable, ...]]:
        """The marks that an earlier one would have, the surest first."""
        found: list[tuple[Hashable, ...]] = []
        if self.source:
            found.append(("source", self.source, self.row))
        if self.name:
            found.append(("name", self.name, self.sent, self.unread))
        if self.origin:  # for one whose bytes were not noted
            found.append(("origin", self.origin, self.row, self.k_number, self.label, self.sent))
        return found


@dataclass(frozen=True, slots=True, kw_only=True)
class Review(Entry):
    decision: str
    reason: str
    answer: int | None
    acts_for: str | None

    @property
    def who(self) -> str:
        own = named(self.by, self.by_name)
        return f"{own} for {self.acts_for}" if self.acts_for else own


@dataclass(frozen=True, slots=True, kw_only=True)
class Action(Entry):
    """The `value` of a join or a split is the other case's ID. A split names what it `moved`."""

    action: str
    value: str | None
    value_name: str | None
    reason: str | None
    moved: list[int] | None

    @property
    def other(self) -> int | None:
        return int(self.value or 0) if self.action in ("join", "split") else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Draw(Entry):
    """A case's arm in a pilot. A hidden one has a random `place` in the queue."""

    pilot: int
    arm: str
    place: float | None


def _query(table: str, columns: str, joined: str = "") -> str:
    return f"""select entry, t.id, case_id, {columns}
        from chain cross join {table} t on t.id = chain.row {joined}
        where entry > ? and +chain.kind = '{table}' """


SIGNED = "t.by_name, t.verified"
QUERIES = {
    Arrival: _query(
        "arrivals",
        f"""arrived_at at, t.sent_by by, {SIGNED}, batch, file, coalesce(file, batches.name) origin,
        {SOURCE} source, t.row, t.k_number, label, specialty, sent, t.unread,
        coalesce(submission, json_extract(unscored, '$.submission')) facts,
        {IS_CORRECTION} is_correction, t.answer, risk, decision advice,
        json_extract(unscored, '$.error') cause""",
        "left join answers on answers.id = t.answer left join batches on batches.id = batch",
    ),
    Review: _query(
        "reviews", f"decided_at at, decided_by by, {SIGNED}, decision, reason, answer, acts_for"
    ),
    Action: _query(
        "actions", f"acted_at at, acted_by by, {SIGNED}, action, value, value_name, reason, moved"
    ),
    Draw: _query("arms", "assigned_at at, pilot, arm, place"),
}
PARSERS: dict[str, Callable[[Any], Any]] = {
    "verified": bool,
    # One object for each word, or counting the queue would fetch every case's own from memory.
    **dict.fromkeys(("advice", "specialty"), lambda word: word and sys.intern(word)),
    "is_correction": bool,
    "origin": lambda path: path and path.rpartition("/")[2],
    "facts": lambda text: Facts.of(json.loads(text)),
    "sent": lambda text: text and Facts.of(json.loads(text)),
    "moved": lambda text: text and json.loads(text),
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
    cells |= {name: parse(cells[name]) for name, parse in PARSERS.items() if name in cells}
    if "sent" in cells:
        cells["sent"] = cells["sent"] or cells["facts"]
    return cells
