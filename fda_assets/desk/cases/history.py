"""A case's file: its answers, and its history in the words that every reader gets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from sqlite3 import Connection
from typing import Any

from fda_assets.common.formatting import risk
from fda_assets.common.typed import NotInJson
from fda_assets.desk.actors import named
from fda_assets.desk.cases.answers import CaseAnswer, present_answers, stored_answers
from fda_assets.desk.cases.case import Case, CaseSummary
from fda_assets.desk.cases.entries import Action, Arrival, Draw, Entry, Facts, Review
from fda_assets.desk.cases.register import Register
from fda_assets.desk.cases.splitting import Parting, latest_join
from fda_assets.desk.storage.database import rows

Row = dict[str, Any]
WRONG_NUMBER = ("number_contradicts_date", "number_of_other_device")
ACTIONS = {
    "assign": "Assigned to {value}",
    "withdraw": "Withdrawn",
    "reopen": "Reopened",
    "number": "Given the number {value}",
    "join": "C{case} was joined to C{value}",
    "split": "C{value} was split from C{case}",
}


@dataclass(frozen=True)
class Event:
    """One line of a case's history. `entry` is its place in the ledger's chain."""

    at: str
    entry: int
    text: str
    kind: NotInJson[str] = "action"  # or answer, arrival or decision
    answer: NotInJson[int | None] = None
    release: NotInJson[str | None] = None
    batch: NotInJson[int | None] = None


@dataclass(frozen=True)
class CaseDetail(CaseSummary):
    """A case with its history, oldest first, and the ledger's seal at that moment."""

    history: list[Event]
    seal: str


@dataclass(frozen=True)
class CaseFile:
    """`answer` is the one that counts now, or says why there is none."""

    case: Case
    answer: CaseAnswer
    answers: dict[int, CaseAnswer]
    history: list[Event]
    conflicts: list[Case]
    twins: list[Case]
    seal: str

    @property
    def parting(self) -> Parting | None:
        """What a split would take from it."""
        return latest_join(self.case)

    @property
    def rests_on_old_number(self) -> bool:
        """Whether a number that it no longer bears gave its answer a date, or kept it from one."""
        case, answer = self.case, self.answer
        if case.current.k_number in (None, case.k_number):
            return False
        if answer.error:
            return answer.error.code in WRONG_NUMBER
        return answer.date_given and answer.date_received != case.facts.date_received

    def detail(self) -> CaseDetail:
        return CaseDetail(**vars(self.case.summary()), history=self.history, seal=self.seal)


def case_file(connection: Connection, cases: Register, case: Case) -> CaseFile:
    stored = stored_answers(connection, case.answers)
    answers = {number: CaseAnswer.of(case, number, each) for number, each in stored.items()}
    approvals = rows(connection, "select * from release_changes where approved is not null")
    history = [
        *_arrivals(case, answers, {each["name"]: each for each in approvals}),
        *(_draw(each, cases.pilots[each.pilot].name, case) for each in case.draws),
        *map(_decision, case.reviews),
        *(_action(each) for each in case.entries if isinstance(each, Action)),
    ]
    history.sort(key=lambda each: (each.at, each.entry))
    (answer,), conflicts = present_answers(connection, [case]), [cases[n] for n in case.conflicts]
    return CaseFile(case, answer, answers, history, conflicts, cases.twins(case), cases.seal)


def _arrivals(case: Case, answers: Mapping[int, CaseAnswer], approvals: Row) -> Iterator[Event]:
    told, before = set(), dict[int, Arrival]()
    for each in case.arrivals:
        place = [
            each.batch and f"batch {each.batch}",
            each.file and PurePath(each.file).name,
            each.row and each.batch and f"row {each.row}",
        ]
        where = ", ".join(str(part) for part in place if part) or "outside a batch"
        number, release = each.answer, None
        if not number:
            kind, text = "arrival", f"Not scored: {each.cause}"
        elif number in told:
            kind, text = "arrival", f"Came in again, with the facts of answer {number}"
        else:
            told.add(number)
            kind, release = "answer", answers[number].release
            text = _advice(answers[number], approvals.get(release))
        changes = _changes(before[each.case_id].facts, each.facts) if each.case_id in before else ""
        before[each.case_id] = each
        if each.is_correction:
            text = f"Corrected{_by(each)}: {changes or 'scored again, with the same facts'}. {text}"
        else:
            text = f"{text} ({where}{_by(each, ', sent by')})"
            if each.sent != each.facts and not each.is_document:
                text += ". A lead's correction stands in for the facts that were sent"
            if changes:
                text += f". It is a correction: {changes}"
        yield Event(each.at, each.entry, text, kind, number, release, each.batch)


def _changes(old: Facts, new: Facts) -> str:
    def worded(fact: str | tuple[str, ...] | None) -> str:
        return (" ".join(fact) if isinstance(fact, tuple) else fact) or "none"

    return "; ".join(
        f"{name.replace('_', ' ')} from {worded(was)} to {worded(now)}"
        for name, was, now in zip(Facts._fields, old, new, strict=True)
        if was != now
    )


def _advice(answer: CaseAnswer, approval: Row | None) -> str:
    advice = (
        "the advice is hidden"
        if answer.risk is None
        else f"the advice is {answer.decision or 'none'}, at a risk of {risk(answer.risk)}"
    )
    release = f"release {answer.release}, with no approval on record"
    if approval:
        who, day = named(approval["changed_by"], approval["by_name"]), approval["changed_at"][:10]
        release = f"release {answer.release}, approved by {who} on {day}"
    return f"Answer {answer.id}: {advice}. From {release}; data of {answer.data_date}"


def _draw(draw: Draw, pilot: str, case: Case) -> Event:
    text = f"C{draw.case_id} entered the pilot {pilot}, with advice {draw.arm}"
    if draw.id != case.draw:
        text += ". The submission's earlier arm holds"
    return Event(draw.at, draw.entry, text)


def _decision(review: Review) -> Event:
    grounds = f"on answer {review.answer}" if review.answer else "with no answer"
    text = f"Decision to {review.decision}{_by(review)}, {grounds}: {review.reason}"
    return Event(review.at, review.entry, text, "decision")


def _action(action: Action) -> Event:
    text = ACTIONS[action.action].format(
        case=action.case_id, value=named(action.value, action.value_name) or "nobody"
    )
    reason = f": {action.reason}" if action.reason else ""
    return Event(action.at, action.entry, f"{text}{_by(action)}{reason}")


def _by(entry: Entry, word: str = " by") -> str:
    if not entry.by:
        return ""
    return f"{word} {entry.who} [{'signed in' if entry.verified else 'name typed'}]"
