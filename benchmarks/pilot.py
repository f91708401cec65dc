"""Simulated pilots under monthly looks, and a replay of 2016 to 2018 on the snapshot.

`python -m benchmarks.pilot PILOTS` simulates that many of each kind.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random

import numpy as np

from benchmarks.measuring import SNAPSHOT, print_table, require_real_data, run
from fda_assets.desk.monitoring import performance as live
from fda_assets.desk.monitoring.outcomes import FollowUp
from fda_assets.desk.pilots import lifecycle, planning, replay
from fda_assets.desk.pilots.estimates import Analysis, Estimate
from fda_assets.desk.pilots.report import pilot_report
from fda_assets.desk.pilots.wording import Memo
from fda_assets.desk.releases.changing import approve
from fda_assets.desk.releases.store import Releases, open_adviser
from fda_assets.desk.service import Desk

MONTH = 365.25 / 12
# The rate without advice, the fall that is planned for, and the years of enrolment.
DESIGNS = ((0.2, 0.3, 7), (0.065, 0.3, 3), (0.2, 0.8, 1))
ADVICE_ALONE = ("--set", "study.enabled=false")


def monthly_effects(
    cases: int,
    years: float,
    rate: float,
    reduction: float,
    analysis: Analysis,
    random: np.random.Generator,
) -> Iterator[Estimate]:
    """One pilot's effect at each look, until all have been followed. Recalls begin slowly."""
    shape, horizon = (2, cases // 2), analysis.horizon_days
    received = random.integers(int(years * 365.25), size=shape)
    recalled = random.random(shape) < np.c_[[rate * (1 - reduction), rate]]
    events = np.where(recalled, np.ceil(horizon * random.beta(1.6, 1.1, shape)), np.nan)
    for day in np.arange(horizon, horizon + years * 365.25 + MONTH, MONTH).astype(int):
        shares = [
            analysis.incidence(own[start <= day], day - start[start <= day])
            for own, start in zip(events, received, strict=True)
        ]
        if effect := analysis.difference(*shares):
            yield effect


def simulations(pilots: int) -> Iterator[tuple[object, ...]]:
    analysis, random = Analysis(), np.random.default_rng(0)
    for rate, reduction, years in DESIGNS:
        cases = planning.cases_needed(rate, reduction, analysis)
        null, planted = (
            [[*monthly_effects(cases, years, rate, fall, analysis, random)] for _ in range(pilots)]
            for fall in (0, reduction)
        )
        shares = (
            [any(each.low > 0 or each.high < 0 for each in looks) for looks in null],
            [looks[-1].high < 0 for looks in planted],
            [any(each.high < 0 for each in looks) for looks in planted],
            [all(e.low <= -rate * reduction <= e.high for e in looks) for looks in planted],
        )
        design = f"{rate:.1%}", f"{reduction:.0%}", f"{cases:,}", years
        yield *design, *(f"{np.mean(each):.1%}" for each in shares)


def replays(folder: Path) -> Iterator[tuple[object, ...]]:
    """The model of 2015 answers each submission from the record as it stood on its receipt."""
    built, then = folder / "built", folder / "2015"
    run(SNAPSHOT, built, *ADVICE_ALONE, "--as-of", "2015-12-31")
    replay.copy_published(built, then)
    run(SNAPSHOT, built, *ADVICE_ALONE)
    for among, conduct, obedience in (
        (among, *each) for among in ("reject", "all") for each in (("obeyed", 1), ("ignored", 0))
    ):
        replay.copy_published(then, own := folder / f"{among}-{conduct}")
        release = approve(desk := Desk(own), replay.ACTOR, "2016")
        replay.copy_published(built, own)
        adviser = open_adviser(own)
        terms = planning.terms(release, "randomized", among, None)
        lifecycle.start(desk, replay.ACTOR, "replay", terms, None)
        replay.replay(adviser, replay.past_submissions(adviser, 2016, 2018), obedience, Random(0))
        found = pilot_report(desk, adviser.published, "replay")
        watched = live.LivePerformance(desk, FollowUp.of(adviser.published)).performance(
            Releases(own), {}
        )
        yield (
            *(among, conduct),
            *("{recalled:,} of {cases:,}".format_map(arm) for arm in found["arms"]),
            *map(Memo(found).points, ("effect", "cleared_effect")),
            "; ".join(live.warnings(watched)) or "none",
        )


if __name__ == "__main__":
    designs = ["Recalled without advice", "Fall", "Planned cases", "Years of enrolment"]
    results = ["No effect: ever claimed", "Found at the end", "Found at any look", "Always covered"]
    print_table([*designs, *results], simulations(int(sys.argv[1]) if sys.argv[1:] else 1000))
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        print()
        heading = ["Among", "Advice", "Recalled, shown", "Recalled, hidden", "Effect", "Cleared"]
        print_table([*heading, "Warnings"], replays(Path(scratch)))
