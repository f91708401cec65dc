"""What the pages answer from: one reading of the warehouse, replaced when that changes."""

from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

from pandas import DataFrame

from fda_assets.advice.answer import watch
from fda_assets.advice.answer.adviser import Result
from fda_assets.advice.answer.inbox import Inbox
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import Settings
from fda_assets.desk.cases.ledger import Ledger
from fda_assets.desk.cases.queue import Board, View
from fda_assets.desk.monitoring.outcomes import Known
from fda_assets.desk.monitoring.performance import Live
from fda_assets.desk.releases.store import Releases, open_adviser
from fda_assets.desk.storage.vault import Vault
from fda_assets.predicates import portfolio
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.warehouse.store.warehouse import CATALOGUE, Warehouse
from fda_assets.workbench.directory import Directory


class LoadedWarehouse:
    """One record and one release. What is slow to compute is kept for as long as both hold."""

    def __init__(self, warehouse: Path, settings: Settings, board: Board) -> None:
        self.warehouse, self.settings, self.board = warehouse, settings, board
        self.adviser = open_adviser(warehouse, settings.input)
        self.directory, self.inbox = Directory(self.adviser), Inbox(self.adviser, settings)
        self.ledger, self.releases = Ledger(warehouse), Releases(warehouse)
        self.alerts = lru_cache(32)(self._alerts)
        self._live = lru_cache(1)(self._measured)

    @cached_property
    def watched(self) -> DataFrame:
        """All of them, of which the catalogue's `watch_list` keeps only the first."""
        adviser = self.adviser
        return watch.ranked(adviser.record, adviser.recalls, adviser.release.model.models)

    def live(self) -> tuple[DataFrame, DataFrame, int]:
        """By release and by month, as of now; and how many cases are left out as hidden."""
        return self._live(self.ledger.state())

    def _measured(self, _state: str) -> tuple[DataFrame, DataFrame, int]:
        stored = self.adviser.stored
        live = Live(self.ledger, Known.of(stored), with_hidden=False)
        performance = live.performance(self.releases, stored.candidate.facts["targets"])
        return performance, live.months(), live.hidden

    def _alerts(self, numbers: frozenset[str]) -> list[Result]:
        journal = Journal(Warehouse(self.warehouse))
        adviser = self.adviser
        return plain_rows(portfolio.alerts(numbers, adviser.record, adviser.recalls, journal))


class WarehouseLoader:
    def __init__(self, warehouse: Path, settings: Settings) -> None:
        self._warehouse, self._settings, self._lock = warehouse, settings, Lock()
        self._vault = Vault(warehouse)
        self._board = Board(self._vault)
        with suppress(PipelineError, OSError), self._board.showing(View()):
            pass  # read now, so that the first visitor need not wait; a fault shows on the page
        self._state, self.last = self._now(), LoadedWarehouse(warehouse, settings, self._board)

    def current(self) -> LoadedWarehouse:
        """Raises if the warehouse no longer opens: an old answer must not pass for a new one."""
        with self._lock:
            if (state := self._now()) != self._state:
                self._state, self.last = (
                    state,
                    LoadedWarehouse(self._warehouse, self._settings, self._board),
                )
            return self.last

    def _now(self) -> tuple[Any, ...]:
        path = self._warehouse / CATALOGUE
        file = path.stat() if path.is_file() else None
        published = file and (file.st_ino, file.st_mtime_ns, file.st_size)
        return published, self._vault.releases.stamp()
