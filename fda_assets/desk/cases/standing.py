"""Cases as they stand. Nothing of this is stored: it is read off the sealed entries each time.

Every page, filter, count, download and command gets a case from `standings` and an answer through
`Case.seen`, so a case that is marked `hidden` there shows its advice nowhere.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from sqlite3 import Connection
from typing import Any

from pandas import Series

from fda_assets.common.errors import InputError
from fda_assets.desk.cases.filing import FDA_NUMBER, numbered, surviving
from fda_assets.desk.storage.database import AMONG, storable, to_json, value, values
from fda_assets.ingest.readers.values import parse_numbers

Row = dict[str, Any]
STATUSES = ("waiting", "decided", "withdrawn")
CASE_ID = re.compile(r"C ?([0-9]{1,15})", re.IGNORECASE)
CHUNK = 1000
# All that an answer keeps while its advice is hidden. A key that is not named here is emptied.
TELLS_NOTHING = {
    *("id", "case", "recorded_at", "k_number", "row", "file", "date_received", "product_code"),
    *("product_name", "product_code_candidates", "predicates", "submission", "error", "model"),
    *("release", "data_date", "simulated", "advice", "reviews", "date_given"),
}
ARRIVALS = f"""
    select case_id, arrived_at, a.k_number, label, a.product_code, specialty, a.date_received,
        a.answer, risk, decision, json_extract(unscored, '$.error'), a.id, batch, facts,
        batch is null and sent_by is not null and a.answer is not null as is_by_hand
    from arrivals a left join answers indexed by answers_in_brief on answers.id = a.answer
    where case_id {AMONG} order by a.id"""
ARMS = f"""
    select case_id, arms.id, arm, place, design, pilot_stops.acted_at from arms
    cross join pilots on pilots.id = arms.pilot left join pilot_stops using (pilot)
    where case_id {AMONG} order by arms.id"""


@dataclass(slots=True)
class Case:
    """`answer` is the one that counts now. The queue is in falling order of `priority`."""

    id: int
    members: list[int]  # itself, and the cases that were joined to it
    opened_at: str = ""
    k_number: str | None = None
    label: str | None = None
    product_code: str | None = None
    specialty: str | None = None
    date_received: str | None = None
    batch: int | None = None  # the last that it came in
    arrival: int = 0  # the one that gave its present facts
    answers: list[int] = field(default_factory=list)
    answer: int | None = None
    cause: str | None = None  # why it has no answer
    risk: float | None = None
    advice: str | None = None
    priority: float | None = None
    advice_changed: bool = False  # since the last decision
    hidden: bool = False
    arm: str | None = None
    draw: int | None = None  # the row of `arms` that holds: of joined cases, the earliest
    blind_reviews: int = 0  # how many of the first were made while the advice was hidden
    reviews: list[Row] = field(default_factory=list)
    assignee: str | None = None
    withdrawn: bool = False

    @property
    def name(self) -> str:
        return f"C{self.id}"

    @property
    def title(self) -> str:
        return self.k_number or f"Case {self.name}"

    @property
    def day(self) -> str:
        return self.date_received or self.opened_at[:10]

    @property
    def status(self) -> str:
        return "withdrawn" if self.withdrawn else "decided" if self.reviews else "waiting"

    @property
    def needs_person(self) -> bool:
        return self.status == "waiting" and self.advice != "accept"

    @property
    def version(self) -> str:
        """Changes when a decision would be made on other grounds."""
        return f"{len(self.reviews)}.{self.answer or 0}"

    def hide(self, priority: float) -> None:
        self.hidden, self.priority = True, priority
        self.risk, self.advice, self.advice_changed = None, None, False

    def seen(self, answer: Mapping[str, Any]) -> Row:
        """One of its answers, as far as it may be shown."""
        shown = {
            key: None if self.hidden and key not in TELLS_NOTHING else each
            for key, each in answer.items()
        }
        return shown | {"case": self.name, "arm": self.arm if answer["id"] else None}

    def as_json(self) -> Row:
        own = ("k_number", "label", "product_code", "specialty", "date_received", "opened_at")
        state = ("status", "assignee", "risk", "advice", "advice_changed", "arm", "cause")
        return (
            {"case": self.name}
            | {key: getattr(self, key) for key in (*own, *state, "answers", "reviews")}
            | {"joined": [f"C{each}" for each in self.members[1:]]}
        )


def standings(connection: Connection, ids: Iterable[int]) -> dict[int, Case]:
    """The case under each ID. Cases that were joined are one object."""
    joins = connection.execute("select case_id, value from actions where action = 'join'")
    into = {case: int(target) for case, target in joins}

    def last(case: int) -> int:
        return last(into[case]) if case in into else case

    cases = {each: Case(each, [each]) for each in map(last, ids)}
    for member in sorted(into):
        if case := cases.get(last(member)):
            cases[member] = case
            case.members.append(member)
    among, advised = to_json(list(cases)), {}
    replaced: dict[int, dict[str, bool]] = {}  # the facts that a case has had: mended by hand?
    for *row, form, is_by_hand in connection.execute(ARRIVALS, [among]):
        member, at, number, label, *facts, answer, risk, advice, cause, arrival, batch = row
        case = cases[member]
        case.opened_at, case.k_number = case.opened_at or at, case.k_number or number
        case.label, case.batch = case.label or label, batch or case.batch
        forms = replaced.setdefault(case.id, {})
        if is_by_hand:
            forms |= dict.fromkeys(forms, True) | {form: False}
        if not forms.setdefault(form, False) and (answer or not case.answer):
            case.arrival, (case.product_code, case.specialty) = arrival, facts[:2]
            case.date_received = facts[2] or case.date_received
            case.answer, case.cause, case.advice = answer, cause, advice
            case.risk = case.priority = risk
        if answer and answer not in advised:
            advised[answer] = advice
            case.answers.append(answer)
    reviews = f"select * from reviews where case_id {AMONG} order by id"
    for row in connection.execute(reviews, [among]):
        case = cases[row["case_id"]]
        case.reviews.append(review(row))
        case.advice_changed = advised.get(row["answer"]) != case.advice
    actions = f"select case_id, action, value from actions where case_id {AMONG} order by id"
    for member, action, given in connection.execute(actions, [among]):
        if action == "assign":
            cases[member].assignee = given
        elif action == "number":
            cases[member].k_number = given
        elif action in ("withdraw", "reopen"):
            cases[member].withdrawn = action == "withdraw"
    for member, draw, arm, place, design, stopped_at in connection.execute(ARMS, [among]):
        if not (case := cases[member]).arm:
            case.arm, case.draw = arm, draw
            if arm == "hidden":
                _blind(case, place, design == "shadow", stopped_at)
    return cases


def _blind(case: Case, place: float, is_shadow: bool, stopped_at: str | None) -> None:
    """Advice is hidden until the case is decided and, if it was randomized, the pilot stopped."""
    during = sum(not stopped_at or each["decided_at"] <= stopped_at for each in case.reviews)
    case.blind_reviews = min(len(case.reviews), 1 if is_shadow else max(during, 1))
    if not (case.reviews and (is_shadow or stopped_at)):
        case.hide(place)


def review(row: Any) -> Row:
    return {
        "decision": row["decision"],
        "by": row["decided_by"],
        "reason": row["reason"],
        "decided_at": row["decided_at"],
        "verified": bool(row["verified"]),
        "answer": row["answer"],
    }


def in_order(connection: Connection, ids: Sequence[int]) -> list[Case]:
    found = standings(connection, ids)
    return [found[each] for each in ids]


def every_case(connection: Connection) -> Iterator[Case]:
    """Oldest first, and without those that were joined to another."""
    ids = iter(values(connection, "select id from cases order by id"))
    while chunk := list(islice(ids, CHUNK)):
        found = standings(connection, chunk)
        yield from (found[each] for each in chunk if found[each].id == each)


def fda_number(text: str) -> str | None:
    """However it is spelt."""
    if not FDA_NUMBER.fullmatch(number := text.strip().upper()):
        number = parse_numbers(Series([storable(text)], dtype="str")).fillna("")[0]
    return number if FDA_NUMBER.fullmatch(number) else None


def find(connection: Connection, text: str) -> Case:
    return in_order(connection, [id_of(connection, text)])[0]


def id_of(connection: Connection, text: str) -> int:
    """By a case's ID, such as C17, or by its submission's number."""
    if match := CASE_ID.fullmatch(text.strip()):
        case = value(connection, "select id from cases where id = ?", int(match[1]))
    else:
        case = (number := fda_number(text)) and numbered(connection, number)
    if not case:
        raise InputError(
            f"There is no case {storable(text[:40])}. Give a case's ID, such as C17, or its "
            "submission's FDA number"
        )
    return surviving(connection, case)
