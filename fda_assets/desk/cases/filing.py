"""Which case a submission belongs to: by its FDA number, by identical facts, or a new one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from sqlite3 import Connection
from typing import Any

from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import AMONG, storable, to_json, value, values
from fda_assets.ingest.readers.numbers import NUMBER
from fda_assets.warehouse.store.files import hash_value

FDA_NUMBER = re.compile(rf"(?![A-Z]+0+$){NUMBER}")  # K000000 stands in for a number not yet known
MANY_ALIKE = 20


@dataclass(frozen=True)
class Arrival:
    """One coming-in of a submission. It has a recorded `answer`, or the `cause` why not."""

    submission: Mapping[str, Any]
    result: Mapping[str, Any]
    arrived_at: str
    answer: int | None = None
    batch: int | None = None
    sent_by: str | None = None
    verified: bool | None = None
    unread: Mapping[str, str] | None = None  # cells that could not be read, as they were typed

    @cached_property
    def number(self) -> str | None:
        given = self.submission["k_number"]
        return given if given and FDA_NUMBER.fullmatch(given) else None

    @property
    def label(self) -> str | None:
        return None if self.number else storable(self.submission["k_number"])

    @cached_property
    def facts(self) -> str:
        """Too few facts are identical by chance, so then the label or the file must match too."""
        facts = {name: v for name, v in self.submission.items() if v and name != "k_number"}
        if self.unread:
            facts["unread"] = self.unread
        if "predicates" not in facts:
            facts["label"] = self.label
            if "product_code" not in facts:
                file = self.result.get("file_sha256") or self.result.get("file")
                facts["place"] = [file, self.result.get("row")]
        return hash_value(facts)[:32]


class Filing:
    """Files what was sent together. Rows that one table tells apart by name stay apart."""

    def __init__(self, specialties: Mapping[str, str]) -> None:
        self._specialties = specialties
        self._named: dict[tuple[int, str | None], str | None] = {}

    def file(self, entries: Entries, arrival: Arrival, case: int | None) -> int:
        """Under this case, or else under a new one."""
        connection, result = entries.connection, arrival.result
        is_new = case is None
        case = case or entries.add("cases", opened_at=arrival.arrived_at)
        if result.get("row"):
            self._named[case, result.get("file")] = arrival.submission["k_number"]
        row = {
            "batch": arrival.batch,
            "answer": arrival.answer,
            "facts": arrival.facts,
            "file": storable(result.get("file")),
            "row": result.get("row"),
        }
        if is_new or not _repeats(connection, case, row):
            unscored = {**result, "submission": arrival.submission}
            entries.add(
                "arrivals",
                case_id=case,
                arrived_at=arrival.arrived_at,
                sent_by=arrival.sent_by,
                verified=arrival.verified,
                k_number=arrival.number,
                label=arrival.label,
                product_code=storable(result["product_code"]),
                specialty=self._specialties.get(result["product_code"]),
                date_received=arrival.submission["date_received"],
                unscored=None if arrival.answer else to_json(unscored),
                **row,
            )
        return case

    def case_of(self, connection: Connection, arrival: Arrival) -> int | None:
        if arrival.answer and (case := answered(connection, arrival.answer)):
            return case
        alike = "select distinct case_id from arrivals where facts = ?"
        # The very same row stays with its case, also after a lead has mended a slip in its number.
        same = f"{alike} and k_number is ? and label is ?"
        if case := value(connection, same, arrival.facts, arrival.number, arrival.label):
            return surviving(connection, case)
        if arrival.number:
            if case := numbered(connection, arrival.number):
                return case
            alike += " and k_number is null"
        found = values(connection, f"{alike} limit {MANY_ALIKE}", arrival.facts)
        if len(found) == MANY_ALIKE:
            return None
        cases = {surviving(connection, each) for each in found}
        if arrival.number:
            cases = {each for each in cases if not _has_number(connection, each)}
        if len(cases) != 1:
            return None
        (case,), name = cases, arrival.submission["k_number"]
        return case if self._named.get((case, arrival.result.get("file")), name) == name else None


def surviving(connection: Connection, case: int) -> int:
    """The case itself, or the one that it was joined to."""
    joined = "select value from actions where case_id = ? and +action = 'join'"
    while into := value(connection, joined, case):
        case = int(into)
    return case


def family(connection: Connection, case: int) -> list[int]:
    """A surviving case, and all that were joined to it."""
    members = [case]
    for member in members:
        joined = "select case_id from actions where action = 'join' and value = ?"
        members += values(connection, joined, str(member))
    return members


def answered(connection: Connection, answer: int) -> int | None:
    case = value(connection, "select case_id from arrivals where answer = ? limit 1", answer)
    return case and surviving(connection, case)


def numbered(connection: Connection, number: str) -> int | None:
    """A number that a lead has replaced no longer leads to the case."""
    ever = """select case_id from arrivals where k_number = ?1
        union select case_id from actions where action = 'number' and value = ?1"""
    for case in (surviving(connection, each) for each in values(connection, ever, number)):
        if _given_number(connection, case) in (None, number):
            return case
    return None


def _given_number(connection: Connection, case: int) -> str | None:
    last = f"select value from actions where case_id {AMONG} and +action = 'number' order by -id"
    return value(connection, last, to_json(family(connection, case)))


def _has_number(connection: Connection, case: int) -> bool:
    sent = f"select max(k_number) from arrivals where case_id {AMONG}"
    members = to_json(family(connection, case))
    return bool(value(connection, sent, members) or _given_number(connection, case))


def _repeats(connection: Connection, case: int, row: Mapping[str, Any]) -> bool:
    """Its batch has it already or, outside a batch, it is the case's last arrival over again."""
    own = f"select {', '.join(row)} from arrivals where case_id {AMONG} order by id"
    earlier = connection.execute(own, [to_json(family(connection, case))]).fetchall()
    return tuple(row.values()) in map(tuple, earlier if row["batch"] else earlier[-1:])
