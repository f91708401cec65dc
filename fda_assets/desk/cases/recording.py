"""Answers go into the ledger: each under its case, and each new case into a running pilot."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random
from sqlite3 import Connection
from typing import NamedTuple

from pandas import DataFrame

from fda_assets.advice.answer import submissions, wording
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.answer.answer import Answer
from fda_assets.advice.release import CANDIDATE, FrozenModel
from fda_assets.common.errors import InputError
from fda_assets.desk.actors import Actor
from fda_assets.desk.cases import arms, casework, filing
from fda_assets.desk.cases.answers import CaseAnswer, stored_answers
from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.entries import Arrival, Facts
from fda_assets.desk.cases.naming import number_and_label
from fda_assets.desk.cases.register import Register, Transaction
from fda_assets.desk.errors import StaleError
from fda_assets.desk.storage.database import (
    AMONG,
    now,
    storable,
    tables_to_json,
    to_json,
    value,
)
from fda_assets.warehouse.store.files import hash_value

MAX_WARNINGS = 100_000  # characters, since they quote what was sent. The reader limits the facts


@dataclass(frozen=True)
class Filed:
    answer: CaseAnswer
    case: Case
    batch: int | None


@dataclass(frozen=True)
class Sending:
    """What one actor sends at one time. With a `name` it is a batch.

    `source` stands for a file's bytes where there is no file.
    """

    actor: Actor
    answers: Sequence[Answer]
    name: str | None = None
    source: str | None = None


class _Row(NamedTuple):
    arrival: Arrival
    answer: Answer


class Recording:
    """One sending, added in as many transactions as it takes."""

    def __init__(self, sending: Sending, adviser: Adviser, random: Random) -> None:
        for each in sending.answers:
            _require_short(each)
        self._sending, self._adviser, self._random = sending, adviser, random
        self._model, self._tables = _as_stored(adviser.release.model)
        self._basis = [adviser.release.name, self._model, adviser.published.content_hash]
        codes = adviser.record.product_codes.dropna(subset="specialty")
        self._specialties = dict(zip(codes.product_code, codes.specialty, strict=True))
        self._batch: int | None = None
        self._done: list[tuple[int, _Row]] = []
        # Rows that came before are sealed again only if, after all of them, other facts count.
        self._repeated: dict[int, list[_Row]] = defaultdict(list)

    def add(self, ledger: Transaction, answers: Sequence[Answer], to: Case | None = None) -> None:
        """Given a case, they are its corrections."""
        last = "select name from release_changes order by id desc limit 1"
        if (in_force := value(ledger.connection, last) or CANDIDATE) != self._basis[0]:
            raise StaleError(
                f"The release in force has changed from {self._basis[0]} to {in_force}"
            )
        self._batch = self._batch or self._open_batch(ledger)
        newest = value(ledger.connection, "select max(id) from answers") or 0
        start = len(self._done)
        for answer in answers:
            row = _Row(replace(self._arrival(answer), is_correction=bool(to)), answer)
            case = to or filing.case_of(ledger.cases, row.arrival)
            self._done.append(self._file(ledger, case, row) if case else self._open(ledger, row))
        if len(self._done) == len(self._sending.answers):
            for case_id in list(self._repeated):
                self._reinstate(ledger, case_id)
        firsts = [case for case, row in self._done[start:] if (row.arrival.answer or 0) > newest]
        cases = (ledger.cases[each] for each in sorted(set(firsts)))
        new = [each for each in cases if min(each.answers) > newest]
        arms.enrol(ledger.entries, new, ledger.cases, self._adviser.release, self._random)
        ledger.follow()

    def filed(self, connection: Connection, cases: Register) -> list[Filed]:
        """An answer that was already recorded comes back as it was given."""
        found = []
        for sent, (case_id, row) in zip(self._sending.answers, self._done, strict=True):
            case, number = cases[case_id], row.arrival.answer
            stored = (
                stored_answers(connection, [number])[number] if number else row.answer.as_json()
            )
            place = {"k_number": sent.k_number, "row": sent.row, "file": sent.file}
            found.append(Filed(CaseAnswer.of(case, number, stored | place), case, self._batch))
        return found

    def _arrival(self, answer: Answer) -> Arrival:
        number, label = number_and_label(answer.submission.k_number)
        facts, file = Facts.of(vars(answer.submission)), storable(answer.file)
        unread = answer.error.values.get("cells") if answer.error else None
        return Arrival(
            batch=self._batch,
            file=file,
            origin=(file or self._sending.name or "").rpartition("/")[2] or None,
            source=answer.file_sha256 or self._sending.source,
            row=answer.row,
            k_number=number,
            label=label,
            specialty=self._specialties.get(facts.product_code),
            facts=facts,
            sent=facts,
            unread=hash_value(unread) if unread else None,
        )

    def _open(self, ledger: Transaction, row: _Row) -> tuple[int, _Row]:
        case_id = ledger.entries.add("cases", opened_at=now())
        return case_id, self._seal(ledger, case_id, row)

    def _file(self, ledger: Transaction, case: Case, row: _Row) -> tuple[int, _Row]:
        if not row.arrival.is_correction:
            waiting = [each.arrival for each in self._repeated.get(case.id, ())]
            row = self._scored(row, *filing.facts_to_score(row.arrival, [*case.arrivals, *waiting]))
        known = f"select id from answers where id {AMONG} and substr(identity, 1, 64) = ?"
        identity = None if row.answer.error else self._identity(row.answer)
        number = value(ledger.connection, known, to_json(case.answers), identity)
        row = _Row(replace(row.arrival, answer=number), row.answer)
        if (number or row.answer.error) and any(_repeats(row.arrival, a) for a in case.arrivals):
            self._repeated[case.id].append(row)
            return case.id, row
        self._reinstate(ledger, case.id)
        if case.withdrawn and all(row.arrival.sent not in (a.sent, a.facts) for a in case.arrivals):
            why = "Its number came in with other facts"
            casework.act(ledger, self._sending.actor, case, "reopen", reason=why)
        return case.id, self._seal(ledger, case.id, row)

    def _scored(self, row: _Row, name: str | None, facts: Facts) -> _Row:
        """The row, were it to state these facts."""
        arrival, sent = row
        if facts == arrival.sent and name == sent.submission.k_number:
            return row
        table = DataFrame([facts.as_row(name)])
        (answer,) = self._adviser.advise(submissions.read(table, self._adviser.options), True)
        doubts = [each for each in sent.warnings if each.code == "document"]
        specialty = self._specialties.get(facts.product_code)
        return _Row(
            replace(arrival, facts=facts, specialty=specialty),
            replace(answer, file=sent.file, row=sent.row, warnings=[*doubts, *answer.warnings]),
        )

    def _reinstate(self, ledger: Transaction, case_id: int) -> None:
        """What came last counts, even if it came before."""
        rows, case = self._repeated.pop(case_id, []), ledger.cases[case_id]
        answers = [each.arrival.answer for each in rows if each.arrival.answer]
        other_facts = rows and rows[-1].arrival.facts != case.latest.facts
        if other_facts or answers[-1:] not in ([], [case.answer]):
            for row in rows:
                self._seal(ledger, case_id, row)

    def _seal(self, ledger: Transaction, case_id: int, row: _Row) -> _Row:
        (arrival, answer), signed = row, self._sending.actor.signed(required=False)
        number = None if answer.error else arrival.answer or self._seal_answer(ledger, answer)
        submission = {"submission": answer.submission.as_json()}
        copied = ("batch", "file", "source", "row", "k_number", "label", "specialty", "unread")
        ledger.entries.add(
            "arrivals",
            case_id=case_id,
            arrived_at=signed.pop("acted_at"),
            sent_by=signed.pop("acted_by"),
            **signed,
            **{name: getattr(arrival, name) for name in copied},
            product_code=storable(arrival.facts.product_code),
            date_received=arrival.facts.date_received,
            facts=hash_value(arrival.facts)[:32],
            sent=None if arrival.sent == arrival.facts else to_json(arrival.sent._asdict()),
            correction=arrival.is_correction,
            answer=number,
            unscored=None if number else to_json(answer.as_json() | submission),
        )
        ledger.follow()
        return _Row(replace(arrival, answer=number), answer)

    def _identity(self, answer: Answer) -> str:
        return hash_value([*self._basis, answer.submission.as_json()])

    def _seal_answer(self, ledger: Transaction, answer: Answer) -> int:
        if not value(ledger.connection, "select 1 from models where sha256 = ?", self._model):
            learned = self._adviser.release.facts["data_date"]
            ledger.entries.add("models", sha256=self._model, tables=self._tables, data_date=learned)
        copied = ("release", "data_date", "simulated", "product_code", "date_received", "risk")
        return ledger.entries.add(
            "answers",
            recorded_at=now(),
            **{name: getattr(answer, name) for name in (*copied, "decision", "variant")},
            k_number=storable(answer.submission.k_number),
            model=self._model,
            identity=f"{self._identity(answer)}-{ledger.cases.count}",  # twins share no answer
            submission=to_json(answer.submission.as_json()),
            inputs=to_json(answer.inputs),
            answer=to_json(answer.as_json()),
        )

    def _open_batch(self, ledger: Transaction) -> int | None:
        """The same rows under the same release and record are the same batch, and complete it."""
        sending = self._sending
        if not sending.name:
            return None
        rows = [(a.name or a.source, a.sent, a.unread) for a in map(self._arrival, sending.answers)]
        contents = hash_value([self._basis, rows])
        if known := value(ledger.connection, "select id from batches where contents = ?", contents):
            return known
        signed = sending.actor.signed(required=False)
        return ledger.entries.add(
            "batches",
            recorded_at=signed.pop("acted_at"),
            sent_by=signed.pop("acted_by"),
            **signed,
            name=storable(sending.name),
            contents=contents,
        )


@lru_cache(1)  # else it is most of the work of recording one submission
def _as_stored(model: FrozenModel) -> tuple[str, str]:
    """Its hash and its tables."""
    tables = tables_to_json(model.tables)
    return hashlib.sha256(tables.encode()).hexdigest(), tables


def _repeats(new: Arrival, earlier: Arrival) -> bool:
    """A new batch lists all its rows, so there it repeats only what that batch has."""
    if new.batch not in (None, earlier.batch) or (new.is_correction and not earlier.is_correction):
        return False
    return all(getattr(new, key) == getattr(earlier, key) for key in ("k_number", "sent", "unread"))


def _require_short(answer: Answer) -> None:
    if sum(len(str(each)) for each in (answer.error, *answer.warnings)) > MAX_WARNINGS:
        raise InputError(
            f"Nothing was recorded, since the warnings on {wording.short_title(answer)} run to "
            f"over {MAX_WARNINGS:,} characters. `fda-assets score` shows them"
        )
