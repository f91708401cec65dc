"""What people do to a case. Each deed is checked and sealed within the caller's transaction."""

from typing import Any

from pandas import DataFrame

from fda_assets.advice.answer import submissions
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.common.errors import InputError
from fda_assets.desk.actors import Actor, shortened
from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.entries import Review
from fda_assets.desk.cases.history import WRONG_NUMBER
from fda_assets.desk.cases.naming import fda_number
from fda_assets.desk.cases.register import Transaction
from fda_assets.desk.cases.splitting import latest_join
from fda_assets.desk.errors import ConflictError, StaleError
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import MAX_REASON, now, optional_text, required_text, to_json
from fda_assets.policy.thresholds import DECISIONS


def decide(
    ledger: Transaction,
    actor: Actor,
    case: Case,
    decision: str,
    reason: str,
    answer: int | None = None,
    seen: str | None = None,
) -> None:
    """A program may name the `answer` that it read, and a page the `version` that it showed."""
    own = (decision, _reason(reason), actor.signed()["acted_by"], _acts_for(actor))
    count, _, _ = (seen or "").partition(".")
    since = case.reviews[int(count[:9]) :] if count.isdecimal() else None
    for each in since if since is not None else _standing(case, actor, answer):
        if (each.decision, each.reason, each.by, each.acts_for) == own:
            return  # a double click, or a program's retry
    if since:
        raise StaleError(
            f"Your decision is held, since {since[-1].who} decided to {since[-1].decision} while "
            f"your page was open: “{since[-1].reason}”. Send yours again if it still stands"
        )
    require_open(case)
    if seen not in (None, case.version) or answer not in (None, case.answer):
        raise StaleError(
            "Your decision is held, since the case got a new answer after you read it. Read that, "
            "and send yours again if it still stands"
        )
    add_review(ledger.entries, case, actor, decision, reason)


def _standing(case: Case, actor: Actor, answer: int | None) -> list[Review]:
    """The decision that a retry would repeat. A program's may arrive after another's."""
    who = (actor.id, _acts_for(actor))
    own = [e for e in case.reviews if (e.by, e.acts_for) == who or not actor.verified][-1:]
    if answer and answer != case.answer:
        return [each for each in own if each.answer == answer]
    return [] if case.advice_changed else [each for each in own if each.answer == case.answer]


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
        decided_at=signed.pop("acted_at"),
        decided_by=signed.pop("acted_by"),
        **signed,
        acts_for=_acts_for(actor),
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
            act(ledger, actor, case, "assign", value=assignee, value_name=to and shortened(to.name))


def set_withdrawn(
    ledger: Transaction, actor: Actor, case: Case, withdrawn: bool, reason: str, seen: str | None
) -> None:
    reason = _reason(reason)
    if case.withdrawn != withdrawn:
        require_unchanged(seen, case)
        act(ledger, actor, case, "withdraw" if withdrawn else "reopen", reason=reason)


def give_number(
    ledger: Transaction, actor: Actor, adviser: Adviser, case: Case, text: str, seen: str | None
) -> None:
    """If another case bears it, both name the conflict."""
    if not (number := fda_number(text[:40])):
        raise InputError(f"Give an FDA number such as K270123, which “{text[:40]}” is not")
    if case.k_number == number:
        return
    require_unchanged(seen, case)
    if adviser.record.find([number])[0] >= 0:  # it would get that device's clearance and recalls
        rows = submissions.read(DataFrame([case.facts.as_row(number)]), adviser.options)
        (answer,) = adviser.advise(rows, allow_unknown=True)
        if answer.error_code in WRONG_NUMBER:
            raise InputError(str(answer.error))
    act(ledger, actor, case, "number", value=number)


def join(
    ledger: Transaction, actor: Actor, first: Case, second: Case, reason: str, seen: str | None
) -> None:
    """The earlier case goes on, with the entries of both."""
    require_joinable(first, second)
    require_unchanged(seen, first, second)
    earlier, later = sorted((first, second), key=lambda each: each.id)
    act(ledger, actor, later, "join", value=str(earlier.id), reason=_reason(reason))


def split(ledger: Transaction, actor: Actor, case: Case, reason: str, seen: str | None) -> None:
    """Undoes its latest join. Each decision goes with the answer that it was made on."""
    reason = _reason(reason)
    require_open(case)
    require_unchanged(seen, case)
    if not (parting := latest_join(case)):
        raise ConflictError(f"Case {case.name} is one submission: nothing was joined to it")
    other = parting.case_id or ledger.entries.add("cases", opened_at=now())
    moved = [
        each.entry
        for each in (*parting.arrivals, *parting.reviews)
        if each.case_id not in parting.members
    ]
    act(ledger, actor, case, "split", value=str(other), reason=reason, moved=to_json(moved))


def require_joinable(first: Case, second: Case) -> None:
    require_open(first)
    require_open(second)
    if first.id == second.id:
        raise ConflictError(f"Both are {first.name} already")
    if first.k_number and second.k_number and first.k_number != second.k_number:
        raise ConflictError(
            f"{first.name} is {first.k_number} and {second.name} is {second.k_number}, so they are "
            "two submissions. If one of the numbers is a slip, change it first"
        )


def require_open(case: Case) -> None:
    if case.withdrawn:
        raise ConflictError(f"Case {case.name} is withdrawn. A lead can reopen it")


def state_of(*cases: Case) -> str:
    """What a lead's form sends back as `seen`."""
    return ".".join(str(each.entries[-1].entry) for each in cases)


def require_unchanged(seen: str | None, *cases: Case) -> None:
    if seen not in (None, state_of(*cases)):
        raise StaleError(
            f"That is held, since {' or '.join(each.name for each in cases)} changed while your "
            "page was open. Look at it as it is now, and send yours again if it still stands"
        )


def act(ledger: Transaction, actor: Actor, case: Case, action: str, **more: Any) -> None:
    signed = actor.signed(required=False)
    ledger.entries.add("actions", case_id=case.id, action=action, **signed, **more)


def _reason(text: str) -> str:
    return required_text(text, "a reason", MAX_REASON)


def _acts_for(actor: Actor) -> str | None:
    return optional_text(actor.acts_for, "the name of the person for whom it is")
