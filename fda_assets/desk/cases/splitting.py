"""What leaves a case when its latest join is undone."""

from collections.abc import Sequence
from dataclasses import dataclass

from fda_assets.desk.cases.case import Case, reviewed
from fda_assets.desk.cases.entries import Action, Arrival, Review
from fda_assets.desk.cases.filing import fits


@dataclass(frozen=True)
class Parting:
    """`case_id` is the case that they were, or None if they came straight into this one."""

    case_id: int | None
    members: set[int]  # that case, and those that it brought with it
    arrivals: list[Arrival]
    reviews: list[Review]


def latest_join(case: Case) -> Parting | None:
    """A lead's, or else the coming of a submission that today's filing would have kept apart."""
    join = max(case.joins, key=lambda each: each.entry, default=None)
    stranger = _last_stranger(case)
    if stranger and not (join and join.entry > stranger.entry):
        other, moment, members, leaving = None, stranger.entry, set[int](), [stranger]
    elif join:
        other, moment, members = join.case_id, join.entry, {join.case_id}
        for earlier in reversed(case.joins):
            if earlier.other in members:
                members.add(earlier.case_id)
        leaving = [each for each in case.arrivals if each.case_id in members]
    else:
        return None
    staying: list[Arrival] = []
    for place, each in enumerate(case.arrivals):
        if each in leaving:
            continue
        if each.entry < moment:
            leaves = False
        elif each.is_correction:
            leaves = case.arrivals[place - 1] in leaving
        else:
            leaves = _closeness(each, leaving, []) > _closeness(each, staying, [])
        (leaving if leaves else staying).append(each)
    kept = {each.answer for each in staying if each.answer}  # merged twins may share an answer
    reviews = [
        each
        for each in case.reviews
        if each.answer not in kept and reviewed(each, case.arrivals) in leaving
    ]
    return Parting(other, members, leaving, reviews)


def _last_stranger(case: Case) -> Arrival | None:
    numbers = [e.value for e in case.entries if isinstance(e, Action) and e.action == "number"]
    for place in reversed(range(len(case.arrivals))):
        each, earlier = case.arrivals[place], case.arrivals[:place]
        opened_a_case = all(other.case_id != each.case_id for other in earlier)
        if not (opened_a_case or each.is_correction or _closeness(each, earlier, numbers)):
            return each
    return None


def _closeness(new: Arrival, earlier: Sequence[Arrival], numbers: list[str | None]) -> int:
    """2 if it is one of these rows over again, 1 if it fits their number, and else 0."""
    if {mark for each in earlier for mark in each.marks()} & set(new.lookups()):
        return 2
    known = [*numbers, *(each.k_number for each in earlier)]
    return int(bool(new.k_number) and new.k_number in known and fits(new, earlier))
