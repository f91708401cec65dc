"""The queue: every case in a few arrays, so that any filter, order and count takes a moment."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from sqlite3 import Connection
from threading import Lock

import numpy as np

from fda_assets.desk.cases import standing as cases
from fda_assets.desk.cases.standing import STATUSES, Case
from fda_assets.desk.storage import chain
from fda_assets.desk.storage.database import value, values
from fda_assets.desk.storage.vault import Vault

NONE = "none"  # in a filter: no specialty, no advice, or no assignee
ADVICE = ("reject", "defer", "accept", NONE, "hidden", "unscored")
SORTS = ("risk", "oldest", "newest", "specialty", "advice", "status", "assignee", "batch")
WAITING, DECIDED, WITHDRAWN, ABSENT = range(4)
# Entries that change no case, or only together with an entry that names it.
BESIDE_CASES = {"cases", "answers", "models", "batches", "release_changes", "milestones"}
COLUMNS = {
    **dict.fromkeys(("status", "advice"), np.int8),
    **dict.fromkeys(("specialty", "assignee", "batch", "day", "survivor"), np.int32),
    **dict.fromkeys(("changed", "needs_person"), np.bool_),
    "priority": np.float64,
}


@dataclass(frozen=True)
class View:
    """`status` is one of a case's, `changed`, or `all` for all but the withdrawn."""

    status: str = "all"
    specialty: str | None = None
    advice: str | None = None
    assignee: str | None = None
    batch: int | None = None
    since: date | None = None
    until: date | None = None
    sort: str = "risk"
    capacity: int | None = None


@dataclass(frozen=True)
class Selection:
    """The cases in view. The counts ignore the status filter."""

    ids: np.ndarray
    ranks: np.ndarray  # by ID; 0 if unscored or withdrawn
    statuses: dict[str, int]
    waiting: dict[str, int]  # by advice
    first: int  # how many of the first ranks are to be reviewed first
    beyond: int  # how many others wait for a person
    specialties: list[str]
    assignees: list[str]
    seal: str


class Board:
    def __init__(self, vault: Vault) -> None:
        self._vault, self._lock = vault, Lock()
        self._clear()

    @contextmanager
    def showing(self, view: View) -> Iterator[tuple[Connection, Selection]]:
        """With the ledger as it stood at the moment of the selection."""
        with ExitStack() as stack:
            with self._lock:
                connection = stack.enter_context(self._vault.reading())
                self._follow(connection)
                selection = self._select(view)
            yield connection, selection

    def _clear(self) -> None:
        self._count, self._seal = 0, chain.seal_of(0, chain.START)
        self._columns: dict[str, np.ndarray] = {n: np.zeros(0, kind) for n, kind in COLUMNS.items()}
        self._codes: dict[str, dict[str, int]] = {"specialty": {NONE: 0}, "assignee": {NONE: 0}}
        self._batches: dict[int, np.ndarray] = {}
        self._by_priority = np.zeros(0, int)

    def _follow(self, connection: Connection) -> None:
        count, link = chain.head(connection)
        if (seal := chain.seal_of(count, link)) == self._seal:
            return
        changed = self._changed(connection)
        if changed is None:
            self._clear()
        size = (value(connection, "select max(id) from cases") or 0) + 1
        if (more := size - len(self._columns["status"])) > 0:
            for name, column in self._columns.items():
                blank = ABSENT if name == "status" else 0
                self._columns[name] = np.pad(column, (0, more), constant_values=blank)
        arrived = """select batch, group_concat(distinct case_id) from chain
            cross join arrivals a on a.id = chain.row
            where entry > ? and +kind = 'arrivals' and batch is not null group by batch"""
        for batch, ids in connection.execute(arrived, [self._count]).fetchall():
            members = np.array(ids.split(","), dtype=int)
            self._batches[batch] = np.union1d(self._batches.get(batch, members), members)
        priority = self._columns["priority"]
        before = priority.copy()
        self._put(
            cases.every_case(connection) if changed is None else cases.in_order(connection, changed)
        )
        if more > 0 or not np.array_equal(before, priority):
            self._by_priority = np.argsort(-priority, kind="stable")
        self._count, self._seal = count, seal

    def _changed(self, connection: Connection) -> list[int] | None:
        """The cases that new entries name, or None if any case may have changed."""
        if not self._count or chain.against_seal(connection, self._seal):
            return None
        ids = set()
        kinds = values(connection, "select distinct +kind from chain where entry > ?", self._count)
        for kind in set(kinds) - BESIDE_CASES:
            if "case_id" not in values(connection, "select name from pragma_table_info(?)", kind):
                return None
            named = f"""select case_id from chain cross join "{kind}" t on t.rowid = chain.row
                where chain.entry > ? and +chain.kind = ?"""
            ids.update(values(connection, named, self._count, kind))
        return sorted(ids)

    def _put(self, found: Iterable[Case]) -> None:
        columns = self._columns
        for case in found:
            advice = "hidden" if case.hidden else case.advice or NONE
            cells = {
                "status": STATUSES.index(case.status),
                "advice": ADVICE.index(advice if case.answer else "unscored"),
                "batch": case.batch or 0,
                "day": date.fromisoformat(case.day).toordinal(),
                "survivor": case.id,
                "changed": case.advice_changed,
                "needs_person": case.needs_person,
                "priority": -np.inf if case.priority is None else case.priority,
            }
            for name, codes in self._codes.items():
                cells[name] = codes.setdefault(getattr(case, name) or NONE, len(codes))
            for name, cell in cells.items():
                columns[name][case.id] = cell
            for member in case.members[1:]:
                columns["status"][member], columns["survivor"][member] = ABSENT, case.id

    def _select(self, view: View) -> Selection:
        """Masks are counted where they lie, since putting one in order costs twenty times more."""
        columns, kept, order = self._columns, self._matching(view), self._by_priority
        masks = {name: kept & (columns["status"] == code) for code, name in enumerate(STATUSES)}
        masks["changed"] = masks["decided"] & columns["changed"]
        counts = {name: _count(mask) for name, mask in masks.items()}
        advised = {name: columns["advice"] == code for code, name in enumerate(ADVICE)}
        waiting = {name: _count(masks["waiting"] & mask) for name, mask in advised.items()}
        live = ["waiting"] if view.status == "waiting" else ["waiting", "decided"]
        shown = live if view.status == "all" else [view.status]
        ordered = {name: order.compress(masks[name].take(order)) for name in {*live, *shown}}
        ranks, ranked = np.zeros(len(kept), np.int32), 0
        for name in live:
            scored = _count(masks[name] & ~advised["unscored"])  # they stand before the others
            ranks[ordered[name][:scored]] = np.arange(ranked + 1, ranked + scored + 1, dtype="i4")
            ranked += scored
        first = min(view.capacity or 0, counts["waiting"] - waiting["unscored"])
        needy = masks["waiting"] & columns["needs_person"]
        return Selection(
            self._sorted(np.concatenate([ordered[name] for name in shown]), view.sort),
            ranks,
            counts | {"all": counts["waiting"] + counts["decided"]},
            waiting,
            first,
            _count(needy) - _count(needy[ordered["waiting"][:first]]),
            sorted(set(self._codes["specialty"]) - {NONE}),
            sorted(set(self._codes["assignee"]) - {NONE}),
            self._seal,
        )

    def _matching(self, view: View) -> np.ndarray:
        columns = self._columns
        kept = columns["status"] != ABSENT
        for name, codes in self._codes.items():
            if wanted := getattr(view, name):
                kept &= columns[name] == codes.get(wanted, -1)
        if view.advice:
            kept &= columns["advice"] == ADVICE.index(view.advice)
        if view.since:
            kept &= columns["day"] >= view.since.toordinal()
        if view.until:
            kept &= columns["day"] <= view.until.toordinal()
        if view.batch:
            within = np.zeros_like(kept)
            within[columns["survivor"].take(self._batches.get(view.batch, np.zeros(0, int)))] = True
            kept &= within
        return kept

    def _sorted(self, ids: np.ndarray, sort: str) -> np.ndarray:
        """Equals stay in the order of rank."""
        if sort in ("risk", "status") or not ids.size:
            return ids
        keys = self._columns["day" if sort in ("oldest", "newest") else sort].take(ids)
        if sort in self._codes:
            names = list(self._codes[sort])
            places = np.argsort(sorted(range(len(names)), key=lambda i: (not i, names[i].lower())))
            keys = places.astype(np.int32).take(keys)
        keys = keys.max() - keys if sort in ("newest", "batch") else keys - keys.min()
        narrow = keys.astype(np.min_scalar_type(keys.max()))  # NumPy sorts up to 16 bits by radix
        return ids.take(np.argsort(narrow, kind="stable"))


def _count(mask: np.ndarray) -> int:
    return int(np.count_nonzero(mask))
