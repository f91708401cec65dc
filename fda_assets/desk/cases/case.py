"""A case as it stands. Nothing of this is stored: it follows from the case's sealed entries."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from fda_assets.desk.actors import named
from fda_assets.desk.cases.entries import Action, Arrival, Draw, Entry, Facts, Review

Status = Literal["waiting", "decided", "withdrawn"]
STATUSES: tuple[Status, ...] = ("waiting", "decided", "withdrawn")


@dataclass(frozen=True)
class ReviewSummary:
    """A reviewer's decision. `by` is `verified` if it came from a sign-in or a token.

    `by_name` is their display name, and `acts_for` the person for whom a program decided.
    """

    decision: str
    by: str | None
    by_name: str | None
    acts_for: str | None
    reason: str
    decided_at: str
    verified: bool
    answer: int | None

    @classmethod
    def of(cls, review: Review) -> "ReviewSummary":
        return cls(
            review.decision,
            review.by,
            review.by_name,
            review.acts_for,
            review.reason,
            review.at,
            review.verified,
            review.answer,
        )


@dataclass(frozen=True)
class CaseSummary:
    """One submission under review. A hidden case has no `risk` and no `advice`.

    `advice_changed` marks a decided case for follow-up: its advice is no longer what the reviewer
    saw or, as `facts_changed` then says, its facts are not. `conflicts` bear the same number.
    """

    case: str
    k_number: str | None
    label: str | None
    product_code: str | None
    specialty: str | None
    date_received: str | None
    opened_at: str
    status: Status
    assignee: str | None
    assignee_name: str | None
    risk: float | None
    advice: str | None
    advice_changed: bool
    facts_changed: bool
    arm: str | None
    cause: str | None
    answers: list[int]
    reviews: list[ReviewSummary]
    joined: list[str]
    conflicts: list[str]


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
    latest: Arrival  # a later one than that, if it could not be scored
    k_number: str | None
    label: str | None
    specialty: str | None
    date_received: str | None
    day: str  # of its receipt, or else of its recording
    batches: tuple[int, ...]
    status: Status
    assignee: str | None
    assignee_name: str | None
    risk: float | None
    advice: str | None
    advised: str  # the advice, or else none, hidden or unscored
    priority: float  # the queue is in falling order of this
    advice_changed: bool  # since the last decision, or else its facts have
    facts_changed: bool
    changed: int  # the last entry that bears on it
    hidden_since: str | None = None
    conflicts: tuple[int, ...] = ()
    holding: Draw | None = None  # the earliest of its own, and of the cases with its number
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
    def arm(self) -> str | None:
        return self.holding.arm if self.holding else None

    @property
    def draw(self) -> int | None:
        """Cases with the same one count once in a pilot."""
        return self.holding.id if self.holding else None

    @property
    def assigned_to(self) -> str:
        return named(self.assignee, self.assignee_name)

    @property
    def follow_up(self) -> str | None:
        """Why a decided case needs another look."""
        if self.facts_changed:
            return "the facts have changed since"
        return "the advice has changed since" if self.advice_changed else None

    @property
    def withdrawn(self) -> bool:
        return self.status == "withdrawn"

    @property
    def needs_person(self) -> bool:
        return self.status == "waiting" and self.advice != "accept"

    @property
    def version(self) -> str:
        """Changes when a decision would be made on other grounds."""
        return f"{len(self.reviews)}.{self.answer or -self.current.id}"

    def place(self) -> tuple[int, float, int]:
        """In the queue: by status, and then by priority, so that the unscored stand last."""
        return STATUSES.index(self.status), -self.priority, self.id

    def concealed(self, draw: Draw) -> "Case":
        """With no trace of its advice, and in the draw's random place in the queue."""
        return replace(
            self,
            hidden_since=draw.at,
            priority=draw.place or 0.0,
            risk=None,
            advice=None,
            advised="hidden",
            advice_changed=self.facts_changed,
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
            assignee_name=self.assignee_name,
            risk=self.risk,
            advice=self.advice,
            advice_changed=self.advice_changed,
            facts_changed=self.facts_changed,
            arm=self.arm,
            cause=self.cause,
            answers=self.answers,
            reviews=[ReviewSummary.of(each) for each in self.reviews],
            joined=[f"C{each}" for each in self.members[1:]],
            conflicts=[f"C{each}" for each in self.conflicts],
        )


def standing(case_id: int, entries: Sequence[Entry]) -> Case:
    """From its entries in the chain's order. What other cases mean for it is the register's."""
    arrivals = [each for each in entries if isinstance(each, Arrival)]
    reviews = [each for each in entries if isinstance(each, Review)]
    number = next((each.k_number for each in arrivals if each.k_number), None)
    assignment, withdrawn, joins = None, False, dict[int | None, Action]()
    for each in (each for each in entries if isinstance(each, Action)):
        if each.action == "assign":
            assignment = each
        elif each.action == "number":
            number = each.value
        elif each.action == "join":
            joins[each.case_id] = each
        elif each.action == "split":
            joins.pop(each.other, None)
        else:
            withdrawn = each.action == "withdraw"
    valid = _uncorrected(arrivals)
    counting = [each for each in valid if each.answer] or valid
    current, latest = counting[-1], valid[-1]
    dates = [each.facts.date_received for each in counting if each.facts.date_received]
    advice_changed = facts_changed = False
    for last in reviews[-1:]:
        seen, since = reviewed(last, arrivals), latest if latest.entry > last.entry else current
        facts_changed = {current.facts, since.facts} != {seen.facts}
        advice_changed = facts_changed or seen.advice != current.advice
    return Case(
        id=case_id,
        entries=entries,
        arrivals=arrivals,
        reviews=reviews,
        joins=list(joins.values()),
        draws=[each for each in entries if isinstance(each, Draw)],
        current=current,
        latest=latest,
        k_number=number,
        label=next((each.label for each in arrivals if each.label), None),
        specialty=current.specialty,
        date_received=dates[-1] if dates else None,
        day=sys.intern(dates[-1] if dates else arrivals[0].at[:10]),  # sorts faster
        batches=tuple(each.batch for each in arrivals if each.batch),
        status="withdrawn" if withdrawn else "decided" if reviews else "waiting",
        assignee=assignment.value if assignment else None,
        assignee_name=assignment.value_name if assignment else None,
        risk=current.risk,
        advice=current.advice,
        advised=current.advice or ("none" if current.answer else "unscored"),
        priority=-1.0 if current.risk is None else current.risk,
        advice_changed=advice_changed,
        facts_changed=facts_changed,
        changed=entries[-1].entry,
    )


def reviewed(review: Review, arrivals: Sequence[Arrival]) -> Arrival:
    """The one that the reviewer had before them."""
    before = [
        each for each in arrivals if each.entry < review.entry and each.answer == review.answer
    ]
    own = [each for each in before if each.case_id == review.case_id]
    return (own or before or arrivals)[-1]


def _uncorrected(arrivals: Sequence[Arrival]) -> list[Arrival]:
    """Without those that brought facts again which a lead had corrected."""
    valid, corrected = [], set[Facts]()
    for place, each in enumerate(arrivals):
        if each.is_correction:
            corrected = {earlier.facts for earlier in arrivals[:place]} - {each.facts}
        if each.facts not in corrected:
            valid.append(each)
    return valid
