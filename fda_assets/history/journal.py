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

    def last_two(self) -> tuple[Entry | None, Entry]:
        """The newest entry, after the one to compare it with. Simulated and real never are."""
        *earlier, newest = self.entries()
        alike = [each for each in earlier if each.facts["simulated"] == newest.facts["simulated"]]
        return alike[-1] if alike else None, newest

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
