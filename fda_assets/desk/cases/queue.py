"""The queue: the cases of one view, filtered, ranked, counted and sorted."""

import sys
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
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
from fda_assets.desk.cases.register import Register
from fda_assets.desk.errors import NotFoundError
from fda_assets.desk.storage.database import rows

NONE = "none"  # in a filter: no specialty, no advice, or no assignee
ADVICE = ("reject", "defer", "accept", NONE, "hidden", "unscored")
TABS = (*STATUSES, "changed", "all")
NEWEST_BATCHES, REMEMBERED = 50, 2000
LAST = chr(sys.maxunicode)
# Each order's key, and whether it falls. Equals stay in the order of rank.
SORTS: dict[str, tuple[Callable[[Case], Any], bool]] = {
    "risk": (attrgetter("priority"), True),
    "oldest": (attrgetter("day"), False),
    "newest": (attrgetter("day"), True),
    "specialty": (lambda case: case.specialty or LAST, False),
    "advice": (lambda case: ADVICE.index(case.advised), False),
    "status": (lambda case: STATUSES.index(case.status), False),
    "assignee": (lambda case: case.assignee.lower() if case.assignee else LAST, False),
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
    in_order: list[Case]  # of any status, by `Case.place`
    statuses: dict[str, int]
    waiting: Counter[str]  # by advice
    first: int | None  # how many of the first ranks are to be reviewed first
    beyond: int  # how many others wait for a person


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

    @property
    def shown(self) -> str:
        """How many cases are in view, as of which entry."""
        return f"{len(self.selection.cases)}.{self.seal.partition('-')[0]}"


@dataclass(frozen=True)
class CasePage:
    """`next` is the following page's `after`. With `seal`, ask later for what has changed."""

    cases: list[CaseSummary]
    next: str | None
    seal: str


def is_as_shown(cases: Sequence[Case], shown: str) -> bool:
    """Whether a view still has the cases that a page showed, given that page's `Queue.shown`."""
    count, _, entry = shown.partition(".")
    if count != str(len(cases)) or not entry.isdecimal():
        return False
    return all(each.changed <= int(entry[:15]) for each in cases)


def matching(cases: list[Case], view: View) -> list[Case]:
    """By every filter but the status. With none, it is the very same list."""
    found = cases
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


def select(cases: Register, view: View) -> Selection:
    kept = matching(cases.in_order(), view)
    starts = [bisect_left(kept, n, key=lambda c: c.place()[0]) for n in range(len(STATUSES) + 1)]
    spans: dict[str, slice] = {
        name: slice(starts[n], starts[n + 1]) for n, name in enumerate(STATUSES)
    }
    waiting, decided = spans["waiting"], kept[spans["decided"]]
    spans["all"] = slice(0, spans["decided"].stop)
    changed = with_status(decided, "changed")
    is_whole = kept is cases.in_order()
    advised = cases.waiting if is_whole else Counter(map(attrgetter("advised"), kept[waiting]))
    scored = waiting.stop - advised["unscored"]  # the others stand last
    first = kept[: min(view.capacity or 0, scored)]
    shown = changed if view.status == "changed" else kept[spans[view.status or "all"]]
    if view.sort != "risk":
        key, falling = SORTS[view.sort]
        shown.sort(key=key, reverse=falling)
    return Selection(
        shown,
        kept,
        {name: span.stop - span.start for name, span in spans.items()} | {"changed": len(changed)},
        advised,
        None if view.capacity is None else len(first),
        waiting.stop - advised["accept"] - sum(each.needs_person for each in first),
    )


def lines(
    connection: Connection, selection: Selection, part: slice, known: dict[int, Line]
) -> list[Line]:
    """`known` remembers the answers that were read, for as long as their cases stay the same."""
    if len(known) > REMEMBERED:
        known.clear()
    cases, found = selection.cases[part], []
    ready = {c.id: line for c in cases if (line := known.get(c.id)) and line.case is c}
    unread = [each for each in cases if each.id not in ready]
    for case, answer in zip(unread, present_answers(connection, unread), strict=True):
        known[case.id] = ready[case.id] = Line(case, answer)
    for case in cases:
        before = bisect_left(selection.in_order, case.place(), key=Case.place)
        before -= selection.waiting["unscored"] if case.status == "decided" else 0
        rank = before + 1 if case.answer and not case.withdrawn else None
        first = rank <= selection.first if rank and selection.first is not None else None
        found.append(Line(case, replace(ready[case.id].answer, rank=rank, review_first=first)))
    return found


def failed_in(batch: int, cases: Register) -> list[Arrival]:
    """What could not be scored, unless it has been mended, joined to an answer or withdrawn."""
    found = []
    for case in (cases[each] for each in sorted(cases.unscored)):
        if batch in case.batches and not case.withdrawn:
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
