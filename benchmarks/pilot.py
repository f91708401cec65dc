"""A pilot replayed on the snapshot's submissions of 2016 to 2018, with simulated reviewers.

The model of 2015 answers each submission from the record as it stood on its receipt.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random

import pandas as pd

from benchmarks.measuring import SNAPSHOT, print_table, require_real_data, run
from fda_assets.advice.published import PublishedRecord
from fda_assets.desk.monitoring import performance as live
from fda_assets.desk.monitoring.outcomes import FollowUp
from fda_assets.desk.pilots import lifecycle, replay
from fda_assets.desk.pilots.enrolled import cohort_of, enrolled_cases
from fda_assets.desk.pilots.planning import Aim
from fda_assets.desk.pilots.report import PilotReport, pilot_report
from fda_assets.desk.pilots.verdict import weigh
from fda_assets.desk.releases.changing import approve
from fda_assets.desk.releases.store import Releases, open_adviser
from fda_assets.desk.service import Desk

ADVICE_ALONE = ("--set", "study.enabled=false")
CONDUCT = {
    "Refuse 30% of rejects": {"reject": 0.3},
    "Refuse every reject": {"reject": 1.0},
    "Ignore the advice": {},
    "Refuse 30% at random": {"reject": 0.3, "defer": 0.3, "accept": 0.3},
    "Refuse every accept": {"accept": 1.0},
}


def replays(folder: Path) -> Iterator[tuple[object, ...]]:
    built, then = folder / "built", folder / "2015"
    run(SNAPSHOT, built, *ADVICE_ALONE, "--as-of", "2015-12-31")
    replay.copy_published(built, then)
    run(SNAPSHOT, built, *ADVICE_ALONE)
    for conduct, refused in CONDUCT.items():
        replay.copy_published(then, own := folder / conduct)
        approve(desk := Desk(own), replay.ACTOR, "2016")
        replay.copy_published(built, own)
        adviser = open_adviser(own)
        proposal = lifecycle.Proposal(adviser, "randomized", Aim(3000))
        lifecycle.start(desk, replay.ACTOR, "replay", proposal)
        replay.replay(adviser, replay.past_submissions(adviser, 2016, 2018), refused, Random(0))
        report = pilot_report(desk, adviser.published, "replay")
        watched = live.LivePerformance(desk, FollowUp.of(adviser.published))
        evidence = report.evidence
        assert evidence
        yield (
            *(conduct, report.verdict, first_month(desk, adviser.published, report)),
            *(
                "{:z,.0f} ({:z,.0f} to {:z,.0f})".format(*each or ())
                for each in (evidence.kept_off, evidence.avoided_net)
            ),
            "; ".join(live.warnings(watched.performance(Releases(own), {}))) or "none",
        )


def first_month(desk: Desk, published: PublishedRecord, report: PilotReport) -> int | str:
    """At which the verdict would have been `helps`."""
    with desk.reading() as (connection, register):
        cases, _ = enrolled_cases(connection, register, report.pilot, FollowUp.of(published))
    looks = pd.date_range("2016-01-31", published.data_date, freq="ME")
    helps = [weigh(cohort_of(cases, report.analysis, day)).helps for day in looks]
    return helps.index(True) + 1 if True in helps else "never"


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        counts = ["Kept off the market", "Recalls avoided, net"]
        heading = [
            "Shown the advice, reviewers",
            "Verdict",
            "Helps from month",
            *counts,
            "Warnings",
        ]
        print_table(heading, replays(Path(scratch)))
