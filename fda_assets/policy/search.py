"""The searches for the best pair of cuts, given the loosest pair that meets the first two targets.

Accepting more or rejecting more never lowers the objective, so that loosest pair is optimal unless
it defers too many. Only then is there anything to search.
"""

import numpy as np

from fda_assets.policy.quotas import Quotas
from fda_assets.policy.ranking import RiskRanking

GRID_POINTS = 1000
BISECTIONS = 20


def loosest_cuts(ranking: RiskRanking, quotas: Quotas) -> tuple[int, int]:
    """The paper's closed-form bounds. They cross where the targets cannot be met."""
    a = ranking.safe_below.searchsorted(quotas.min_accepted_safe)
    b = ranking.unsafe_below.searchsorted(ranking.unsafe - quotas.min_rejected_unsafe, "right")
    return int(a), int(b) - 1


def exact(
    ranking: RiskRanking, a0: int, b0: int, max_deferred: int, weight: float
) -> tuple[int, int]:
    """Pair each lower cut with the highest upper cut that the workload allows."""
    below = ranking.below
    last = max(a0, int(below.searchsorted(below[b0] - max_deferred)))
    a = np.arange(a0, last + 1)
    b = np.minimum(below.searchsorted(below[a] + max_deferred, "right") - 1, b0)
    return ranking.best(a, b, weight)


def nested(
    ranking: RiskRanking, a0: int, b0: int, max_deferred: int, weight: float
) -> tuple[int, int]:
    """The paper's Algorithm 1: a uniform grid of low thresholds, and a bisection for each high one.

    It keeps the bracket's feasible end where the paper takes the midpoint, which can overshoot the
    workload.
    """
    values, below = ranking.values, ranking.below
    padded = np.r_[np.nextafter(values[0], -np.inf), values, np.nextafter(values[-1], np.inf)]
    low = np.linspace(padded[a0], padded[b0 + 1], GRID_POINTS, endpoint=False)
    a = np.minimum(values.searchsorted(low, "right"), b0)
    left, right = low, np.full(GRID_POINTS, padded[b0 + 1])
    for _ in range(BISECTIONS):
        middle = (left + right) / 2
        fits = below[values.searchsorted(middle)] - below[a] <= max_deferred
        left, right = np.where(fits, middle, left), np.where(fits, right, middle)
    return ranking.best(a, np.clip(values.searchsorted(left), a, b0), weight)
