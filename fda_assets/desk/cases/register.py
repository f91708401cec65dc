"""All cases in memory, kept up with the ledger. This is where a pilot's advice is hidden."""

import re
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from sqlite3 import Connection

from fda_assets.desk.cases import arms
from fda_assets.desk.cases.case import Case, standing
from fda_assets.desk.cases.entries import Action, Arrival, Draw, Entry, entries_after
from fda_assets.desk.cases.naming import fda_number, same_firm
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
        self._shown: dict[int, Case | None] = {}  # a joined one keeps its place, for a split
        self._joined_to: dict[int, int] = {}
        self._in_order: list[Case] | None = None
        # Kept up as cases change, so that a page need not look at them all.
        self.in_conflict: set[int] = set()
        self.unscored: set[int] = set()  # whose latest arrival has no answer
        self.waiting = Counter[str]()  # by `Case.advised`
        # These only grow, so copies share them. What is found in the index is checked.
        self.specialties: set[str] = set()
        self.assignees: dict[str, str | None] = {}  # each ID, with its display name
        self._index: dict[Hashable, set[int]] = defaultdict(set)

    def __iter__(self) -> Iterator[Case]:
        """Oldest first, and without those that were joined to another."""
        return (each for each in self._shown.values() if each)

    def __len__(self) -> int:
        return len(self._own)

    def __getitem__(self, case_id: int) -> Case:
        """The case itself, or the one that it was joined to."""
        case = self._shown[self._survivor(case_id)]
        assert case
        return case

    def in_order(self) -> list[Case]:
        """By `Case.place`."""
        if self._in_order is None:
            self._in_order = sorted(self, key=Case.place)
        return self._in_order

    def find(self, text: str) -> Case:
        """By a case's ID, such as C17, or by its submission's number."""
        if match := CASE_ID.fullmatch(text.strip()):
            found = [self[int(match[1])]] if self._survivor(int(match[1])) in self._own else []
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
        return [self[each.id] for each in self._under(key)]

    def twins(self, case: Case) -> list[Case]:
        """Open cases with its very facts, unless two numbers tell them apart."""
        alike = self.known_by(("device", case.facts.device)) if case.facts.predicates else []
        same = (each for each in alike if each.facts == case.facts and each.id != case.id)
        return [each for each in same if not (each.withdrawn or (each.k_number and case.k_number))]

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
            later._joined_to, later.in_conflict = self._joined_to.copy(), self.in_conflict.copy()
            later._in_order = copy(self._in_order)
            later.unscored, later.waiting = self.unscored.copy(), self.waiting.copy()
        later.follow(connection)
        later.in_order()  # once, here, and not by each of a server's first visitors
        return later

    def follow(self, connection: Connection) -> None:
        """In place, so only for a copy that no other thread has."""
        affected = set()
        gathered = self._gathered(entries_after(connection, self.count))
        for case_id, entries in sorted(gathered.items()):
            self._show(case_id, None)
            if entries:
                affected |= self._put(standing(case_id, _chained(entries)))
            else:
                self._own.pop(case_id, None)
        pilots = {each.id: each for each in arms.pilots(connection)}
        if pilots != self.pilots:
            self.pilots, affected = pilots, set(self._own)
        for case_id in sorted(each for each in affected if each in self._own):
            self._show(case_id, self._among_others(self._own[case_id]))
        self.count, link = chain.head(connection)
        self.seal = chain.seal_of(self.count, link)

    def _show(self, case_id: int, case: Case | None) -> None:
        earlier, self._shown[case_id] = self._shown.get(case_id), case
        self.in_conflict.discard(case_id)
        self.unscored.discard(case_id)
        for each, step in ((earlier, -1), (case, 1)):
            if each and each.status == "waiting":
                self.waiting[each.advised] += step
        if case and not case.latest.answer:
            self.unscored.add(case_id)
        if self._in_order is not None:  # sorting anew after each decision would slow every page
            if earlier:
                del self._in_order[bisect_left(self._in_order, earlier.place(), key=Case.place)]
            if case:
                insort(self._in_order, case, key=Case.place)
        if case and case.conflicts:
            self.in_conflict.add(case_id)
        if case and case.specialty:
            self.specialties.add(case.specialty)
        if case and case.assignee:
            self.assignees[case.assignee] = case.assignee_name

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
            if not (isinstance(each, Action) and each.other):
                continue
            if each.action == "join":
                self._joined_to[owner] = each.other
                of(self._survivor(owner)).extend(gathered[owner])
                gathered[owner] = []
            else:
                self._joined_to.pop(each.other, None)
                moved = [
                    replace(one, case_id=each.other) if one.entry in (each.moved or ()) else one
                    for one in gathered[owner]
                ]
                for side in (owner, each.other):
                    gathered[side] = [one for one in moved if self._concerns(one, side)]
        return gathered

    def _concerns(self, entry: Entry, case_id: int) -> bool:
        """A join or a split stands in the history of both cases."""
        other = entry.other if isinstance(entry, Action) else None
        return case_id in (self._survivor(entry.case_id), other and self._survivor(other))

    def _put(self, case: Case) -> set[int]:
        """Returns the cases on which it may bear."""
        self._own[case.id], affected = case, {case.id}
        for key in keys(case):
            self._index[key].add(case.id)
            if key[0] == "number" or (key[0] == "device" and case.draws):
                affected |= self._index[key]
        return affected

    def _among_others(self, case: Case) -> Case:
        """With its conflicts, its arm, and no advice that must be hidden."""
        ever = [each for each in self._under(("number", case.k_number)) if each is not case]
        bearers = [each for each in ever if each.k_number == case.k_number]
        draws = [draw for each in (case, *bearers) for draw in each.draws]
        twins = self._hidden_twins(case, is_drawn=bool(draws))
        if not (ever or draws or twins):
            return case
        holding = min(draws, key=lambda each: each.entry, default=None)
        stops = [self.pilots[each.pilot].last_entry for each in draws]
        case = replace(
            case,
            conflicts=tuple(each.id for each in bearers if not (each.withdrawn or case.withdrawn)),
            holding=holding,
            changed=max([*stops, *(each.changed for each in (case, *ever, *twins))]),
        )
        if holding and holding.arm == "hidden":
            case.blind_reviews = self._blind_reviews(case, holding)
        hiding = [each for each in (holding, *case.draws) if each and self._hides(each, case)]
        hiding += [each.draws[0] for each in twins if each.status == "waiting"]
        return case.concealed(hiding[0]) if hiding and case.answer else case

    def _hidden_twins(self, case: Case, is_drawn: bool) -> list[Case]:
        """Those whose advice its own would reveal, since it came later with much the same facts."""
        return [
            twin
            for arrival in case.arrivals
            for twin in self._under(("hidden", arrival.facts.device))
            if twin.id != case.id and twin.draws[0].entry < arrival.entry
            if not _is_another(arrival, is_drawn, twin)
        ]

    def _hides(self, draw: Draw, case: Case) -> bool:
        """Until it is decided and, if it was randomized, the pilot has stopped.

        A decision that a join brought in was on another submission.
        """
        pilot, joined = self.pilots[draw.pilot], max((e.entry for e in case.joins), default=0)
        is_decided = any(e.case_id == draw.case_id or e.entry > joined for e in case.reviews)
        is_over = pilot.design == "shadow" or pilot.stopped_at
        return draw.arm == "hidden" and not (is_decided and is_over)

    def _blind_reviews(self, case: Case, draw: Draw) -> int:
        pilot = self.pilots[draw.pilot]
        during = sum(not pilot.stopped_at or each.entry < pilot.last_entry for each in case.reviews)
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
    """Entries to add to, and the cases. Only a copy of the register may `follow` them."""

    entries: Entries
    cases: Register

    @property
    def connection(self) -> Connection:
        return self.entries.connection

    def follow(self) -> None:
        self.cases.follow(self.connection)


def keys(case: Case) -> set[tuple[Hashable, ...]]:
    """What a case is looked up by. Its numbers include those that it no longer bears."""
    found: set[tuple[Hashable, ...]] = set()
    for each in case.entries:
        if isinstance(each, Arrival):
            found |= {
                ("answer", each.answer),
                ("number", each.k_number),
                ("device", each.facts.device),
            }
            found.update(each.marks())
        elif isinstance(each, Action) and each.action == "number":
            found.add(("number", each.value))
    if case.draws and case.draws[0].arm == "hidden":
        found.update(("hidden", each.facts.device) for each in case.arrivals)
    return found - {("answer", None), ("number", None)}


def _is_another(arrival: Arrival, is_drawn: bool, twin: Case) -> bool:
    """Many real submissions repeat another's product code and predicates."""
    if arrival.is_correction or not (is_drawn or arrival.k_number):
        return False
    if is_drawn and arrival.k_number and twin.k_number:
        return True
    ours, theirs = arrival.facts, twin.facts
    if ours.applicant and theirs.applicant and not same_firm(ours.applicant, theirs.applicant):
        return True
    return len({ours.date_received, theirs.date_received} - {None}) > 1


def _chained(entries: list[Entry]) -> list[Entry]:
    """Cases that are joined again both bring their earlier join and split."""
    return [each for _, each in sorted({each.entry: each for each in entries}.items())]
