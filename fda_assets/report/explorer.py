"""What the policy explorer looks up. All is solved and worded here; the page only shows it."""

import json
import shlex
from typing import Any

import numpy as np
from pandas import Series

from fda_assets.common.formatting import dollar_range, fixed, is_missing, percent
from fda_assets.report.changes import bearing
from fda_assets.report.charts import style
from fda_assets.report.charts.policy import HISTOGRAM_BOX, risk_histogram
from fda_assets.report.headline import StudyHeadline
from fda_assets.report.published import PublishedResults
from fda_assets.report.trial import TARGETS
from fda_assets.study.paper import RATES

SLIDERS = {
    "weight": ("weight", "Weight on accepting an unsafe device"),
    "reject_unsafe": ("min_reject_unsafe", "Unsafe devices to reject, at least"),
    "accept_safe": ("min_accept_safe", "Safe devices to accept, at least"),
    "workload": ("max_workload", "All devices to defer, at most"),
}


def explorer(published: PublishedResults, study: StudyHeadline) -> dict[str, Any]:
    """`choices` gives a policy's index, or -1, for each position of the sliders, row-major."""
    grid, top = published.read("policy_grid"), study.test.risk.quantile(0.995)
    sliders = []
    for setting, (column, label) in SLIDERS.items():
        levels = sorted(grid[column].unique().tolist())
        start = levels.index(study.thresholds[column])
        sliders.append({"setting": setting, "label": label, "levels": levels, "start": start})
    grid = grid.sort_values([column for column, _ in SLIDERS.values()])
    feasible = grid[grid.feasible]
    numbers = feasible.groupby(["low", "high"], dropna=False, sort=False).ngroup()
    distinct, recall_rate = feasible[~numbers.duplicated()], study.test.recalled.mean()
    with style.styled():
        histogram = style.to_svg(risk_histogram(study.test, top), simulated=published.simulated)
    settings = published.entry(of_study=True).get("settings")
    return {
        "histogram": histogram,
        "box": HISTOGRAM_BOX,
        "settings_known": settings is not None,
        "data": {
            "sliders": sliders,
            "choices": numbers.reindex(grid.index, fill_value=-1).tolist(),
            "policies": [_policy(row, recall_rate, top) for row in distinct.itertuples()],
            "command": _command(published, settings or {}, study.thresholds),
        },
    }


def _command(published: PublishedResults, settings: dict[str, Any], chosen: Series) -> str:
    """The source and each setting off its default. The page adds the sliders and its own folder."""
    source = published.store.identity.get("source", published.source)
    words = ["fda-assets", "run", "--source", source]
    stated = {"model": chosen.model, "confidence": chosen.confidence, "method": "exact"}
    policy = settings.get("policy", {}) | stated
    # The advice's limits may be newer than the study's last whole run, and must stay.
    limits = published.entry().get("settings", {}).get("advice", {})
    defaults = bearing({})
    for name, value in bearing(settings | {"policy": policy, "advice": limits}).items():
        is_slider = name.removeprefix("policy.") in SLIDERS
        if value != defaults.get(name) and not (is_slider or is_missing(value)):
            words += ["--set", f"{name}={json.dumps(value, ensure_ascii=False)}"]
    return shlex.join([*words, "--method", "exact"])


def _policy(row: Any, recall_rate: float, top: float) -> dict[str, Any]:
    texts = {
        "low": "none" if is_missing(row.low) else percent(row.low, 2),
        "high": "none" if is_missing(row.high) else percent(row.high, 2),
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
    return {
        "texts": texts,
        "cuts": np.clip([low, high], 0, 1).round(4).tolist(),
        "tested": {rate: getattr(row, f"test_{rate}") for rate in TARGETS},
    }


def per_thousand(shares: list[float]) -> list[int]:
    """Whole numbers that add up to 1,000: the largest remainders are rounded up."""
    exact = np.nan_to_num(np.maximum(shares, 0)) * 1000
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: 1000 - counts.sum()]] += 1
    return counts.tolist()
