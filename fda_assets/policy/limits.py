"""Thresholds under two more limits: on the work left to people, and on any group's rejections."""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial

import numpy as np

from fda_assets.config.settings import PolicySettings
from fda_assets.policy.quotas import error_per_target, most_among, quotas
from fda_assets.policy.ranking import Ranking
from fda_assets.policy.solving import Solution
from fda_assets.policy.thresholds import objective

STEPS = 100  # the nearest limits are whole percentages


class LimitedRanking(Ranking):
    """Only some cases may be accepted or rejected. Beyond a cut, the others are deferred."""

    def __init__(self, risk: np.ndarray, recalled: np.ndarray, may_accept: np.ndarray) -> None:
        super().__init__(risk, recalled)
        self._place, self._recalled = self.values.searchsorted(risk), recalled
        self._accepted = self._counts_below(may_accept)

    def solve(
        self, may_reject: np.ndarray, targets: PolicySettings, max_reviews: float
    ) -> Solution:
        """Accepting more never lowers the objective, so each upper cut has one best lower cut."""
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
            return Solution(False, "c")
        missed, wronged = unsafe_in[lower[upper]], safe_out[upper]
        weights = targets.weight / max(self.unsafe, 1), (1 - targets.weight) / max(self.safe, 1)
        b = upper[np.argmin(weights[0] * missed + weights[1] * wronged)]
        a = lower[b]
        settled = safe_in[a] + unsafe_in[a] + safe_out[b] + unsafe_out[b]
        counts = {
            "reject_unsafe": (unsafe_out[b], self.unsafe),
            "accept_safe": (safe_in[a], self.safe),
            "accept_unsafe": (unsafe_in[a], self.unsafe),
            "reject_safe": (safe_out[b], self.safe),
            "workload": (self.total - settled, self.total),
        }
        rates = {name: int(k) / n if n else np.nan for name, (k, n) in counts.items()}
        cost = objective(targets.weight, rates["accept_unsafe"], rates["reject_safe"])
        return Solution(True, "b", *self.thresholds(a, b), cost, **rates, nearest=None)

    def _counts_below(self, chosen: np.ndarray) -> list[np.ndarray]:
        """The safe and the unsafe among the chosen, below each cut."""
        return [
            np.bincount(self._place[chosen & side] + 1, minlength=len(self.below)).cumsum()
            for side in (~self._recalled, self._recalled)
        ]


def nearest_limits(
    can_meet: Callable[[float, float], bool], first: float, second: float
) -> tuple[float, float]:
    """The closest pair of shares that `can_meet`, given that 1 and 1 can, and more never hurts."""

    def looser(share: float) -> list[float]:
        return [share, *(step / STEPS for step in range(STEPS + 1) if step / STEPS > share)]

    best, least, seconds = (1.0, 1.0), np.inf, looser(second)
    for one in looser(first):
        if (one - first) ** 2 >= least:
            break
        at = bisect_left(seconds, True, key=partial(can_meet, one))
        if at < len(seconds) and (gap := (one - first) ** 2 + (seconds[at] - second) ** 2) < least:
            best, least = (one, seconds[at]), gap
        seconds = seconds[: at + 1]
    return best
