"""Risks in sorted order, where a policy is a pair of cuts."""

import numpy as np
from numpy.typing import ArrayLike

from fda_assets.common.errors import InputError


class RiskRanking:
    """Cut `c` lies below the c-th distinct risk, so equal risks never straddle a cut.

    The pair `(a, b)`, with `a <= b`, accepts what lies below `a` and rejects what lies above `b`.
    """

    def __init__(self, risk: ArrayLike, recalled: ArrayLike) -> None:
        risks, outcomes = risk_vector(risk), np.asarray(recalled)
        if not risks.size or outcomes.shape != risks.shape:
            raise InputError("Give at least one risk, and one outcome for each risk")
        if outcomes.dtype != bool and not np.isin(outcomes, (0, 1)).all():
            raise InputError("Each outcome must be 0 or 1")
        self.values, counts = np.unique(risks, return_counts=True)
        unsafe_risks = np.sort(risks[outcomes.astype(bool)])
        self.below = np.r_[0, np.cumsum(counts)]
        self.unsafe_below = np.r_[0, unsafe_risks.searchsorted(self.values, "right")]
        self.safe_below = self.below - self.unsafe_below
        self.total, self.unsafe = risks.size, unsafe_risks.size
        self.safe = self.total - self.unsafe

    def thresholds(self, a: int, b: int) -> tuple[float | None, float | None]:
        low = float(self.values[a - 1]) if a else None
        return low, float(self.values[b]) if b < len(self.values) else None

    def cuts(self, low: float | None, high: float | None) -> tuple[int, int]:
        a = 0 if low is None else int(self.values.searchsorted(low, "right"))
        return a, len(self.values) if high is None else int(self.values.searchsorted(high))

    def rates(self, a: int, b: int) -> dict[str, float]:
        counts = {
            "reject_unsafe": (self.unsafe - self.unsafe_below[b], self.unsafe),
            "accept_safe": (self.safe_below[a], self.safe),
            "accept_unsafe": (self.unsafe_below[a], self.unsafe),
            "reject_safe": (self.safe - self.safe_below[b], self.safe),
            "workload": (self.below[b] - self.below[a], self.total),
        }
        return {name: int(k) / n if n else np.nan for name, (k, n) in counts.items()}

    def best(self, a: np.ndarray, b: np.ndarray, weight: float) -> tuple[int, int]:
        """The candidate pair of least objective; the first of several."""
        accepted_unsafe = self.unsafe_below[a] / max(self.unsafe, 1)
        rejected_safe = (self.safe - self.safe_below[b]) / max(self.safe, 1)
        winner = np.argmin(weight * accepted_unsafe + (1 - weight) * rejected_safe)
        return int(a[winner]), int(b[winner])


def risk_vector(risk: ArrayLike) -> np.ndarray:
    """Finite risks as a vector, from a vector or a single column."""
    values = np.asarray(risk, dtype=float)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("Risks must be finite numbers, one for each device")
    return values
