"""The warehouse's `history/`: a numbered folder for each refresh that changed a result.

This is the one part of a warehouse that cannot be computed again, so entries are only ever added.
"""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.warehouse import upgrades
from fda_assets.warehouse.store.files import read_json, replacing, write_json
from fda_assets.warehouse.store.warehouse import HISTORY, Warehouse

FACTS, ACCEPTED = "refresh.json", "LOST.txt"
ALWAYS_KEPT = {"refresh", "results_sha256", "simulated", "figures", "input_hashes"}


@dataclass(frozen=True)
class HistoryEntry:
    folder: Path

    @cached_property
    def facts(self) -> dict[str, Any]:
        """Empty where the file is damaged."""
        facts = read_json(self.folder / FACTS)
        is_whole = isinstance(facts, dict) and facts.keys() >= ALWAYS_KEPT
        return upgrades.entry_facts(facts) if is_whole else {}

    @property
    def number(self) -> int:
        return int(self.folder.name)

    def table(self, name: str) -> DataFrame | None:
        """None where it was not kept, or is damaged."""
        try:
            return pd.read_parquet(self.folder / f"{name}.parquet")
        except (OSError, ValueError):
            return None

    def damaged_files(self) -> list[str]:
        if not self.facts:
            return [FACTS]
        return [f"{name}.parquet" for name in self.facts["tables"] if self.table(name) is None]


class Journal:
    """The newest entry may still be staged: it is published with the report and the catalogue."""

    def __init__(self, store: Warehouse) -> None:
        self.root, self._staged = store.root / HISTORY, store.staging / HISTORY

    def entries(self) -> list[HistoryEntry]:
        """Those whose facts can be read, oldest first."""
        return [entry for entry in self._folders() if entry.facts]

    def published(self) -> list[HistoryEntry]:
        return [entry for entry in self.entries() if entry.folder.parent == self.root]

    def last_two(
        self, differing_in: str = "results_sha256"
    ) -> tuple[HistoryEntry | None, HistoryEntry]:
        """The newest entry, after the last that differs from it. Simulated never meets real."""
        *earlier, newest = self.entries()
        now = newest.facts
        for entry in reversed(earlier):
            then = entry.facts
            if then["simulated"] == now["simulated"] and then[differing_in] != now[differing_in]:
                return entry, newest
        return None, newest

    def stage(self, facts: dict[str, Any], tables: Mapping[str, DataFrame], after: int = 0) -> None:
        """Add an entry, unless the newest is whole and has the same `results_sha256`.

        `after` is the highest number ever published, so that a lost entry's is not used again.
        """
        shutil.rmtree(self._staged, ignore_errors=True)
        folders = self._folders()
        number = max([after, *(entry.number for entry in folders)]) + 1
        for newest in folders[-1:]:
            same = newest.facts.get("results_sha256") == facts["results_sha256"]
            if same and newest.number == number - 1 and not newest.damaged_files():
                return
        draft = self._staged / ".draft"
        for name, table in tables.items():
            with replacing(draft / f"{name}.parquet") as scratch:
                table.to_parquet(scratch, index=False, compression="zstd")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        write_json(
            draft / FACTS, facts | {"refresh": number, "recorded_at": now, "tables": [*tables]}
        )
        draft.rename(self._staged / f"{number:04}")

    def files(self) -> dict[str, Path]:
        """By a name that publishing does not change."""
        paths = (path for entry in self._folders() for path in entry.folder.glob("*.*"))
        return {f"{path.parent.name}/{path.name}": path for path in paths}

    def damage(self) -> str | None:
        folders = {entry.number: entry for entry in self._folders()}
        gone = [
            f"{number:04}" for number in range(1, max(folders, default=2)) if number not in folders
        ]
        broken = [
            f"{entry.folder.name}/{name}"
            for entry in folders.values()
            if not (entry.folder / ACCEPTED).exists()
            for name in entry.damaged_files()
        ]
        if not gone + broken:
            return None
        return (
            f"Missing or damaged in {HISTORY}/: {', '.join(gone + broken)}. The rest is kept. "
            f"Restore that from a backup, or accept the loss with an empty file {ACCEPTED} in the "
            "numbered folder"
        )

    def _folders(self) -> list[HistoryEntry]:
        paths = [*self.root.glob("*"), *self._staged.glob("*")]
        found = (
            HistoryEntry(path) for path in paths if path.name.isascii() and path.name.isdigit()
        )
        return sorted(found, key=lambda entry: entry.number)
