"""Answers go into the ledger: each under its case, and each new case into a running pilot."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.answer.answer import Answer
from fda_assets.desk.actors import Actor
from fda_assets.desk.cases import arms, casework
from fda_assets.desk.cases.answers import CaseAnswer, stored_answers
from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.entries import Facts
from fda_assets.desk.cases.filing import Arrival, Filing
from fda_assets.desk.cases.register import Transaction
from fda_assets.desk.storage.database import now, storable, tables_to_json, to_json, value
from fda_assets.warehouse.store.files import hash_value


@dataclass(frozen=True)
class Filed:
    answer: CaseAnswer
    case: Case
    batch: int | None


class Recording:
    """What one actor sends at one time. If it has a name, it is a batch."""

    def __init__(
        self, actor: Actor, adviser: Adviser, random: Random, name: str | None = None
    ) -> None:
        self._actor, self._adviser, self._random, self._name = actor, adviser, random, name
        self._tables = tables_to_json(adviser.release.model.tables)
        self._model = hashlib.sha256(self._tables.encode()).hexdigest()
        self._basis = [adviser.release.name, self._model, adviser.published.content_hash]
        codes = adviser.record.product_codes.dropna(subset="specialty")
        self._filing = Filing(dict(zip(codes.product_code, codes.specialty, strict=True)))
        self._batch: int | None = None

    def add(
        self, ledger: Transaction, answers: Sequence[Answer], corrected: Case | None = None
    ) -> list[Filed]:
        entries, actor = ledger.entries, self._actor
        self._batch = self._batch or self._open_batch(ledger, answers)
        last = value(ledger.connection, "select max(id) from answers") or 0
        kept = []
        for each in answers:
            number = None if each.error else self._keep(ledger, each)
            sent = now(), number, self._batch, actor.id, actor.verified
            result = each.as_json() | {"file_sha256": each.file_sha256}
            unread = each.error.values.get("cells") if each.error else None
            arrival = Arrival(each.submission.as_json(), result, *sent, unread)
            case = corrected.id if corrected else self._filing.case_of(ledger.connection, arrival)
            if case and not corrected:
                self._reopen(ledger, case, each)
            case = self._filing.file(entries, arrival, case)
            kept.append((each, number, case))
        ledger.cases.follow(ledger.connection)
        cases = [ledger.cases[each] for each in sorted({ledger.cases[c].id for *_, c in kept})]
        new = [each for each in cases if each.answers and min(each.answers) > last]
        arms.enrol(entries, new, ledger.cases, self._adviser.release, self._random)
        ledger.cases.follow(ledger.connection)
        stored = stored_answers(ledger.connection, [number for _, number, _ in kept if number])
        filed = []
        for each, number, case in kept:
            own = stored.get(number or 0) or each.as_json()
            place = {"k_number": each.k_number, "row": each.row, "file": each.file}
            answer = CaseAnswer.of(ledger.cases[case], number, own | place)
            filed.append(Filed(answer, ledger.cases[case], self._batch))
        return filed

    def _reopen(self, ledger: Transaction, case_id: int, answer: Answer) -> None:
        """A withdrawn case stays so, unless its number comes in with facts that it never had."""
        ledger.cases.follow(ledger.connection)
        case, facts = ledger.cases[case_id], Facts.of(answer.submission.as_json())
        if case.withdrawn and all(each.facts != facts for each in case.arrivals):
            casework.act(
                ledger, self._actor, case, "reopen", reason="Its number came in with other facts"
            )

    def _keep(self, ledger: Transaction, answer: Answer) -> int:
        """The ID of this answer, which is sealed unless it already was."""
        connection, submission = ledger.connection, answer.submission.as_json()
        identity = hash_value([*self._basis, submission])
        if known := value(connection, "select id from answers where identity = ?", identity):
            return known
        if not value(connection, "select 1 from models where sha256 = ?", self._model):
            learned = self._adviser.release.facts["data_date"]
            ledger.entries.add("models", sha256=self._model, tables=self._tables, data_date=learned)
        copied = ("release", "data_date", "simulated", "product_code", "date_received", "risk")
        return ledger.entries.add(
            "answers",
            recorded_at=now(),
            **{name: getattr(answer, name) for name in (*copied, "decision", "variant")},
            k_number=storable(answer.submission.k_number),
            model=self._model,
            identity=identity,
            submission=to_json(submission),
            inputs=to_json(answer.inputs),
            answer=to_json(answer.as_json()),
        )

    def _open_batch(self, ledger: Transaction, first: Sequence[Answer]) -> int | None:
        """The same files under the same release and record are the same batch, and complete it."""
        if not self._name:
            return None
        connection, name = ledger.connection, storable(self._name)
        changes = value(connection, "select count(*) from release_changes")
        members = [[e.submission.as_json(), None if e.row else e.file_sha256] for e in first]
        contents = hash_value([name, self._basis, changes, members])
        known = value(connection, "select id from batches where contents = ?", contents)
        return known or ledger.entries.add(
            "batches",
            recorded_at=now(),
            name=name,
            sent_by=self._actor.id,
            verified=self._actor.verified,
            contents=contents,
        )
