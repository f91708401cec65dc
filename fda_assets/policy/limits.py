"""Thresholds under two more limits: on the work left to people, and on any group's rejections."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable

import numpy as np

from fda_assets.config.settings import PolicySettings
from fda_assets.policy.quotas import error_per_target, most_among, quotas
from fda_assets.policy.ranking import RiskRanking

STEPS = 100
Shares = dict[str, float]


class LimitedRanking(RiskRanking):
    """Only some cases may be accepted or rejected. Beyond a cut, the others are deferred."""

    def __init__(self, risk: np.ndarray, recalled: np.ndarray, may_accept: np.ndarray) -> None:
        super().__init__(risk, recalled)
        self._place, self._recalled = self.values.searchsorted(risk), recalled
        self._accepted = self._counts_below(may_accept)

    def solve(
        self,
        may_reject: np.ndarray,
        targets: PolicySettings,
        max_reviews: float,
        lowest: bool = False,
    ) -> tuple[float | None, float | None] | None:
        """The best `low` and `high`, if any meet the targets; or those with the `lowest` low.

        Accepting more never lowers the objective, so each upper cut has one best lower cut.
        """
        needed = quotas(self, targets)
        most_reviews = max(most_among(max_reviews, self.total, error_per_target(targets)), 0)
        safe_in, unsafe_in = self._accepted
        safe_out, unsafe_out = (each[-1] - each for each in self._counts_below(may_reject))
        most_deferred = max(needed.max_deferred, 0)
        to_accept = self.total - np.minimum(most_reviews, most_deferred + safe_out + unsafe_out)
        lower = np.maximum(
            (safe_in + unsafe_in).searchsorted(to_accept),
            safe_in.searchsorted(needed.min_accepted_safe),
        )
        possible = (lower <= np.arange(len(lower))) & (unsafe_out >= needed.min_rejected_unsafe)
        upper = np.flatnonzero(possible)[::-1]
        if not len(upper):
            return None
        missed, wronged = unsafe_in[lower[upper]], safe_out[upper]
        weights = targets.weight / max(self.unsafe, 1), (1 - targets.weight) / max(self.safe, 1)
        b = upper[np.argmin(lower[upper] if lowest else weights[0] * missed + weights[1] * wronged)]
        return self.thresholds(lower[b], b)

    def _counts_below(self, chosen: np.ndarray) -> list[np.ndarray]:
        """The safe and the unsafe among the chosen, below each cut."""
        return [
            np.bincount(self._place[chosen & side] + 1, minlength=len(self.below)).cumsum()
            for side in (~self._recalled, self._recalled)
        ]


def nearest(can_meet: Callable[[Shares], bool], asked: Shares, loosest: Shares) -> Shares:
    """Whole percentages that `can_meet`, given that the `loosest` can and looser never hurts.

    All give way by as many points as it takes, and each then takes back what it can.
    """

    def moved(steps: dict[str, int]) -> Shares:
        return {name: _moved(asked[name], loosest[name], steps[name]) for name in asked}

    def least(steps: dict[str, int], names: Iterable[str], most: int) -> dict[str, int]:
        trials = [steps | dict.fromkeys(names, count) for count in range(most + 1)]
        return trials[bisect_left(trials, True, hi=most, key=lambda each: can_meet(moved(each)))]

    steps = least({}, asked, STEPS)
    for name in asked:
        steps = least(steps, [name], steps[name])
    return moved(steps)


def _moved(share: float, toward: float, steps: int) -> float:
    if not steps:
        return share
    points = round(share * STEPS, 6)
    moved = math.floor(points) + steps if toward else math.ceil(points) - steps
    return min(max(moved, 0), STEPS) / STEPS
