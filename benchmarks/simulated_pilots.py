"""Randomized pilots and releases in use whose truth is known, looked at every month.

The world below shares no code with the analysis: it draws what happens to each submission, and
hands over only what FDA's record would show on the day of a look.

`python -m benchmarks.simulated_pilots PILOTS` simulates that many of each kind.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from pandas import DataFrame, Series

from benchmarks.measuring import print_table
from fda_assets.advice.model.hazard import Hazard
from fda_assets.desk.monitoring.performance import calibration, chance_by_now, recalls_off
from fda_assets.desk.pilots.estimates import Analysis
from fda_assets.desk.pilots.verdict import Cohort, Evidence, weigh

YEAR, HALF_YEAR = 365.25, 183


@dataclass(frozen=True)
class World:
    """The defaults are near the snapshot's forward test, with reviewers who ignore the advice."""

    per_year: int = 3000
    recalled: float = 0.06  # of cleared devices, within three years
    rejects: float = 0.11  # of submissions
    caught: float = 0.30  # of recalls, among the advised rejects
    never_cleared: float = 0.1  # without advice
    typed: bool = False  # whether reviewers type their decisions in
    # What showing the advice does:
    rejects_refused: float = 0.0
    others_refused: float = 0.0
    rejects_delayed: int = 0
    others_delayed: int = 0
    accepts_waved: bool = False


REAL = World(rejects_refused=0.3)
NULLS = {
    "The advice is ignored": World(),
    "A worthless model is obeyed": World(caught=World.rejects, rejects_refused=1),
    "30% are refused at random": World(rejects_refused=0.3, others_refused=0.3),
    "Reviewers do the opposite": World(others_refused=0.3),
    "Accepts are waved through": World(accepts_waved=True),
    "All wait six months longer": World(rejects_delayed=HALF_YEAR, others_delayed=HALF_YEAR),
    "Rejects wait six months longer": World(rejects_delayed=HALF_YEAR),
    "The same, where all are cleared in the end": World(rejects_delayed=HALF_YEAR, never_cleared=0),
    "The same, typed in as rejections": World(rejects_delayed=HALF_YEAR, typed=True),
}


def posting_lags(random: np.random.Generator, size: int) -> np.ndarray:
    """FDA posts a recall after a median of 52 days, and one in ten takes 210."""
    return random.lognormal(np.log(52), 1.09, size)


def monthly_looks(world: World, years: float, random: np.random.Generator) -> Iterator[Cohort]:
    size = round(world.per_year * years)

    def drawn(chance: float | np.ndarray) -> np.ndarray:
        return random.random(size) < chance

    received = np.sort(random.integers(years * YEAR, size=size)).astype(float)
    shown, rejects = drawn(0.5), drawn(world.rejects)
    waved = shown & ~rejects & drawn(1 / 3) & world.accepts_waved
    refused = drawn(world.never_cleared) & ~waved
    refused |= shown & drawn(np.where(rejects, world.rejects_refused, world.others_refused))
    delay = shown * np.where(rejects, world.rejects_delayed, world.others_delayed)
    review = np.where(waved, 30, 15 + random.gamma(2, 65, size))  # as in FDA's latest month
    cleared = np.where(refused, np.inf, received + (review + delay).round())

    risk = world.recalled * np.where(
        rejects, world.caught / world.rejects, (1 - world.caught) / (1 - world.rejects)
    )
    # Recalls begin slowly.
    wait = 3 * YEAR * (random.exponential(size=size) / -np.log1p(-risk)) ** (1 / 1.2)
    recalled = cleared + wait.round()
    posted = recalled + posting_lags(random, size)

    decided = received + review if world.typed else np.full(size, np.inf)
    rejected = refused | (delay > 0)
    for month in range(1, round(12 * years) + 1):
        today = round(month * YEAR / 12)
        so_far = slice(count := received.searchsorted(today))
        is_decided = decided[so_far] <= today
        yield Cohort(
            Analysis(),
            shown=shown[so_far],
            advised_reject=rejects[so_far],
            accepted=is_decided & ~rejected[so_far],
            turned_down=is_decided & rejected[so_far],
            numbered=np.ones(count, bool),
            since_receipt=today - received[so_far],
            since_clearance=np.where(cleared[so_far] <= today, today - cleared[so_far], np.nan),
            since_recall=np.where(posted[so_far] <= today, today - recalled[so_far], np.nan),
            recall_event=np.arange(count),
        )


def pilots(world: World, count: int, years: float, seed: int = 0) -> Iterator[list[Evidence]]:
    random = np.random.default_rng(seed)
    for _ in range(count):
        yield [weigh(each) for each in monthly_looks(world, years, random)]


def is_warned_of(random: np.random.Generator, too_low: float = 1, allowing: bool = True) -> bool:
    """A release that answers 3,000 a year for two years. Recalls are `too_low` times its risks."""
    size, flat = 6000, Hazard(np.ones(7), {}, {})
    received, risk = random.uniform(0, 2 * YEAR, size), random.beta(1.5, 23.5, size)
    wait = 3 * YEAR * random.exponential(size=size) / -np.log1p(-risk) / too_low
    posted = received + wait + posting_lags(random, size)
    lags = np.quantile(posting_lags(random, 2000), np.arange(0.05, 1, 0.1)) * allowing
    for today in np.arange(1, 25) * YEAR / 12:
        own = received <= today
        cleared = DataFrame({"risk": risk[own], "recalled": posted[own] <= today})
        cleared["expected"] = chance_by_now(flat, cleared.risk, Series(today - received[own]), lags)
        if recalls_off(DataFrame([{"release": "", "in_force": True} | calibration(cleared)])):
            return True
    return False


def monitoring_rows(count: int) -> Iterator[list[str]]:
    random = np.random.default_rng(0)
    for name, too_low, allowing in (
        ("Calibrated", 1, True),
        ("Calibrated, were the lag not allowed for", 1, False),
        ("Twice as many recalls as it expects", 2, True),
    ):
        warned = [is_warned_of(random, too_low, allowing) for _ in range(count)]
        yield [name, f"{np.mean(warned):.1%}"]


def rows(count: int) -> Iterator[list[str]]:
    real = {
        "The real model, with 30% of its rejects refused": REAL,
        "The same, with 1,000 submissions a year": replace(REAL, per_year=1000),
    }
    for seed, (name, world) in enumerate((NULLS | real).items()):
        looks = list(pilots(world, count, 6, seed))
        helps = np.array([[each.helps is True for each in own] for own in looks])
        harms = np.array([any(each.more_recalls for each in own) for own in looks])
        shares = [helps[:, : 12 * years].any(axis=1) for years in (2, 3, 6)]
        yield [name, *(f"{each.mean():.1%}" for each in (*shares, harms))]


if __name__ == "__main__":
    heading = ["World", "Helps, by year 2", "By year 3", "By year 6", "More recalls, by year 6"]
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    print_table(heading, rows(runs))
    print()
    print_table(["Release", "Told to consider a new one, by year 2"], monitoring_rows(runs))
