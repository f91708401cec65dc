"""How often the forward test's devices were recalled, at each level of risk."""

from bisect import bisect_right
from typing import Any

import numpy as np
from pandas import DataFrame

from fda_assets.common.metrics import wilson_interval

EDGES = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5)
MIN_DEVICES = 30  # a smaller band joins its neighbour
UNTESTED = "No forward test could check this risk, since the record is too short."


def tested(predictions: DataFrame) -> DataFrame:
    """The devices whose outcome is known. Where cohorts overlap, each counts under the latest."""
    rows = predictions[predictions.model == "network"].dropna(subset="recalled")
    rows = rows.sort_values("cutoff", kind="stable").drop_duplicates("k_number", keep="last")
    return rows.astype({"recalled": bool})


def bands(predictions: DataFrame) -> DataFrame:
    rows = tested(predictions)
    if rows.empty:
        return DataFrame()
    risk, edges = rows.risk.to_numpy(float), [0.0]
    for edge in EDGES:
        if min(((risk >= edges[-1]) & (risk < edge)).sum(), (risk >= edge).sum()) >= MIN_DEVICES:
            edges.append(edge)
    band = np.searchsorted(edges, risk, "right") - 1
    devices, recalled = np.bincount(band), np.bincount(band, rows.recalled).astype(int)
    low, high = wilson_interval(recalled, devices)
    return DataFrame({"risk_from": edges, "risk_to": [*edges[1:], 1.0], "devices": devices}).assign(
        recalled_devices=recalled,
        recall_rate=recalled / devices,
        recall_rate_low=low,
        recall_rate_high=high,
    )


class Frequencies:
    def __init__(self, table: DataFrame) -> None:
        self._bands: list[Any] = sorted(table.to_dict("records"), key=lambda row: row["risk_from"])

    def of(self, risk: float) -> dict[str, Any] | None:
        """The band that holds it. None without a forward test."""
        at = bisect_right(self._bands, risk, key=lambda row: row["risk_from"])
        return dict(self._bands[at - 1]) if at else None

    def brief(self, risk: float) -> str:
        return brief(self.of(risk))


def brief(band: dict[str, Any] | None) -> str:
    """Such as "31 in 100 (27 to 36)"."""
    return "{} in 100 ({} to {})".format(*_in_100(band)) if band else "untested"


def sentence(band: dict[str, Any] | None) -> str:
    if not band:
        return UNTESTED
    low, high = band["risk_from"], band["risk_to"]
    span = {
        (True, True): f"with a risk of {low:.0%} to {high:.0%}",
        (True, False): f"with a risk of {low:.0%} or more",
        (False, True): f"with a risk under {high:.0%}",
        (False, False): "of any risk",
    }[low > 0, high < 1]
    return (
        "Of the forward test's {:,} devices {}, {} in 100 were recalled (95% interval {} to {})."
    ).format(band["devices"], span, *_in_100(band))


def _in_100(band: dict[str, Any]) -> list[str]:
    """Under one in 100 keeps a decimal, so that it does not read as none."""
    counts = (100 * band[f"recall_rate{end}"] for end in ("", "_low", "_high"))
    return [f"{each:.{int(0.05 <= each < 0.95)}f}" for each in counts]
