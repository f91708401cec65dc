"""All cases in memory, kept up with the ledger. This is where a pilot's advice is hidden."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from operator import attrgetter
from sqlite3 import Connection

from fda_assets.desk.cases import arms
from fda_assets.desk.cases.case import Case, standing
from fda_assets.desk.cases.entries import Action, Draw, Entry, entries_after
from fda_assets.desk.cases.numbers import fda_number
from fda_assets.desk.errors import ConflictError, HiddenError, NotFoundError
from fda_assets.desk.storage import chain
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import storable

CASE_ID = re.compile(r"C ?([0-9]{1,15})", re.IGNORECASE)
LONGEST_HIDING = timedelta(days=365)


@dataclass(frozen=True)
class Hiding:
    """The one rule: while a hidden case waits, nobody gets advice that could be that case's."""

    cases: frozenset[int]
    numbers: frozenset[str]
    codes: frozenset[str | None]  # of those with no number, which could be any device of the code
    until: str | None  # the last day, should nobody decide them

    def __bool__(self) -> bool:
        return bool(self.cases)

    def covers(self, k_number: str | None, product_code: str | None) -> bool:
        """Whether a device of the record could be one of them."""
        return k_number in self.numbers or product_code in self.codes

    def require_open(self) -> None:
        """For advice on facts that anyone could type."""
        if self:
            raise HiddenError(
                "No advice is given outside the queue while a pilot's hidden cases wait, since it "
                f"could be theirs. That ends when they are decided, or on {self.until}"
            )


class Register:
    """The cases as of one entry of the ledger."""

    def __init__(self) -> None:
        self.count, self.seal = 0, chain.seal_of(0, chain.START)
        self.pilots: dict[int, arms.Pilot] = {}
        self._own: dict[int, Case] = {}  # each by its own entries alone
        self._shown: dict[int, Case] = {}
        self._joined_to: dict[int, int] = {}
        self._by_priority: list[Case] | None = None
        # It only grows, so copies share it, and each checks what it finds there.
        self._index: dict[Hashable, list[int]] = defaultdict(list)

    def __iter__(self) -> Iterator[Case]:
        """Without those that were joined to another."""
        return iter(self._shown.values())

    def __len__(self) -> int:
        return len(self._shown)

    def __getitem__(self, case_id: int) -> Case:
        """The case itself, or the one that it was joined to."""
        return self._shown[self._survivor(case_id)]

    def by_priority(self) -> list[Case]:
        """The highest risk first, and the unscored last."""
        if self._by_priority is None:
            self._by_priority = sorted(self, key=attrgetter("priority"), reverse=True)
        return self._by_priority

    def find(self, text: str) -> Case:
        """By a case's ID, such as C17, or by its submission's number."""
        if match := CASE_ID.fullmatch(text.strip()):
            found = [self[int(match[1])]] if self._survivor(int(match[1])) in self._shown else []
        else:
            found = self.bearing(fda_number(text))
            found = [each for each in found if not each.withdrawn] or found
        if not found:
            raise NotFoundError(
                f"There is no case {storable(text[:40])}. Give a case's ID, such as C17, or its "
                "submission's FDA number"
            )
        if found[1:]:
            names = " and ".join(each.name for each in found)
            raise ConflictError(f"{names} bear the number {found[0].k_number}: give the case's ID")
        return found[0]

    def bearing(self, number: str | None) -> list[Case]:
        return [each for each in self.known_by(("number", number)) if each.k_number == number]

    def answered_by(self, answer: int) -> Case:
        return self.known_by(("answer", answer))[0]

    def known_by(self, key: Hashable) -> list[Case]:
        """The cases that have this one of the `keys`, oldest first."""
        return [self._shown[each.id] for each in self._under(key)]

    def hiding(self) -> Hiding:
        earliest = (datetime.now(UTC) - LONGEST_HIDING).isoformat()
        waiting = [
            each
            for each in self
            if each.status == "waiting" and (each.hidden_since or "") > earliest
        ]
        last = max((each.hidden_since or "" for each in waiting), default=None)
        return Hiding(
            frozenset(each.id for each in waiting),
            frozenset(each.k_number for each in waiting if each.k_number),
            frozenset(each.product_code for each in waiting if not each.k_number),
            last and f"{datetime.fromisoformat(last) + LONGEST_HIDING:%Y-%m-%d}",
        )

    def followed(self, connection: Connection) -> "Register":
        """A copy that has the ledger's later entries too. After a restore it begins anew."""
        later = Register()
        if not chain.against_seal(connection, self.seal):
            later = copy(self)
            later._own, later._shown = self._own.copy(), self._shown.copy()
            later._joined_to = self._joined_to.copy()
        later.follow(connection)
        return later

    def follow(self, connection: Connection) -> None:
        """In place, so only for a copy that no other thread has."""
        affected, self._by_priority = set(), None
        for case_id, entries in self._gathered(entries_after(connection, self.count)).items():
            if entries:
                affected |= self._put(standing(case_id, sorted(entries, key=lambda e: e.entry)))
            else:
                self._own.pop(case_id, None)
                self._shown.pop(case_id, None)
        pilots = {each.id: each for each in arms.pilots(connection)}
        if pilots != self.pilots:
            self.pilots, affected = pilots, set(self._own)
        for case_id in sorted(affected & self._own.keys()):
            self._shown[case_id] = self._among_others(self._own[case_id])
        self.count, link = chain.head(connection)
        self.seal = chain.seal_of(self.count, link)

    def _gathered(self, new: list[Entry]) -> dict[int, list[Entry]]:
        """All entries of each case that the new ones name. One that is joined away has none."""
        gathered: dict[int, list[Entry]] = {}

        def of(case_id: int) -> list[Entry]:
            if case_id not in gathered:
                gathered[case_id] = [*self._own[case_id].entries] if case_id in self._own else []
            return gathered[case_id]

        for each in new:
            owner = self._survivor(each.case_id)
            of(owner).append(each)
            if isinstance(each, Action) and each.action == "join":
                self._joined_to[owner] = int(each.value or 0)
                of(self._survivor(owner)).extend(gathered[owner])
                gathered[owner] = []
        return gathered

    def _put(self, case: Case) -> set[int]:
        """Returns the cases on which it bears."""
        self._own[case.id], affected = case, {case.id}
        for key in keys(case):
            if case.id not in self._index[key]:
                self._index[key].append(case.id)
        return affected

    def _among_others(self, case: Case) -> Case:
        if not case.draws:
            return case
        draw = case.draws[0]
        case = replace(case, arm=draw.arm, draw=draw.id)
        if draw.arm == "hidden":
            case.blind_reviews = self._blind_reviews(case, draw)
            if self._hides(draw, case):
                return case.concealed(draw)
        return case

    def _hides(self, draw: Draw, case: Case) -> bool:
        """Until the case is decided and, if it was randomized, the pilot has stopped."""
        pilot = self.pilots[draw.pilot]
        return not (case.reviews and (pilot.design == "shadow" or pilot.stopped_at))

    def _blind_reviews(self, case: Case, draw: Draw) -> int:
        pilot = self.pilots[draw.pilot]
        during = sum(not pilot.stopped_at or each.at <= pilot.stopped_at for each in case.reviews)
        return min(len(case.reviews), 1 if pilot.design == "shadow" else max(during, 1))

    def _under(self, key: Hashable) -> list[Case]:
        found = (self._own.get(case_id) for case_id in sorted(self._index.get(key, ())))
        return [each for each in found if each and key in keys(each)]

    def _survivor(self, case_id: int) -> int:
        while case_id in self._joined_to:
            case_id = self._joined_to[case_id]
        return case_id


@dataclass(frozen=True)
class Transaction:
    """Entries to add to, with a register of its own that may follow them."""

    entries: Entries
    cases: Register

    @property
    def connection(self) -> Connection:
        return self.entries.connection


def keys(case: Case) -> set[Hashable]:
    """What a case is looked up by."""
    found: set[Hashable] = {("answer", each) for each in case.answers}
    return found | ({("number", case.k_number)} if case.k_number else set())
