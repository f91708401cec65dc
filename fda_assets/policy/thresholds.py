"""What a pair of thresholds does. None or NaN stands for a threshold that is never reached."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fda_assets.common.vocabulary import SPECIALTIES

DECISIONS = ("accept", "defer", "reject")
UNKNOWN, OTHER = "unknown", "other"  # no specialty; one that the thresholds were not fitted on
Limit = float | np.ndarray | None


def decide(risk: ArrayLike, low: Limit, high: Limit) -> np.ndarray:
    """Accept at or below `low`, reject at or above `high`, and defer in between."""
    accepted, rejected = _sides(risk, low, high)
    return np.select([accepted, rejected], ["accept", "reject"], "defer")


def specialty_highs(rule: Mapping[str, Any]) -> dict[str, float | None]:
    """Empty for a rule whose thresholds all specialties share."""
    stored = rule.get("specialty_highs")
    return json.loads(stored) if isinstance(stored, str) else {}


def own_highs(rule: Mapping[str, Any]) -> dict[str, float | None]:
    """By name, the specialties whose high threshold is not the shared one."""
    names = SPECIALTIES | {UNKNOWN: "No specialty on record", OTHER: "Any not seen in the fit"}
    highs = specialty_highs(rule)
    codes = sorted(highs, key=lambda code: -(highs[code] or np.inf))
    return {names.get(code, code): highs[code] for code in codes if highs[code] != rule["high"]}


def high_of_each(specialties: Any, highs: Mapping[str, float | None], shared: Any) -> np.ndarray:
    """For a pandas column of specialties."""
    places, codes = specialties.factorize()
    other = highs.get(OTHER, shared)
    return np.array([highs.get(code, other) for code in (*codes, UNKNOWN)], dtype=float)[places]


def rates(
    risk: ArrayLike, recalled: ArrayLike, low: float | None, high: float | None
) -> dict[str, float]:
    """The five rates of the policy. A rate among no devices is NaN."""
    return rates_of(*_sides(risk, low, high), recalled)


def rates_of(accepted: np.ndarray, rejected: np.ndarray, recalled: ArrayLike) -> dict[str, float]:
    unsafe = np.asarray(recalled, dtype=bool)
    return {
        "reject_unsafe": _share(rejected[unsafe]),
        "accept_safe": _share(accepted[~unsafe]),
        "accept_unsafe": _share(accepted[unsafe]),
        "reject_safe": _share(rejected[~unsafe]),
        "workload": _share(~accepted & ~rejected),
    }


def missed_targets(
    got: Mapping[str, float],
    low: float,
    high: float,
    reject_unsafe: float,
    accept_safe: float,
    workload: float,
) -> str | None:
    missed = {
        "reject_unsafe": got["reject_unsafe"] < reject_unsafe,
        "accept_safe": got["accept_safe"] < accept_safe,
        "workload": got["workload"] > workload,
    }
    problems = [
        f"{name} is {got[name]:.4f}, which misses its target" for name in missed if missed[name]
    ]
    return "; ".join(problems + ["low is not below high"] * bool(low >= high)) or None


def objective(weight: float, accept_unsafe: float, reject_safe: float) -> float:
    return float(np.nansum([weight * accept_unsafe, (1 - weight) * reject_safe]))


def _sides(risk: ArrayLike, low: Limit, high: Limit) -> tuple[np.ndarray, np.ndarray]:
    values = np.asarray(risk, dtype=float)
    return values <= (np.nan if low is None else low), values >= (np.nan if high is None else high)


def _share(flags: np.ndarray) -> float:
    return np.count_nonzero(flags) / flags.size if flags.size else np.nan
