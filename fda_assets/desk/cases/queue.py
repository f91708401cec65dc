"""The queue: the cases of one view, filtered, ranked, counted and sorted."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter
from sqlite3 import Connection
from typing import Any, NamedTuple

from fda_assets.common.errors import InputError
from fda_assets.desk.actors import named
from fda_assets.desk.cases.answers import CaseAnswer, present_answers
from fda_assets.desk.cases.case import STATUSES, Case, CaseSummary
from fda_assets.desk.cases.entries import Arrival
from fda_assets.desk.errors import NotFoundError
from fda_assets.desk.storage.database import rows

NONE = "none"  # in a filter: no specialty, no advice, or no assignee
ADVICE = ("reject", "defer", "accept", NONE, "hidden", "unscored")
TABS = (*STATUSES, "changed", "all")
NEWEST_BATCHES = 50
# Each order's key, and whether it falls. Equals stay in the order of rank.
SORTS: dict[str, tuple[Callable[[Case], Any], bool]] = {
    "risk": (attrgetter("priority"), True),
    "oldest": (attrgetter("day"), False),
    "newest": (attrgetter("day"), True),
    "specialty": (lambda case: (not case.specialty, case.specialty), False),
    "advice": (lambda case: ADVICE.index(case.advised), False),
    "status": (lambda case: STATUSES.index(case.status), False),
    "assignee": (lambda case: (not case.assignee, (case.assignee or "").lower()), False),
    "batch": (lambda case: case.batch or 0, True),
}


@dataclass(frozen=True)
class View:
    """`status` is a case's, `changed` for follow-up, `all` but the withdrawn, or None for any."""

    status: str | None = "all"
    specialty: str | None = None
    advice: str | None = None
    assignee: str | None = None
    batch: int | None = None
    since: date | None = None
    until: date | None = None
    sort: str = "risk"
    capacity: int | None = None

    def __post_init__(self) -> None:
        for name, options in (("status", TABS), ("advice", ADVICE), ("sort", SORTS)):
            if (chosen := getattr(self, name)) and chosen not in options:
                choice = ", ".join(options)
                raise InputError(f"The {name} is one of {choice}, and not {chosen[:20]}")


@dataclass(frozen=True)
class Batch:
    id: int
    name: str
    recorded_at: str
    sent_by: str


class Line(NamedTuple):
    case: Case
    answer: CaseAnswer


@dataclass(frozen=True)
class Selection:
    """The cases in view, in its order. The counts ignore the status filter."""

    cases: list[Case]
    ranked: list[Case]  # the scored ones, by `Case.place`
    statuses: dict[str, int]
    waiting: Counter[str]  # by advice
    first: int | None  # how many of the first ranks are to be reviewed first
    beyond: int  # how many others wait for a person

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.cases)


@dataclass(frozen=True)
class Queue:
    """One part of a selection, with what its filters can choose from."""

    selection: Selection
    lines: list[Line]
    batch: Batch | None
    failed: list[Arrival]  # in that batch
    batches: list[Batch]
    specialties: list[str]
    assignees: list[tuple[str, str | None]]  # each ID, with its display name
    conflicts: list[int]  # in the whole queue
    is_empty: bool
    seal: str


@dataclass(frozen=True)
class CasePage:
    """`next` is the following page's `after`. With `seal`, ask later for what has changed."""

    cases: list[CaseSummary]
    next: str | None
    seal: str


def fingerprint(cases: Iterable[Case]) -> str:
    """Tells whether a view still has the cases that a page showed."""
    return str(hash(frozenset(map(attrgetter("id"), cases))))


def matching(cases: Iterable[Case], view: View) -> list[Case]:
    """By every filter but the status."""
    found = list(cases)
    if view.specialty:
        wanted = None if view.specialty == NONE else view.specialty.upper()
        found = [c for c in found if c.specialty == wanted]
    if view.assignee:
        found = [c for c in found if (c.assignee or NONE) == view.assignee]
    if view.advice:
        found = [c for c in found if c.advised == view.advice]
    if view.since or view.until:
        first, last = str(view.since or date.min), str(view.until or date.max)
        found = [c for c in found if first <= c.day <= last]
    if view.batch:
        found = [c for c in found if view.batch in c.batches]
    return found


def with_status(cases: Sequence[Case], status: str | None) -> list[Case]:
    if status == "changed":
        return [each for each in cases if each.advice_changed and each.status == "decided"]
    if status == "all":
        return [each for each in cases if each.status != "withdrawn"]
    return [each for each in cases if status in (None, each.status)]


def select(in_order: Iterable[Case], view: View) -> Selection:
    kept = matching(in_order, view)
    starts = [bisect_left(kept, n, key=lambda c: c.place()[0]) for n in range(len(STATUSES) + 1)]
    tabs: dict[str, list[Case]] = {
        name: kept[starts[place] : starts[place + 1]] for place, name in enumerate(STATUSES)
    }
    waiting, decided = tabs["waiting"], tabs["decided"]
    tabs |= {"all": waiting + decided, "changed": with_status(decided, "changed")}
    advised = Counter(map(attrgetter("advised"), waiting))
    scored = waiting[: len(waiting) - advised["unscored"]]  # the others stand last
    first = scored[: view.capacity or 0]
    key, falling = SORTS[view.sort]
    shown = tabs[view.status or "all"]
    return Selection(
        shown if view.sort == "risk" else sorted(shown, key=key, reverse=falling),
        scored + [each for each in decided if each.advised != "unscored"],
        {name: len(cases) for name, cases in tabs.items()},
        advised,
        None if view.capacity is None else len(first),
        len(waiting) - advised["accept"] - sum(each.needs_person for each in first),
    )


def lines(connection: Connection, selection: Selection, part: slice) -> list[Line]:
    cases, found = selection.cases[part], []
    for case, answer in zip(cases, present_answers(connection, cases), strict=True):
        before = bisect_left(selection.ranked, case.place(), key=Case.place)
        rank = before + 1 if case.answer and not case.withdrawn else None
        first = rank <= selection.first if rank and selection.first is not None else None
        found.append(Line(case, replace(answer, rank=rank, review_first=first)))
    return found


def failed_in(batch: int, cases: Iterable[Case]) -> list[Arrival]:
    """What could not be scored, unless it has been mended, joined to an answer or withdrawn."""
    found = []
    for case in (each for each in cases if batch in each.batches and not each.withdrawn):
        joined = max((each.entry for each in case.joins), default=0)
        mended = max(case.current.entry, joined) if case.answer else 0
        own = [each for each in case.arrivals if each.batch == batch and each.entry > mended]
        found += [each for each in own[-1:] if not each.answer]
    return found


def batch(connection: Connection, number: int) -> Batch:
    if found := _batches(connection, "where id = ?", number):
        return found[0]
    raise NotFoundError(f"The ledger has no batch {number}")


def newest_batches(connection: Connection) -> list[Batch]:
    return _batches(connection, "order by id desc limit ?", NEWEST_BATCHES)


def _batches(connection: Connection, which: str, number: int) -> list[Batch]:
    return [
        Batch(row["id"], row["name"], row["recorded_at"], named(row["sent_by"], row["by_name"]))
        for row in rows(connection, f"select * from batches {which}", number)
    ]
