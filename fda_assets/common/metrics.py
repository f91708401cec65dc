"""How well risks rank and match outcomes."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas import DataFrame, Series

RESAMPLES = 1000
Z_95 = 1.959964
TOLERATED_DRIFT = 0.2  # the customary alarm level of the population stability index
CHANCE_Z = 2.33  # one model in a hundred that knows nothing gets this far by luck


def auc(recalled: ArrayLike, risk: ArrayLike) -> float:
    """The chance that a recalled device outranks an unrecalled one; a tie counts half.

    NaN unless both outcomes occur.
    """
    unsafe, safe, levels = _ranks(recalled, risk)
    return _auc_of_ranks(unsafe, safe, levels) if len(unsafe) and len(safe) else float("nan")


def bootstrap_interval(recalled: ArrayLike, risk: ArrayLike, seed: int) -> tuple[float, float]:
    """The 95% percentile bootstrap interval, resampling each outcome by itself."""
    unsafe, safe, levels = _ranks(recalled, risk)
    if not (len(unsafe) and len(safe)):
        return float("nan"), float("nan")
    random = np.random.default_rng(seed)

    def resample(ranks: np.ndarray) -> np.ndarray:
        return ranks[random.integers(len(ranks), size=len(ranks))]

    return central_95(
        [_auc_of_ranks(resample(unsafe), resample(safe), levels) for _ in range(RESAMPLES)]
    )


def placements(recalled: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """For each device, the share of its pairs with the other outcome that are ranked rightly."""
    risks = pd.Series(risk)
    others_below = (risks.rank() - risks.groupby(recalled).rank()).to_numpy()
    return np.where(recalled, others_below / (~recalled).sum(), 1 - others_below / recalled.sum())


def delong_margin(recalled: np.ndarray, placed: np.ndarray) -> float:
    """Half of DeLong's 95% interval, for an AUC or for a paired difference of two."""
    sides = (placed[recalled], placed[~recalled])
    return Z_95 * float(np.sqrt(sum(side.var(ddof=1) / len(side) for side in sides)))


def central_95(values: ArrayLike) -> tuple[float, float]:
    low, high = np.quantile(np.asarray(values, dtype=float), [0.025, 0.975])
    return float(low), float(high)


def brier(recalled: ArrayLike, risk: ArrayLike) -> float:
    errors = np.asarray(risk, dtype=float) - np.asarray(recalled, dtype=bool)
    return float(np.mean(errors**2)) if len(errors) else float("nan")


def wilson_interval(count: ArrayLike, total: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The 95% interval of a share."""
    hits, size = np.asarray(count, dtype=float), np.asarray(total, dtype=float)
    centre = (hits + Z_95**2 / 2) / (size + Z_95**2)
    margin = Z_95 * np.sqrt(hits * (size - hits) / size + Z_95**2 / 4) / (size + Z_95**2)
    return np.maximum(centre - margin, 0), np.minimum(centre + margin, 1)


def share_with_interval(name: str, flags: Series) -> dict[str, float]:
    """`name`, `name_low` and `name_high`; unknown where there are no flags."""
    hits, total = flags.sum(), len(flags) or np.nan
    low, high = wilson_interval(hits, total)
    return {name: hits / total, f"{name}_low": float(low), f"{name}_high": float(high)}


def poisson_interval(count: int) -> tuple[float, float]:
    """The exact 95% interval of the mean behind a count."""
    from scipy.special import gammaincinv

    return gammaincinv(count, 0.025) if count else 0.0, gammaincinv(count + 1, 0.975)


def stability_index(before: Series, now: Series) -> float:
    """Over the earlier risks' deciles; half a device in each keeps the logarithm finite."""
    edges = np.unique(before.quantile(np.arange(1, 10) / 10))
    old, new = (
        (np.bincount(edges.searchsorted(risks), minlength=len(edges) + 1) + 0.5) / len(risks)
        for risks in (before, now)
    )
    return float(((new - old) * np.log(new / old)).sum())


def tenths_by_least_rank(risk: Series) -> np.ndarray:
    """The study's groups. Equal risks share one, so there may be fewer than ten."""
    return pd.factorize((risk.rank(method="min") - 1) * 10 // len(risk), sort=True)[0] + 1


def tenths_by_mean_rank(risk: Series) -> Series:
    """The forward test's groups."""
    return np.ceil(risk.rank(pct=True) * 10)


def calibration_table(rows: DataFrame, groups: list[str]) -> DataFrame:
    table = rows.groupby(groups, as_index=False).agg(
        devices=("risk", "size"),
        recalled_devices=("recalled", "sum"),
        mean_risk=("risk", "mean"),
        recall_rate=("recalled", "mean"),
    )
    low, high = wilson_interval(table.recalled_devices, table.devices)
    return table.assign(recall_rate_low=low, recall_rate_high=high)


def no_better_than_chance(risks: DataFrame) -> str | None:
    """A rank-sum test on every device's held-out risk."""
    unsafe, total = int(risks.recalled.sum()), len(risks)
    reached = auc(risks.recalled, risks.held_out_risk)
    needed = 0.5 + CHANCE_Z * math.sqrt((total + 1) / 12 / (unsafe * (total - unsafe)))
    if reached > needed:
        return None
    return f"The held-out AUC is {reached:.3f}; on {total:,} devices, chance reaches {needed:.3f}"


def _ranks(recalled: ArrayLike, risk: ArrayLike) -> tuple[np.ndarray, np.ndarray, int]:
    outcomes, risks = np.asarray(recalled, dtype=bool), np.asarray(risk, dtype=float)
    if np.isnan(risks).any():
        raise ValueError("A risk is missing, so the devices cannot be ranked")
    distinct, ranks = np.unique(risks, return_inverse=True)
    return ranks[outcomes], ranks[~outcomes], len(distinct)


def _auc_of_ranks(unsafe: np.ndarray, safe: np.ndarray, levels: int) -> float:
    tied = np.bincount(safe, minlength=levels)
    half_wins = 2 * tied.cumsum()[unsafe].sum() - tied[unsafe].sum()
    return float(half_wins / (2 * len(unsafe) * len(safe)))
