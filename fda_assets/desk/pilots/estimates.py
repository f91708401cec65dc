"""Shares and their differences under incomplete follow-up, with intervals that hold at every look.

The intervals are an asymptotic confidence sequence with a normal mixture boundary (Robbins 1970):
a usual interval whose 1.96 is replaced by `Analysis.multiplier`.
"""

import math
from collections.abc import Sequence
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

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(factor * each for each in self))


@dataclass(frozen=True)
class Share:
    """As precise as a count among `size` cases. It leaves out the part `unknown` of its group."""

    value: float
    size: float
    unknown: float = 0.0

    @classmethod
    def of(cls, flags: np.ndarray, known: np.ndarray) -> "Share | None":
        if not known.any():
            return None
        return cls(float(flags[known].mean()), int(known.sum()), float(1 - known.mean()))

    def reach(self, multiplier: float) -> np.ndarray:
        """How far the truth may lie: a row for chance (Wilson's) and one for the unknown cases,
        each with a column for down and one for up."""
        prior = multiplier**2 / self.size
        shift = prior * (0.5 - self.value) / (1 + prior)
        margin = math.sqrt(prior * self.value * (1 - self.value) + prior**2 / 4) / (1 + prior)
        chance = (1 - self.unknown) * np.array([margin - shift, margin + shift])
        return np.array([chance, self.unknown * np.array([self.value, 1 - self.value])])

    def interval(self, multiplier: float) -> Estimate:
        down, up = self.reach(multiplier).sum(axis=0).tolist()
        return Estimate(self.value, self.value - down, self.value + up)


@dataclass(frozen=True)
class Analysis:
    """A pilot seals these at its start, and is always analysed by its own."""

    horizon_days: int = HORIZON.days
    alpha: float = 0.05
    tightest_at_cases: int = 1000
    tightest_at_recalls: int = 100
    # FDA clears 99 in 100 within 13 months, so even a delay of six does not pass for a refusal.
    refused_after_days: int = 548
    clearance_lag_days: int = 180
    recall_lag_days: int = 90

    def multiplier(self, cases: float) -> float:
        """How many standard errors an interval must reach, if all looks together may err 5%."""
        information = TIGHTEST * cases / self.tightest_at_cases
        return math.sqrt((1 + 1 / information) * math.log((1 + information) / self.alpha**2))

    def multiplier_for_recalls(self, recalls: float) -> float:
        return self.multiplier(recalls * self.tightest_at_cases / self.tightest_at_recalls)

    def difference(self, shown: Share | None, hidden: Share | None) -> Estimate | None:
        return self.contrast([shown], [hidden])

    def contrast(
        self, added: Sequence[Share | None], subtracted: Sequence[Share | None]
    ) -> Estimate | None:
        """Newcombe's interval, which also holds where a group has few events or none."""
        if None in (*added, *subtracted):
            return None
        plus, minus = ([each for each in side if each] for side in (added, subtracted))
        multiplier = self.multiplier(4 / sum(1 / each.size for each in plus + minus))
        reaches = [each.reach(multiplier) for each in plus]
        reaches += [np.fliplr(each.reach(multiplier)) for each in minus]
        chance, unknown = np.swapaxes(reaches, 0, 1)
        down, up = (np.linalg.norm(chance, axis=0) + unknown.sum(axis=0)).tolist()
        value = sum(each.value for each in plus) - sum(each.value for each in minus)
        return Estimate(value, value - down, value + up)

    def incidence(self, event_days: ArrayLike, followed_days: ArrayLike) -> Share | None:
        """Kaplan and Meier's share with an event by the horizon; None until a case has reached it.

        `event_days` is NaN without an event, and `followed_days` is NaN for a case that cannot be
        followed.
        """
        events, followed = (np.asarray(each, dtype=float) for each in (event_days, followed_days))
        traced = ~np.isnan(followed)
        events, followed = events[traced], followed[traced].clip(max=self.horizon_days)
        if not (followed == self.horizon_days).any():
            return None
        had, at_risk = _life_table(events, followed)[1:]
        free = float(np.prod(1 - had / at_risk))
        # Late days that few have reached are uncertain even if they brought no event.
        size = 1 / float(np.mean(1 / reaching(followed, np.arange(self.horizon_days) + 1)))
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


def reaching(ends: np.ndarray, days: np.ndarray) -> np.ndarray:
    """For each day, how many cases were followed at least that long."""
    return len(ends) - np.sort(ends).searchsorted(days)


def _life_table(events: np.ndarray, followed: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each day with an event, how many had one then, and how many could have."""
    seen = events <= followed
    days, had = np.unique(events[seen], return_counts=True)
    return days, had, reaching(np.where(seen, events, followed), days)
