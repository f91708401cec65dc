"""What people do to a case. Each deed is checked and sealed within the caller's transaction."""

from typing import Any

from fda_assets.common.errors import InputError
from fda_assets.desk.actors import Actor
from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.numbers import fda_number
from fda_assets.desk.cases.register import Transaction
from fda_assets.desk.errors import ConflictError, StaleError
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import MAX_REASON, now, required_text
from fda_assets.policy.thresholds import DECISIONS


def decide(
    ledger: Transaction, actor: Actor, case: Case, decision: str, reason: str, seen: str | None
) -> None:
    """`seen` is the version of the case that the reviewer had before them, if on a page."""
    if seen is not None:
        count, _, answer = seen.partition(".")
        since = case.reviews[int(count) :] if count.isdecimal() else case.reviews[-1:]
        own = (decision, actor.signed()["acted_by"], _reason(reason))
        if any((each.decision, each.by, each.reason) == own for each in since):
            return  # the same form, sent twice
        if count and since:
            raise StaleError(
                f"Your decision is held, since {since[-1].by} decided to {since[-1].decision} "
                f"while your page was open: “{since[-1].reason}”. Send yours again if it still "
                "stands"
            )
        if count and answer != str(case.answer or 0):
            raise StaleError(
                "Your decision is held, since the case got a new answer while your page was "
                "open. Read it, and send yours again if it still stands"
            )
    add_review(ledger.entries, case, actor, decision, reason)


def add_review(
    entries: Entries,
    case: Case,
    actor: Actor,
    decision: str,
    reason: str,
    answer: int | None = None,
) -> None:
    """On the answer that counts, unless an earlier one is named."""
    require_open(case)
    if decision not in DECISIONS:
        raise InputError(f"A decision is one of {', '.join(DECISIONS)}")
    signed = actor.signed()
    entries.add(
        "reviews",
        case_id=case.id,
        answer=answer or case.answer,
        decided_at=signed["acted_at"],
        decided_by=signed["acted_by"],
        verified=actor.verified,
        decision=decision,
        reason=_reason(reason),
    )


def assign(ledger: Transaction, actor: Actor, cases: list[Case], to: Actor | None) -> None:
    """Without `to`, they are nobody's."""
    assignee = to and required_text(to.id, "who gets them")
    if assignee and "@" in assignee and not actor.verified:  # not as the sign-in spells it
        assignee = assignee.lower()
    for case in cases:
        if case.assignee != assignee:
            act(ledger, actor, case, "assign", value=assignee)


def set_withdrawn(
    ledger: Transaction, actor: Actor, case: Case, withdrawn: bool, reason: str
) -> None:
    reason = _reason(reason)
    if case.withdrawn != withdrawn:
        act(ledger, actor, case, "withdraw" if withdrawn else "reopen", reason=reason)


def give_number(ledger: Transaction, actor: Actor, case: Case, text: str) -> None:
    if not (number := fda_number(text)):
        raise InputError(f"Give an FDA number such as K270123, which “{text[:40]}” is not")
    for holder in ledger.cases.bearing(number):
        if holder.id != case.id:
            raise ConflictError(
                f"{number} is the number of case {holder.name}. If the two are one submission, "
                "join them"
            )
    if case.k_number != number:
        act(ledger, actor, case, "number", value=number)


def join(ledger: Transaction, actor: Actor, first: Case, second: Case, reason: str) -> None:
    """The earlier case goes on, with the entries of both."""
    require_open(first)
    require_open(second)
    if first.id == second.id:
        raise ConflictError(f"Both are {first.name} already")
    earlier, later = sorted((first, second), key=lambda each: each.id)
    act(ledger, actor, later, "join", value=str(earlier.id), reason=_reason(reason))


def require_open(case: Case) -> None:
    if case.withdrawn:
        raise ConflictError(f"Case {case.name} is withdrawn. A lead can reopen it")


def act(ledger: Transaction, actor: Actor, case: Case, action: str, **more: Any) -> None:
    who = {"acted_at": now(), "acted_by": actor.id, "verified": actor.verified}
    ledger.entries.add("actions", case_id=case.id, action=action, **who, **more)


def _reason(text: str) -> str:
    return required_text(text, "a reason", MAX_REASON)
