"""A warehouse folder: where its files lie, its format version and its lock."""

import json
import logging
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from fda_assets.common.errors import InputError
from fda_assets.warehouse.store.files import read_json, replacing, write_json, write_text
from fda_assets.warehouse.store.schema import to_frame

FORMAT_VERSION = 1
CATALOGUE, REPORT, HISTORY, IDENTITY = "fda.duckdb", "report.html", "history", "warehouse.json"
SETTINGS = "last-settings.json"
CLIENT_LOG = f"{CATALOGUE}.wal"
SCRATCH = re.compile(r"\.(.+)\.\d+\.tmp(\.wal)?")

log = logging.getLogger(__name__)


class Warehouse:
    def __init__(self, root: Path) -> None:
        self.root = root
        # Results wait in the first folder. Renaming it to the second commits them all at once.
        self.staging, self._committed = root / ".staged", root / ".publishing"
        if root.exists() and not root.is_dir():
            raise InputError(f"{root} is a file: give --warehouse a folder")
        if self.identity.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise InputError(
                f"{root} has format {self.identity['format_version']}, and this release reads "
                f"format {FORMAT_VERSION}: upgrade fda-assets"
            )

    @property
    def identity(self) -> dict[str, Any]:
        """Empty where the file is missing or damaged."""
        found = read_json(self.root / IDENTITY)
        whole = isinstance(found, dict) and isinstance(found.get("format_version"), int)
        return found if whole else {}

    def claim(self, source: str) -> None:
        identity = {"format_version": FORMAT_VERSION, "source": source}
        if self.identity != identity:
            write_json(self.root / IDENTITY, identity)

    @property
    def last_settings(self) -> dict[str, Any] | None:
        """Those of the last run that computed anything, without secrets, and its `directory`."""
        return read_json(self.root / SETTINGS)

    def remember(self, settings: dict[str, Any]) -> None:
        write_text(
            self.root / SETTINGS, json.dumps(settings, indent=1)
        )  # scenarios keep their order

    def table_path(self, name: str) -> Path:
        return self.root / "tables" / f"{name}.parquet"

    def note_path(self, name: str) -> Path:
        return self.root / "notes" / f"{name}.json"

    def failure_path(self, name: str) -> Path:
        return self.root / "notes" / f"{name}.failure.json"

    def note(self, name: str) -> dict[str, Any]:
        """What an asset was last computed from, with its checks and charts."""
        return read_json(self.note_path(name)) or {}

    def read_arrow(self, name: str) -> pa.Table:
        import pyarrow.parquet as pq

        with pq.ParquetFile(self.table_path(name)) as file:
            return file.read()

    def read(self, name: str) -> pd.DataFrame:
        return to_frame(self.read_arrow(name))

    def write(self, name: str, table: pa.Table) -> None:
        import pyarrow.parquet as pq

        with replacing(self.table_path(name)) as scratch:
            pq.write_table(table, scratch, compression="zstd")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait until no other run writes here. The system frees the lock of a killed run."""
        from filelock import FileLock, Timeout

        self.root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.root / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.warning("Another run is writing to %s; waiting for it to finish", self.root)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def newest(self, file_name: str) -> Path:
        """A published file, or its successor that waits to be published."""
        staged = self.staging / file_name
        return staged if staged.exists() else self.root / file_name

    def publish(self) -> None:
        """Put the staged catalogue, history entry and report in place, all or none."""
        (self.root / HISTORY).mkdir(exist_ok=True)
        try:
            self.staging.rename(self._committed)
            self._finish_publishing()
        except KeyboardInterrupt:
            self._finish_publishing()
            raise

    def recover(self) -> None:
        """Finish what a killed run committed, and remove what it half wrote. Needs the lock."""
        self._finish_publishing()
        own = (CATALOGUE, REPORT, IDENTITY, SETTINGS)
        for folder in (self.root, self.root / "tables", self.root / "notes", self.staging):
            for path in folder.glob(".*.tmp*"):
                scratch = SCRATCH.fullmatch(path.name)
                if scratch and (folder != self.root or scratch[1] in own):
                    path.unlink()

    def _finish_publishing(self) -> None:
        """Only renames are left, which need no room on the disk."""
        if (client_log := self.root / CLIENT_LOG).exists():
            # DuckDB replays it onto whichever file has the catalogue's name.
            aside = client_log.replace(self.root / f"set-aside-{time.time_ns()}.wal")
            log.warning("A client wrote to %s. Its changes are left out, in %s", CATALOGUE, aside)
        if not self._committed.is_dir():
            return
        entries = [f"{HISTORY}/{path.name}" for path in self._committed.glob(f"{HISTORY}/[0-9]*")]
        for name in (CATALOGUE, *entries, REPORT):
            if (self._committed / name).exists():
                (self._committed / name).replace(self.root / name)
        shutil.rmtree(self._committed)
