"""The desk's one door. Commands, pages and the API all come through it, with an actor.

It checks the actor's role, and takes every case from the register, which hides what a pilot hides.
"""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random, SystemRandom
from sqlite3 import Connection
from threading import Lock
from typing import Any

from pandas import DataFrame

from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.answer.answer import Answer
from fda_assets.advice.release import CANDIDATE, FrozenModel
from fda_assets.common.errors import InputError, PipelineError
from fda_assets.desk.actors import DECIDERS, EVERY_ROLE, LEADS, Actor, Roles
from fda_assets.desk.cases import answers, casework, queue, triage
from fda_assets.desk.cases.arms import Pilot
from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.entries import Facts
from fda_assets.desk.cases.history import CaseFile, case_file
from fda_assets.desk.cases.naming import fda_number
from fda_assets.desk.cases.queue import CasePage, Line, Queue, View
from fda_assets.desk.cases.recording import Filed, Recording, Sending
from fda_assets.desk.cases.register import CASE_ID, Hiding, Register, Transaction
from fda_assets.desk.errors import NoReleaseError, StaleError
from fda_assets.desk.storage import chain
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import (
    AMONG,
    MAX_REASON,
    optional_text,
    rows,
    to_json,
    value,
    values,
)
from fda_assets.desk.storage.vault import Vault, Verdict

Row = dict[str, Any]
AT_ONCE = 500  # few enough that a reviewer's decision does not wait long for an upload

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Deed:
    id: int
    kind: str
    subject: str
    details: Row
    note: str | None
    acted_at: str
    acted_by: str
    by_name: str | None
    verified: bool


class Desk:
    """Threads may share one. It keeps the cases in memory, so a server makes only one."""

    def __init__(self, warehouse: Path | str, random: Random | None = None) -> None:
        """Only a simulation gives `random`: a real pilot's draws have no seed to be known."""
        self.vault, self._random = Vault(warehouse), random or SystemRandom()
        self.warehouse = self.vault.root
        self._cases, self._following = Register(), Lock()
        self._lines: dict[int, Line] = {}

    # For releases, pilots, monitoring and tokens.

    @contextmanager
    def reading(self) -> Iterator[tuple[Connection, Register]]:
        """The ledger and its cases at one moment."""
        earlier = self._cases  # taken first, so that it is of no later moment than the connection
        with self.vault.reading() as connection:
            yield connection, self._up_to_date(earlier, connection)

    @contextmanager
    def writing(self, actor: Actor, roles: Roles) -> Iterator[Entries]:
        """One transaction, for an actor who has a name and one of these roles."""
        actor.require(roles)
        actor.signed()
        with self.vault.writing() as entries:
            yield entries

    @contextmanager
    def changing_release(self, actor: Actor, name: str, note: str | None) -> Iterator[Connection]:
        """Puts this release in force. An approval first adds it to `releases`, in the block."""
        actor.require(LEADS)
        signed, note = actor.signed(), optional_text(note, "the note", MAX_REASON)
        with self.vault.changing_releases() as connection:
            yield connection
            connection.execute(
                "insert into changes values (null, :acted_at, :name, :acted_by, :note, :by_name, "
                ":verified)",
                signed | {"name": name, "note": note},
            )

    def release_changes(self) -> list[Row]:
        return self.vault.release_changes()

    def deeds(self, *kinds: str) -> list[Deed]:
        """What `Entries.add_deed` has sealed, oldest first."""
        with self.vault.reading() as connection:
            sql = f"select * from deeds where kind {AMONG} order by id"
            found = rows(connection, sql, to_json(kinds))
        return [Deed(**row | {"details": json.loads(row["details"])}) for row in found]

    def require_release(self, adviser: Adviser) -> None:
        """The candidate moves with each run, so nothing real may rest on it."""
        if adviser.release.name == CANDIDATE and not adviser.simulated:
            raise NoReleaseError(
                "Real submissions are recorded only under an approved release, and none is in "
                "force. Approve one on the Release page, or with `fda-assets release approve NAME "
                f"--by WHO --warehouse {self.warehouse}`"
            )

    def hiding(self) -> Hiding:
        with self.reading() as (_, cases):
            return cases.hiding()

    def pilots(self) -> list[Pilot]:
        """Oldest first."""
        with self.reading() as (_, cases):
            return list(cases.pilots.values())

    def models(self) -> dict[str, tuple[str, FrozenModel]]:
        with self.vault.reading() as connection:
            return answers.models(connection)

    def seal(self) -> str:
        return self.vault.seal()

    def verify(self, seal: str | None = None) -> Verdict:
        return self.vault.verify(seal)

    # Reading cases.

    def case(self, actor: Actor, name: str) -> CaseFile:
        """By its ID, such as C17, or by its submission's number."""
        with self._reading(actor) as (connection, cases):
            return case_file(connection, cases, cases.find(name))

    def cases(self, actor: Actor, view: View) -> list[Case]:
        """Oldest first."""
        with self._reading(actor) as (_, cases):
            return queue.with_status(queue.matching(list(cases), view), view.status)

    def page(
        self,
        actor: Actor,
        view: View,
        after: str | None = None,
        limit: int = 100,
        changed_since: str | None = None,
    ) -> CasePage:
        """Oldest first, after the case `after`. With a seal, only those that changed since it."""
        if not (last := CASE_ID.fullmatch(after or "C0")):
            raise InputError("`after` is a case's ID, such as the last page's `next`")
        with self._reading(actor) as (connection, cases):
            since = chain.parsed_seal(changed_since)[0] if changed_since else 0
            if changed_since and (problem := chain.against_seal(connection, changed_since)):
                raise StaleError(f"Read all cases anew. The ledger was restored: {problem}")
            later = [each for each in cases if each.id > int(last[1]) and each.changed > since]
            found = queue.with_status(queue.matching(later, view), view.status)
        following = found[limit - 1].name if len(found) > limit else None
        return CasePage([each.summary() for each in found[:limit]], following, cases.seal)

    def queue(self, actor: Actor, view: View, page: int, size: int) -> Queue:
        """The last page stands in for any beyond it."""
        with self._reading(actor) as (connection, cases):
            selection = queue.select(cases, view)
            start = min(page - 1, max(len(selection.cases) - 1, 0) // size) * size
            return Queue(
                selection,
                queue.lines(connection, selection, slice(start, start + size), self._lines),
                None if view.batch is None else queue.batch(connection, view.batch),
                queue.failed_in(view.batch, cases) if view.batch else [],
                queue.newest_batches(connection),
                sorted(cases.specialties),
                sorted(cases.assignees.copy().items()),
                sorted(cases.in_conflict),
                not cases,
                cases.seal,
            )

    def sheet(self, actor: Actor, view: View) -> DataFrame:
        """The whole view, as of one moment."""
        with self._reading(actor) as (connection, cases):
            if view.batch is not None:
                queue.batch(connection, view.batch)
            selection = queue.select(cases, view)
            parts = (slice(at, at + AT_ONCE) for at in range(0, len(selection.cases), AT_ONCE))
            lines = (
                line for part in parts for line in queue.lines(connection, selection, part, {})
            )
            return triage.as_sheet(lines, cases.seal)

    def is_simulated(self) -> bool:
        with self.vault.reading() as connection:
            return bool(value(connection, "select simulated from answers limit 1"))

    # Reading answers, for an audit.

    def answer(self, actor: Actor, answer_id: int | str) -> Row:
        with self._reading(actor) as (connection, cases):
            number = answers.answer_id(connection, answer_id)
            return answers.seen(cases.answered_by(number), answers.as_recorded(connection, number))

    def answers(self, actor: Actor, submission: str | None = None) -> Iterator[Row]:
        """Oldest first. A submission's include those from before its case had this number."""
        number = submission and fda_number(submission)
        with self._reading(actor) as (connection, cases):
            for row in answers.listed(connection):
                case = cases.answered_by(row["id"])
                names = {row["k_number"], case.k_number, case.name}
                if not submission or (number or submission) in names:
                    yield answers.seen(case, row)

    def replay(self, actor: Actor, ids: Sequence[int | str] = ()) -> tuple[int, list[int]]:
        """How many answers were computed again, by default all, and which of them differ."""
        actor.require(EVERY_ROLE)
        with self.vault.reading(checked=False) as connection:
            numbers = [answers.answer_id(connection, each) for each in ids]
            numbers = numbers or values(connection, "select id from answers order by id")
            return len(numbers), answers.replay(connection, numbers)

    # Changing cases.

    def record(
        self,
        actor: Actor,
        adviser: Adviser,
        sent: Iterable[Answer],
        batch: str | None = None,
        source: str | None = None,
    ) -> list[Filed]:
        """Each answer with its ID and case. Sending the same again changes nothing.

        Rows that have no file and no label are known again only by `source`, the sender's own key.
        """
        actor.require(LEADS)
        self.require_release(adviser)
        given = list(sent)
        recording = Recording(Sending(actor, given, batch, source), adviser, self._random)
        seals: list[str] = []  # after each part
        try:
            for start in range(0, len(given), AT_ONCE):
                with self._transaction() as ledger:
                    if seals and chain.against_seal(ledger.connection, seals[-1]):
                        seals = [s for s in seals if not chain.against_seal(ledger.connection, s)]
                        raise StaleError("The ledger was restored meanwhile")
                    recording.add(ledger, given[start : start + AT_ONCE])
                seals.append(ledger.cases.seal)
        except (PipelineError, OSError, KeyboardInterrupt) as error:
            count = min(len(seals) * AT_ONCE, len(given))
            state = f"{count:,} of {len(given):,} submissions are recorded: send them all again"
            if isinstance(error, KeyboardInterrupt):
                log.warning("Interrupted. %s", state)
                raise
            kind = type(error) if isinstance(error, PipelineError) else PipelineError
            raise kind(f"{error}. {state}") from None
        with self.reading() as (connection, cases):
            if seals and chain.against_seal(connection, seals[-1]):
                raise StaleError("The ledger was restored meanwhile: send the submissions again")
            return recording.filed(connection, cases)

    def correct(
        self,
        actor: Actor,
        adviser: Adviser,
        name: str,
        facts: Mapping[str, Any],
        seen: str | None = None,
    ) -> None:
        """Scores these facts, which take the place of the case's own."""
        self.require_release(adviser)
        actor.require(LEADS)
        actor.signed()
        with self._transaction() as ledger:
            casework.require_open(case := ledger.cases.find(name))
            named = {**facts, "k_number": case.k_number or case.label}
            answer = adviser.advise_one(named, allow_unknown=True)
            if Facts.of(vars(answer.submission)) != case.facts:
                casework.require_unchanged(seen, case)
            Recording(Sending(actor, [answer]), adviser, self._random).add(ledger, [answer], case)

    def decide(
        self,
        actor: Actor,
        name: str,
        decision: str,
        reason: str,
        answer: int | None = None,
        seen: str | None = None,
    ) -> CaseFile:
        return self.case(actor, self.add_decision(actor, name, decision, reason, answer, seen).name)

    def add_decision(
        self,
        actor: Actor,
        name: str,
        decision: str,
        reason: str,
        answer: int | None = None,
        seen: str | None = None,
    ) -> Case:
        """Returns the case as it was before.

        It is held if the `answer` that was read, or the version `seen`, no longer stands.
        """
        with self._changing(actor, DECIDERS) as ledger:
            case = ledger.cases.find(name)
            casework.decide(ledger, actor, case, decision, reason, answer, seen)
        return case

    def decide_on(self, actor: Actor, answer_id: int | str, decision: str, reason: str) -> None:
        """On this answer, even if its case has a later one."""
        with self._changing(actor, DECIDERS) as ledger:
            number = answers.answer_id(ledger.connection, answer_id)
            case = ledger.cases.answered_by(number)
            casework.add_review(ledger.entries, case, actor, decision, reason, number)

    def assign(self, actor: Actor, names: Sequence[str], to: Actor | None) -> int:
        """All or none. Returns how many cases were named."""
        with self._changing(actor, LEADS) as ledger:
            cases = {case.id: case for case in map(ledger.cases.find, names)}
            casework.assign(ledger, actor, list(cases.values()), to)
        return len(cases)

    # Each of these is held if its cases are no longer in the `casework.state_of` that was `seen`.

    def give_number(
        self, actor: Actor, adviser: Adviser, name: str, text: str, seen: str | None = None
    ) -> None:
        """If its old number had misled the adviser, it is scored again."""
        with self._changing(actor, LEADS) as ledger:
            case = ledger.cases.find(name)
            casework.give_number(ledger, actor, adviser, case, text, seen)
        if self.case(actor, case.name).rests_on_old_number:
            with suppress(InputError):  # the case then says that it is still to be done
                self.correct(actor, adviser, case.name, case.facts.as_row(None))

    def join(
        self, actor: Actor, name: str, other: str, reason: str, seen: str | None = None
    ) -> None:
        with self._changing(actor, LEADS) as ledger:
            first, second = ledger.cases.find(name), ledger.cases.find(other)
            casework.join(ledger, actor, first, second, reason, seen)

    def split(self, actor: Actor, name: str, reason: str, seen: str | None = None) -> None:
        with self._changing(actor, LEADS) as ledger:
            casework.split(ledger, actor, ledger.cases.find(name), reason, seen)

    def set_withdrawn(
        self, actor: Actor, name: str, withdrawn: bool, reason: str, seen: str | None = None
    ) -> None:
        with self._changing(actor, LEADS) as ledger:
            casework.set_withdrawn(ledger, actor, ledger.cases.find(name), withdrawn, reason, seen)

    def _reading(self, actor: Actor) -> AbstractContextManager[tuple[Connection, Register]]:
        actor.require(EVERY_ROLE)
        return self.reading()

    @contextmanager
    def _changing(self, actor: Actor, roles: Roles) -> Iterator[Transaction]:
        """For a deed that only looks at the register, and so needs no copy of it."""
        with self.writing(actor, roles) as entries:
            yield Transaction(entries, self._up_to_date(self._cases, entries.connection))

    @contextmanager
    def _transaction(self) -> Iterator[Transaction]:
        """On a copy of the register, so that no reader sees what may yet be rolled back."""
        with self.vault.writing() as entries:
            ledger = Transaction(entries, self._cases.followed(entries.connection))
            yield ledger
        self._cases = ledger.cases

    def _up_to_date(self, cases: Register, connection: Connection) -> Register:
        seal = chain.seal_of(*chain.head(connection))
        with self._following:  # so that many readers share the work
            if (latest := self._cases).seal == seal:
                return latest
            self._cases = cases = cases.followed(connection)
        return cases
