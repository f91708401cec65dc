"""What the pages answer from: one reading of the warehouse, replaced when that changes."""

from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import Any

from pandas import DataFrame

from fda_assets.advice.answer import watch
from fda_assets.advice.answer.inbox import Inbox
from fda_assets.config.settings import Settings
from fda_assets.desk.releases.store import open_adviser
from fda_assets.desk.service import Desk
from fda_assets.warehouse.store.warehouse import CATALOGUE
from fda_assets.workbench.directory import Directory


class LoadedWarehouse:
    """One record and one release. What is slow to compute is kept for as long as both hold."""

    def __init__(self, warehouse: Path, settings: Settings) -> None:
        self.warehouse, self.settings = warehouse, settings
        self.adviser = open_adviser(warehouse, settings.input)
        self.directory, self.inbox = Directory(self.adviser), Inbox(self.adviser, settings)

    @cached_property
    def watched(self) -> DataFrame:
        """All of them, of which the catalogue's `watch_list` keeps only the first."""
        adviser = self.adviser
        return watch.ranked(adviser.record, adviser.recalls, adviser.release.model.models)


class WarehouseLoader:
    def __init__(self, desk: Desk, settings: Settings) -> None:
        self._desk, self._lock = desk, Lock()
        self._state, self.last = self._now(), LoadedWarehouse(desk.warehouse, settings)

    def current(self) -> LoadedWarehouse:
        """Raises if the warehouse no longer opens: an old answer must not pass for a new one."""
        with self._lock:
            if (state := self._now()) != self._state:
                self.last = LoadedWarehouse(self.last.warehouse, self.last.settings)
                self._state = state
            return self.last

    def _now(self) -> tuple[Any, ...]:
        path = self._desk.warehouse / CATALOGUE
        file = path.stat() if path.is_file() else None
        published = file and (file.st_ino, file.st_mtime_ns, file.st_size)
        return published, self._desk.vault.releases.stamp()
