"""What people do to a case. Each deed is checked and sealed in one transaction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from fda_assets.advice.release import Release
from fda_assets.common.errors import InputError
from fda_assets.desk.cases import standing as cases
from fda_assets.desk.cases.arms import FEW_RISKS, LEAD, RECENT, _place, drawn, running, usual_risks
from fda_assets.desk.cases.filing import Arrival, Filing, answered, numbered
from fda_assets.desk.cases.standing import Case
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import AMONG, now, required_text, rows, to_json, value, values
from fda_assets.desk.storage.vault import Vault
from fda_assets.policy.thresholds import DECISIONS


@dataclass(frozen=True)
class Author:
    """A name is `verified` if it came from a sign-in, and was not typed."""

    name: str | None
    verified: bool = False


NOBODY = Author(None)


@dataclass(frozen=True)
class Review:
    """`seen` is the version of the case that the reviewer had before them, if on a page."""

    decision: str
    author: Author
    reason: str
    answer: int | None = None
    seen: str | None = None


class HeldError(InputError):
    """The case has moved on since the reviewer's page was made."""


def decide(vault: Vault, name: str, review: Review) -> int:
    """Returns the case's ID."""
    if review.decision not in DECISIONS:
        raise InputError(f"A decision is one of {', '.join(DECISIONS)}")
    by = required_text(review.author.name, "who decides")
    reason = required_text(review.reason, "a reason", 10_000)
    with vault.writing() as entries:
        case = _open_case(entries, name)
        if review.seen is not None:
            count, _, answer = review.seen.partition(".")
            since = case.reviews[int(count) :] if count.isdecimal() else case.reviews[-1:]
            own = (review.decision, by, reason)
            if any((each["decision"], each["by"], each["reason"]) == own for each in since):
                return case.id  # the same form, sent twice
            if count and since:
                raise HeldError(
                    "Your decision is held, since {by} decided to {decision} while your page was "
                    "open: “{reason}”. Send yours again if it still stands".format_map(since[-1])
                )
            if count and answer != str(case.answer or 0):
                raise HeldError(
                    "Your decision is held, since the case got a new answer while your page was "
                    "open. Read it, and send yours again if it still stands"
                )
        entries.add(
            "reviews",
            case_id=case.id,
            answer=review.answer or case.answer,
            decided_at=now(),
            decided_by=by,
            verified=review.author.verified,
            decision=review.decision,
            reason=reason,
        )
    return case.id


def assign(vault: Vault, names: Sequence[str], to: str | None, author: Author) -> int:
    """All or none. Without `to`, they are nobody's. Returns how many cases were named."""
    to, author = to and required_text(to, "who gets them"), _named(author)
    if to and "@" in to and not author.verified:  # typed, and so not as the sign-in spells it
        to = to.lower()
    with vault.writing() as entries:
        ids = [cases.id_of(entries.connection, name) for name in names]
        found = {case.id: case for case in cases.in_order(entries.connection, ids)}
        for case in found.values():
            if case.assignee != to:
                _act(entries, case.id, author, "assign", to)
    return len(found)


def set_withdrawn(vault: Vault, name: str, withdrawn: bool, reason: str, author: Author) -> None:
    reason, author = required_text(reason, "a reason", 10_000), _named(author)
    with vault.writing() as entries:
        case = cases.find(entries.connection, name)
        if case.withdrawn != withdrawn:
            _act(entries, case.id, author, "withdraw" if withdrawn else "reopen", reason=reason)


def give_number(vault: Vault, name: str, text: str, author: Author) -> None:
    if not (number := cases.fda_number(text)):
        raise InputError(f"Give an FDA number such as K270123, which “{text[:40]}” is not")
    author = _named(author)
    with vault.writing() as entries:
        case = cases.find(entries.connection, name)
        _require_free(entries, number, case)
        if case.k_number != number:
            _act(entries, case.id, author, "number", number)


def join(vault: Vault, name: str, other: str, reason: str, author: Author) -> None:
    reason, author = required_text(reason, "a reason", 10_000), _named(author)
    with vault.writing() as entries:
        first, second = _open_case(entries, name), _open_case(entries, other)
        if first.id == second.id:
            raise InputError(f"Both are {first.name} already")
        _join(entries, first, second, reason, author)


def admit(entries: Entries, filing: Filing, arrival: Arrival, author: Author) -> int:
    """A withdrawn case stays so, unless its number comes in with facts that it has never had."""
    connection = entries.connection
    case_id = filing.case_of(connection, arrival)
    withdrawals = "select 1 from actions where case_id = ? and +action = 'withdraw'"
    if case_id and value(connection, withdrawals, case_id):
        (case,) = cases.in_order(connection, [case_id])
        known = f"select 1 from arrivals where case_id {AMONG} and +facts = ?"
        if case.withdrawn and not value(connection, known, to_json(case.members), arrival.facts):
            _act(entries, case.id, author, "reopen", reason="Its number came in with other facts")
    return filing.file(entries, arrival, case_id)


def correct(entries: Entries, filing: Filing, arrival: Arrival, name: str, author: Author) -> int:
    """If another case has the very same answer, then the two are one submission."""
    case = _open_case(entries, name)
    twin = arrival.answer and answered(entries.connection, arrival.answer)
    if twin and twin != case.id:
        other = _open_case(entries, f"C{twin}")
        _join(entries, case, other, "A correction made their facts identical", author)
    return filing.file(entries, arrival, cases.id_of(entries.connection, name))


def _join(entries: Entries, first: Case, second: Case, reason: str, author: Author) -> None:
    """The earlier case goes on, with the entries of both and with its own number if it has one."""
    earlier, later = sorted((first, second), key=lambda each: each.id)
    _act(entries, later.id, author, "join", str(earlier.id), reason)
    (joined,) = cases.in_order(entries.connection, [earlier.id])
    if earlier.k_number and joined.k_number != earlier.k_number:
        _act(entries, earlier.id, author, "number", earlier.k_number)


def _require_free(entries: Entries, number: str, case: Case) -> None:
    if (holder := numbered(entries.connection, number)) not in (None, case.id):
        raise InputError(
            f"{number} is the number of case C{holder}. If the two are one submission, join them"
        )


def _open_case(entries: Entries, name: str) -> Case:
    case = cases.find(entries.connection, name)
    if case.withdrawn:
        raise InputError(f"Case {case.name} is withdrawn. A lead can reopen it")
    return case


def _named(author: Author) -> Author:
    return Author(required_text(author.name, "your name"), author.verified)


def _act(
    entries: Entries,
    case: int,
    author: Author,
    action: str,
    given: str | None = None,
    reason: str | None = None,
) -> None:
    who = {"acted_by": author.name, "verified": author.verified}
    entries.add(
        "actions", case_id=case, acted_at=now(), **who, action=action, value=given, reason=reason
    )


FIRST_ANSWERS = f"""select a.answer, specialty, decision advice from arrivals a
    cross join answers on answers.id = a.answer where a.answer {AMONG} order by a.id desc"""
VISIBLE_RISKS = f"""select risk from arrivals a cross join answers on answers.id = a.answer
    where a.id > (select max(id) from arrivals) - {RECENT} and not case_id {AMONG}
        and not exists (select 1 from arms where case_id = a.case_id and arm = 'hidden')"""


def enrol(
    entries: Entries, ids: Sequence[int], last_answer: int, release: Release, random: Random
) -> None:
    """Give an arm to each of these cases whose first answer came after `last_answer`."""
    connection = entries.connection
    if not (pilot := running(connection)):
        return
    found = {case.id: case for case in cases.in_order(connection, ids)}
    new = [c for _, c in sorted(found.items()) if c.answers and min(c.answers) > last_answer]
    first = rows(connection, FIRST_ANSWERS, to_json([case.answers[0] for case in new]))
    answers = {row["answer"]: row for row in first}
    strata, arms = defaultdict(list), {case.id: "hidden" for case in new}
    for case in new if pilot.design == "randomized" else ():
        answer = answers[case.answers[0]]
        strata[answer["specialty"], answer["advice"]].append(case.id)
    for stratum, members in strata.items():
        lead = int(value(connection, LEAD, pilot.id, *stratum))
        arms |= zip(members, drawn(len(members), lead, random), strict=True)
    hidden = [case for case, arm in arms.items() if arm == "hidden"]
    risks = values(connection, VISIBLE_RISKS, to_json(hidden))
    if len(risks) < FEW_RISKS:
        risks += usual_risks(release).tolist()
    edges = sorted([0.0, *risks, 1.0])
    for case in new:
        row = {"case_id": case.id, "pilot": pilot.id, "assigned_at": now(), "arm": arms[case.id]}
        place = _place(edges, random) if row["arm"] == "hidden" else None
        entries.add("arms", **row, **answers[case.answers[0]], place=place)
