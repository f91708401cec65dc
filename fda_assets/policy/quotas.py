"""Targets as counts of devices: plain, or tightened so that they hold on new devices.

With a confidence, each target that can fail gets an equal share of the chance of error. The bounds
are on order statistics, so they need independent draws from one population and nothing more.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fda_assets.config.settings import PolicySettings
from fda_assets.policy.ranking import RiskRanking


@dataclass(frozen=True)
class Quotas:
    min_rejected_unsafe: int
    min_accepted_safe: int
    # -1 where even the gap between two neighbouring risks could hold too many new devices.
    max_deferred: int


def quotas(ranking: RiskRanking, targets: PolicySettings) -> Quotas:
    error = error_per_target(targets)
    return Quotas(
        _least_count(targets.reject_unsafe, ranking.unsafe, error),
        _least_count(targets.accept_safe, ranking.safe, error),
        most_among(targets.workload, ranking.total, error),
    )


def error_per_target(targets: PolicySettings) -> float | None:
    if targets.confidence is None:
        return None
    can_fail = [targets.reject_unsafe > 0, targets.accept_safe > 0, 0 < targets.workload < 1]
    return (1 - targets.confidence) / max(sum(can_fail), 1)


def assured_rate(count: np.ndarray | int, total: int, error: float | None) -> np.ndarray:
    """The rate that `count` of `total` vouches for: itself, or its Clopper-Pearson lower bound."""
    if error is None:
        return np.asarray(count) / total if total else np.ones(np.shape(count))
    from scipy.special import betaincinv

    return np.where(count, betaincinv(np.maximum(count, 1), total - count + 1, error), 0)


@lru_cache(maxsize=1024)
def _least_count(target: float, total: int, error: float | None) -> int:
    """More than `total` if no count is enough."""
    return bisect_left(range(total + 1), target, key=lambda k: float(assured_rate(k, total, error)))


@lru_cache(maxsize=1024)
def most_among(workload: float, total: int, error: float | None) -> int:
    if error is None or workload == 1:
        return bisect_left(range(total + 1), True, key=lambda k: k / total > workload) - 1
    from scipy.special import betaincc

    # The population's share between two sample risks with k others between them is at most a
    # Beta(k + 1, n - k) draw. The solver may pick any of n - k + 1 such spans, so all must hold.
    def too_many(k: int) -> bool:
        return bool((total - k + 1) * betaincc(k + 1, total - k, workload) > error)

    return bisect_left(range(math.ceil(workload * total)), True, key=too_many) - 1
