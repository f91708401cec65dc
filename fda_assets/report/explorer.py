"""What the policy explorer looks up. All is solved and worded here; the page only shows it."""

from typing import Any

import numpy as np
from pandas import DataFrame, Series

from fda_assets.formatting import dollar_range, fixed, is_missing, percent
from fda_assets.study.published import RATES

SLIDERS = {
    "weight": ("weight", "Weight on accepting an unsafe device"),
    "reject_unsafe": ("min_reject_unsafe", "Reject at least this share of unsafe devices"),
    "accept_safe": ("min_accept_safe", "Accept at least this share of safe devices"),
    "workload": ("max_workload", "Defer at most this share of all devices"),
}


def explorer_data(
    grid: DataFrame, chosen: Series, recall_rate: float, top: float
) -> dict[str, Any]:
    """`choices` gives a policy's index, or -1, for each position of the sliders, row-major."""
    sliders = []
    for setting, (column, label) in SLIDERS.items():
        levels = sorted(grid[column].unique().tolist())
        start = levels.index(chosen[column])
        sliders.append({"setting": setting, "label": label, "levels": levels, "start": start})
    grid = grid.sort_values([column for column, _ in SLIDERS.values()])
    feasible = grid[grid.feasible]
    numbers = feasible.groupby(["low", "high"], dropna=False, sort=False).ngroup()
    fixed_lines = [f'model = "{chosen.model}"', 'method = "exact"']
    if not is_missing(chosen.confidence):
        fixed_lines.append(f"confidence = {chosen.confidence}")
    return {
        "sliders": sliders,
        "choices": numbers.reindex(grid.index, fill_value=-1).tolist(),
        "policies": [
            _policy(row, recall_rate, top) for row in feasible[~numbers.duplicated()].itertuples()
        ],
        "fixedLines": fixed_lines,
    }


def _policy(row: Any, recall_rate: float, top: float) -> dict[str, Any]:
    texts = {
        "low": "none" if is_missing(row.low) else fixed(row.low, 4),
        "high": "none" if is_missing(row.high) else fixed(row.high, 4),
        "savings": dollar_range(row.annual_low_usd, row.annual_high_usd),
        "units": fixed(row.units, 0),
        "unknown": percent(row.unknown_quantity_share, 0),
    }
    if row.unknown_quantity_share == 1:
        texts |= {"savings": "an unknown amount", "units": "an unknown number of"}
    for rate in RATES:
        texts[f"train_{rate}"] = percent(getattr(row, rate))
        texts[f"test_{rate}"] = percent(getattr(row, f"test_{rate}"))
    shares: dict[str, float] = {}
    for group, size in (("safe", 1 - recall_rate), ("unsafe", recall_rate)):
        accepted, rejected = (getattr(row, f"test_{side}_{group}") for side in ("accept", "reject"))
        parts = {"accepted": accepted, "deferred": 1 - accepted - rejected, "rejected": rejected}
        shares |= {f"{group}_{name}": size * share for name, share in parts.items()}
    texts |= dict(zip(shares, map(str, per_thousand(list(shares.values()))), strict=True))
    low, high = np.nan_to_num(row.low / top), np.nan_to_num(row.high / top, nan=1)
    return {"texts": texts, "cuts": np.clip([low, high], 0, 1).round(4).tolist()}


def per_thousand(shares: list[float]) -> list[int]:
    """Whole numbers that add up to 1,000: the largest remainders are rounded up."""
    exact = np.nan_to_num(np.maximum(shares, 0)) * 1000
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: 1000 - counts.sum()]] += 1
    return counts.tolist()
