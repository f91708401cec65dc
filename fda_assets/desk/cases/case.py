"""A case as it stands. Nothing of this is stored: it follows from the case's sealed entries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from fda_assets.desk.cases.entries import Action, Arrival, Draw, Entry, Facts, Review

Status = Literal["waiting", "decided", "withdrawn"]
STATUSES: tuple[Status, ...] = ("waiting", "decided", "withdrawn")


@dataclass(frozen=True)
class ReviewSummary:
    """A reviewer's decision. `by` is `verified` if it came from a sign-in or a token."""

    decision: str
    by: str | None
    reason: str
    decided_at: str
    verified: bool
    answer: int | None

    @classmethod
    def of(cls, review: Review) -> "ReviewSummary":
        return cls(
            review.decision, review.by, review.reason, review.at, review.verified, review.answer
        )


@dataclass(frozen=True)
class CaseSummary:
    """One submission under review. A hidden case has no `risk` and no `advice`."""

    case: str
    k_number: str | None
    label: str | None
    product_code: str | None
    specialty: str | None
    date_received: str | None
    opened_at: str
    status: Status
    assignee: str | None
    risk: float | None
    advice: str | None
    advice_changed: bool
    arm: str | None
    cause: str | None
    answers: list[int]
    reviews: list[ReviewSummary]
    joined: list[str]


@dataclass(slots=True)
class Case:
    """Threads share these, so one is never changed once `standing` has made it."""

    id: int
    entries: Sequence[Entry]
    arrivals: list[Arrival]
    reviews: list[Review]
    joins: list[Action]
    draws: list[Draw]
    current: Arrival  # the one that gave its present facts
    k_number: str | None
    label: str | None
    specialty: str | None
    date_received: str | None
    day: str  # of its receipt, or else of its recording
    batches: tuple[int, ...]
    status: Status
    assignee: str | None
    risk: float | None
    advice: str | None
    priority: float  # the queue is in falling order of this
    advice_changed: bool  # since the last decision
    changed: int  # the last entry that bears on it
    hidden_since: str | None = None
    arm: str | None = None
    draw: int | None = None  # the row of `arms` that holds
    blind_reviews: int = 0  # how many of the first were made while the advice was hidden

    @property
    def name(self) -> str:
        return f"C{self.id}"

    @property
    def title(self) -> str:
        return self.k_number or f"Case {self.name}"

    @property
    def members(self) -> list[int]:
        """Itself, and the cases that were joined to it."""
        return [self.id, *sorted(each.case_id for each in self.joins)]

    @property
    def opened_at(self) -> str:
        return self.arrivals[0].at

    @property
    def batch(self) -> int | None:
        """The last that it came in."""
        return self.batches[-1] if self.batches else None

    @property
    def facts(self) -> Facts:
        return self.current.facts

    @property
    def product_code(self) -> str | None:
        return self.facts.product_code

    @property
    def answer(self) -> int | None:
        """The one that counts now."""
        return self.current.answer

    @property
    def answers(self) -> list[int]:
        return list(dict.fromkeys(each.answer for each in self.arrivals if each.answer))

    @property
    def cause(self) -> str | None:
        """Why it has no answer."""
        return self.current.cause

    @property
    def hidden(self) -> bool:
        return self.hidden_since is not None

    @property
    def withdrawn(self) -> bool:
        return self.status == "withdrawn"

    @property
    def needs_person(self) -> bool:
        return self.status == "waiting" and self.advice != "accept"

    @property
    def version(self) -> str:
        """Changes when a decision would be made on other grounds."""
        return f"{len(self.reviews)}.{self.answer or 0}"

    def concealed(self, draw: Draw) -> "Case":
        """With no trace of its advice, and in the draw's random place in the queue."""
        return replace(
            self,
            hidden_since=draw.at,
            priority=draw.place or 0.0,
            risk=None,
            advice=None,
            advice_changed=False,
        )

    def summary(self) -> CaseSummary:
        return CaseSummary(
            case=self.name,
            k_number=self.k_number,
            label=self.label,
            product_code=self.product_code,
            specialty=self.specialty,
            date_received=self.date_received,
            opened_at=self.opened_at,
            status=self.status,
            assignee=self.assignee,
            risk=self.risk,
            advice=self.advice,
            advice_changed=self.advice_changed,
            arm=self.arm,
            cause=self.cause,
            answers=self.answers,
            reviews=[ReviewSummary.of(each) for each in self.reviews],
            joined=[f"C{each}" for each in self.members[1:]],
        )


def standing(case_id: int, entries: Sequence[Entry]) -> Case:
    """From its entries in the chain's order. What other cases mean for it is the register's."""
    arrivals = [each for each in entries if isinstance(each, Arrival)]
    reviews = [each for each in entries if isinstance(each, Review)]
    number = next((each.k_number for each in arrivals if each.k_number), None)
    assignee, withdrawn, joins = None, False, {}
    for each in (each for each in entries if isinstance(each, Action)):
        if each.action == "assign":
            assignee = each.value
        elif each.action == "number":
            number = each.value
        elif each.action == "join":
            joins[each.case_id] = each
        else:
            withdrawn = each.action == "withdraw"
    counting = _counting(arrivals)
    current = counting[-1]
    dates = [each.facts.date_received for each in counting if each.facts.date_received]
    seen = reviews and _reviewed(reviews[-1], arrivals)
    return Case(
        id=case_id,
        entries=entries,
        arrivals=arrivals,
        reviews=reviews,
        joins=list(joins.values()),
        draws=[each for each in entries if isinstance(each, Draw)],
        current=current,
        k_number=number,
        label=next((each.label for each in arrivals if each.label), None),
        specialty=current.specialty,
        date_received=dates[-1] if dates else None,
        day=dates[-1] if dates else arrivals[0].at[:10],
        batches=tuple(each.batch for each in arrivals if each.batch),
        status="withdrawn" if withdrawn else "decided" if reviews else "waiting",
        assignee=assignee,
        risk=current.risk,
        advice=current.advice,
        priority=-1.0 if current.risk is None else current.risk,
        advice_changed=bool(seen and seen.advice != current.advice),
        changed=entries[-1].entry,
    )


def _counting(arrivals: Sequence[Arrival]) -> list[Arrival]:
    """Each that took the place of the one before.

    None does so with facts that a lead has corrected, and none without an answer takes one away.
    """
    counting: list[Arrival] = []
    corrected: set[Facts] = set()
    for place, each in enumerate(arrivals):
        if each.is_correction:
            corrected = {earlier.facts for earlier in arrivals[:place]} - {each.facts}
        loses_answer = counting and counting[-1].answer and not each.answer
        if each.facts not in corrected and not loses_answer:
            counting.append(each)
    return counting


def _reviewed(review: Review, arrivals: Sequence[Arrival]) -> Arrival:
    """The one that the reviewer had before them."""
    before = (each for each in reversed(arrivals) if each.entry < review.entry)
    return next((each for each in before if each.answer == review.answer), arrivals[0])
