"""The warehouse's `history/`: a numbered folder for each refresh that changed a result.

This is the one part of a warehouse that cannot be computed again, so entries are only ever added.
"""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.errors import PipelineError
from fda_assets.store.files import read_json, replacing, write_json


@dataclass(frozen=True)
class Entry:
    folder: Path

    @property
    def facts(self) -> dict[str, Any]:
        if facts := read_json(self.folder / "refresh.json"):
            return facts
        raise PipelineError(f"{self.folder} is damaged: restore it, or move it out of the history")

    def table(self, name: str) -> DataFrame:
        return pd.read_parquet(self.folder / f"{name}.parquet")


class Journal:
    def __init__(self, warehouse_dir: Path) -> None:
        self.root = warehouse_dir / "history"

    def entries(self) -> list[Entry]:
        folders = (path for path in self.root.glob("*") if path.name.isdigit())
        return [Entry(path) for path in sorted(folders, key=lambda path: int(path.name))]

    def last_two(self, differing_in: str = "results_sha256") -> tuple[Entry | None, Entry]:
        """The newest entry, after the last that differs from it. Simulated never meets real."""
        *earlier, newest = self.entries()
        now = newest.facts
        for entry in reversed(earlier):
            then = entry.facts
            if then["simulated"] == now["simulated"] and then[differing_in] != now[differing_in]:
                return entry, newest
        return None, newest

    def record(self, facts: dict[str, Any], tables: Mapping[str, DataFrame]) -> None:
        """Add an entry, unless the newest has the same `results_sha256`."""
        entries = self.entries()
        if entries and entries[-1].facts["results_sha256"] == facts["results_sha256"]:
            return
        number = int(entries[-1].folder.name) + 1 if entries else 1
        draft = self.root / ".draft"
        shutil.rmtree(draft, ignore_errors=True)
        for name, table in tables.items():
            with replacing(draft / f"{name}.parquet") as scratch:
                table.to_parquet(scratch, index=False, compression="zstd")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        write_json(draft / "refresh.json", facts | {"refresh": number, "recorded_at": now})
        draft.rename(self.root / f"{number:04}")
