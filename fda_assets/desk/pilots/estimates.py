"""Shares and their differences under incomplete follow-up, with intervals that hold at every look.

The intervals are an asymptotic confidence sequence with a normal mixture boundary (Robbins 1970):
a usual interval whose 1.96 is replaced by `Analysis.multiplier`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fda_assets.advice.forward.cutoffs import HORIZON

TIGHTEST = 8.2  # the mixture's information at which a 95% boundary is lowest


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Share:
    """As precise as a count among `size` cases. It leaves out the part `unknown` of its arm."""

    value: float
    size: float
    unknown: float = 0.0

    def reach(self, multiplier: float) -> tuple[np.ndarray, np.ndarray]:
        """How far down and up the truth may lie: by chance (Wilson's), and by the unknown cases."""
        prior = multiplier**2 / self.size
        shift = prior * (0.5 - self.value) / (1 + prior)
        margin = math.sqrt(prior * self.value * (1 - self.value) + prior**2 / 4) / (1 + prior)
        chance = (1 - self.unknown) * np.array([margin - shift, margin + shift])
        return chance, self.unknown * np.array([self.value, 1 - self.value])


@dataclass(frozen=True)
class Analysis:
    """A pilot seals these at its start, and is always analysed by its own."""

    horizon_days: int = HORIZON.days
    alpha: float = 0.05
    tightest_at_cases: int = 1000

    def multiplier(self, cases: float) -> float:
        """How many standard errors an interval must reach, if all looks together may err 5%."""
        information = TIGHTEST * cases / self.tightest_at_cases
        return math.sqrt((1 + 1 / information) * math.log((1 + information) / self.alpha**2))

    def difference(self, shown: Share | None, hidden: Share | None) -> Estimate | None:
        """Newcombe's interval, which also holds where an arm has few events or none."""
        if not (shown and hidden):
            return None
        multiplier = self.multiplier(4 / (1 / shown.size + 1 / hidden.size))
        (chance, unknown), (others_chance, others_unknown) = (
            each.reach(multiplier) for each in (shown, hidden)
        )
        down, up = np.hypot(chance, others_chance[::-1]) + unknown + others_unknown[::-1]
        value = shown.value - hidden.value
        return Estimate(value, value - float(down), value + float(up))

    def incidence(self, event_days: ArrayLike, followed_days: ArrayLike) -> Share | None:
        """Kaplan and Meier's share with an event by the horizon; None until a case has reached it.

        Days count from receipt. `event_days` is NaN without an event, and `followed_days` is NaN
        for a case that cannot be followed. A refused case is followed as long as any other of its
        date: were it complete at once, an arm that refuses more would seem safer for that alone.
        """
        events, followed = (np.asarray(each, dtype=float) for each in (event_days, followed_days))
        traced = ~np.isnan(followed)
        events, followed = events[traced], followed[traced].clip(max=self.horizon_days)
        if not (followed == self.horizon_days).any():
            return None
        had, at_risk = _life_table(events, followed)[1:]
        free = float(np.prod(1 - had / at_risk))
        # Late days that few have reached are uncertain even if they brought no event.
        reached = len(followed) - np.sort(followed).searchsorted(np.arange(self.horizon_days) + 1)
        size = 1 / float(np.mean(1 / reached))
        if 0 < free < 1:
            greenwood = float(np.sum(had / (at_risk * (at_risk - had))))
            size = min(size, (1 - free) / (free * greenwood))
        return Share(1 - free, size, float(np.mean(~traced)))


def median_days(event_days: ArrayLike, followed_days: ArrayLike) -> float | None:
    """Kaplan and Meier's, so that cases still waiting count. None until half have the event."""
    events, followed = (np.asarray(each, dtype=float) for each in (event_days, followed_days))
    days, had, at_risk = _life_table(events, followed)
    passed = days[np.cumprod(1 - had / at_risk) <= 0.5 + 1e-12]
    return float(passed[0]) if len(passed) else None


def _life_table(events: np.ndarray, followed: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each day with an event, how many had one then, and how many could have."""
    seen = events <= followed
    days, had = np.unique(events[seen], return_counts=True)
    ends = np.sort(np.where(seen, events, followed))
    return days, had, len(ends) - ends.searchsorted(days)
