"""A stored table at a glance: its first rows, and its headline figures."""

import math
from dataclasses import dataclass
from typing import Any, Self

import pyarrow.parquet as pq

from fda_assets.common.measured import numbers
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.store.schema import Column
from fda_assets.warehouse.store.warehouse import Warehouse

WHOLE_ROWS, FIRST_ROWS, LONGEST_TEXT = 40, 10, 200


@dataclass(frozen=True)
class Preview:
    columns: list[Column]  # the key, the headline, and then the rest
    rows: list[dict[str, Any]]
    total: int
    figures: dict[str, float]

    @classmethod
    def of(cls, asset: Asset, store: Warehouse) -> Self:
        declared = {each.name: each for each in asset.columns}
        order = list(dict.fromkeys([*asset.key, *asset.headline, *declared]))
        with pq.ParquetFile(store.table_path(asset.name)) as file:
            total = file.metadata.num_rows
            size = WHOLE_ROWS if total <= WHOLE_ROWS else FIRST_ROWS
            rows = next(file.iter_batches(size)).to_pylist() if total else []
        figures = {
            " ".join([*(str(row[part]) for part in asset.key), name]): row[name]
            for row in rows
            if total == len(rows) and (asset.key or total == 1)
            for name in asset.headline
        }
        shown = [{name: _short(row[name]) for name in order} for row in rows]
        return cls([declared[name] for name in order], shown, total, numbers(figures))

    @property
    def extent(self) -> str:
        if self.total > len(self.rows):
            return f"The first {len(self.rows)} of {self.total:,} rows, rounded"
        return "The whole table, rounded" if self.rows else "The table is empty"


def _short(value: Any) -> Any:
    if isinstance(value, float):
        if not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return round(value) if abs(value) >= 1000 else float(f"{value:.4g}")
    if value is None or isinstance(value, int):
        return value
    text = str(value)
    return text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}…"
