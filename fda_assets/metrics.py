"""How well risks rank and match outcomes."""

import numpy as np
from numpy.typing import ArrayLike

RESAMPLES = 1000
Z_95 = 1.959964


def auc(recalled: ArrayLike, risk: ArrayLike) -> float:
    """The chance that a recalled device outranks an unrecalled one; a tie counts half.

    NaN unless both outcomes occur.
    """
    unsafe, safe, levels = _ranks(recalled, risk)
    return _auc_of_ranks(unsafe, safe, levels) if len(unsafe) and len(safe) else float("nan")


def auc_interval(recalled: ArrayLike, risk: ArrayLike, seed: int) -> tuple[float, float]:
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
