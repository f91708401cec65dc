"""Thresholds that meet the targets at the least weighted error."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fda_assets.config.settings import PolicySettings
from fda_assets.policy import search
from fda_assets.policy.quotas import assured_rate, error_per_target, quotas
from fda_assets.policy.ranking import RiskRanking
from fda_assets.policy.thresholds import objective

CASES = {
    "a": "the closed-form bounds are optimal",
    "b": "the workload binds, so the thresholds come from a search",
    "c": "the closed-form bounds cross, so no policy meets the targets",
    "d": "the closed-form bounds meet in a single threshold",
}


@dataclass(frozen=True)
class Solution:
    """Thresholds and their rates on the rows that fitted them.

    `case` is that of the paper's Theorem 2. `nearest` is set where the request is infeasible: the
    closest targets that can be met.
    """

    feasible: bool
    case: str
    low: float | None = None
    high: float | None = None
    objective: float = math.nan
    reject_unsafe: float = math.nan
    accept_safe: float = math.nan
    accept_unsafe: float = math.nan
    reject_safe: float = math.nan
    workload: float = math.nan
    nearest: dict[str, float] | None = field(default=None, kw_only=True)

    @property
    def refusal(self) -> str:
        assert self.nearest
        return (
            "No policy meets the targets. The nearest that can be met: reject-unsafe "
            "{reject_unsafe:g}, accept-safe {accept_safe:g}, workload {workload:g}"
        ).format_map(self.nearest)


def target_columns(targets: PolicySettings) -> dict[str, float]:
    return {
        "min_reject_unsafe": targets.reject_unsafe,
        "min_accept_safe": targets.accept_safe,
        "max_workload": targets.workload,
    }


def solve(risk: ArrayLike, recalled: ArrayLike, targets: PolicySettings) -> Solution:
    return solve_ranked(RiskRanking(risk, recalled), targets)


def solve_ranked(ranking: RiskRanking, targets: PolicySettings) -> Solution:
    needed = quotas(ranking, targets)
    a, b = search.loosest_cuts(ranking, needed)
    if a > b:
        return Solution(False, "c", nearest=_nearest_targets(ranking, targets))
    case = "d" if a == b else "a"
    max_deferred = max(needed.max_deferred, 0)
    if ranking.below[b] - ranking.below[a] > max_deferred:
        method = search.nested if targets.method == "nested" else search.exact
        case, (a, b) = "b", method(ranking, a, b, max_deferred, targets.weight)
    low, high = ranking.thresholds(a, b)
    if needed.max_deferred < 0:  # leave no room between the thresholds
        high = math.nextafter(ranking.values[-1], math.inf) if high is None else high
        low = math.nextafter(high, -math.inf)
    rates = ranking.rates(a, b)
    cost = objective(targets.weight, rates["accept_unsafe"], rates["reject_safe"])
    return Solution(True, case, low, high, cost, **rates, nearest=None)


def _nearest_targets(ranking: RiskRanking, targets: PolicySettings) -> dict[str, float]:
    """A single threshold meets any workload, so only the other two targets ever give way."""
    error = error_per_target(targets)
    wanted = np.array([[targets.reject_unsafe], [targets.accept_safe]])
    reached = np.stack(
        [
            assured_rate(ranking.unsafe - ranking.unsafe_below, ranking.unsafe, error),
            assured_rate(ranking.safe_below, ranking.safe, error),
        ]
    )
    offered = np.where(reached >= wanted, wanted, np.floor(reached * 1e4) / 1e4)
    reject_unsafe, accept_safe = offered[:, np.argmin(((wanted - offered) ** 2).sum(axis=0))]
    return {
        "reject_unsafe": float(reject_unsafe),
        "accept_safe": float(accept_safe),
        "workload": targets.workload,
    }
