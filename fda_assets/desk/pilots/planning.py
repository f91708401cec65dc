"""How large a randomized pilot must be, and the protocol that a pilot seals at its start."""

import math
from bisect import bisect_left
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import Any

from pandas import DataFrame, Series

from fda_assets.advice.release import Release
from fda_assets.common.errors import InputError
from fda_assets.desk.cases.arms import usual_risks
from fda_assets.desk.pilots.estimates import Analysis, Share
from fda_assets.desk.releases.approval import summary

POWER = 0.8
MOST_CASES = 10**12
DESIGNS = {
    "shadow": "Each new scored case has its advice hidden until a reviewer has decided it.",
    "randomized": (
        "Each new scored case is drawn once to shown or hidden advice, in halves, by a coin that "
        "leans against a lead of two or more within its specialty and first advice."
    ),
}
OUTCOME = (
    "A case is cleared and then recalled within the horizon, counted from its receipt. The effect "
    "is that share of the shown arm, minus that of the hidden arm."
)
METHOD = (
    "By intention to treat: withdrawn cases stay, and joined ones keep the earlier arm. Each arm's "
    "share is Kaplan and Meier's. Intervals are Newcombe's with a normal mixture boundary, and "
    "hold at all looks together."
)


@dataclass(frozen=True)
class Baseline:
    """Without advice, `rate` of the analysed cases are recalled; they are `share` of all cases.

    `caught` is the share of their recalls among advised rejects.
    """

    rate: float
    share: float
    caught: float
    basis: str


def baseline(release: Release, among: str) -> Baseline | None:
    """None where the release leads one to expect no recall among these cases."""
    tests = summary(release)["forward_test"]
    if tested := [row for row in tests if None not in (row["reject_unsafe"], row["reject_safe"])]:
        test = DataFrame(tested)
        unsafe, safe = test.observed_recalls, test.devices - test.observed_recalls
        rate = unsafe.sum() / test.devices.sum()
        caught = unsafe @ test.reject_unsafe / unsafe.sum()
        rejected = rate * caught + safe @ test.reject_safe / test.devices.sum()
        basis = "its forward test"
    else:
        risks = Series(usual_risks(release))
        high = risks >= (release.facts["high"] or math.inf)
        rate, rejected = risks.mean(), high.mean()
        caught = risks[high].sum() / (risks.sum() or 1)
        basis = "its own risks, since it has no forward test"
    if among == "all":
        return Baseline(rate, 1.0, caught, basis) if rate > 0 else None
    return Baseline(rate * caught / rejected, rejected, 1.0, basis) if caught else None


def cases_needed(rate: float, reduction: float, analysis: Analysis) -> int:
    """In both arms, for the interval to exclude zero with `POWER` once all have been followed."""
    rates = rate * (1 - reduction), rate

    def is_enough(each: int) -> bool:
        expected = analysis.difference(*(Share(own, each) for own in rates))
        assert expected
        return expected.high + NormalDist().inv_cdf(POWER) * _error(rates, each) <= 0

    each = bisect_left(range(MOST_CASES), True, lo=1, key=is_enough)
    if each == MOST_CASES:
        raise InputError(f"No pilot could detect a fall of {reduction:g}: give a larger one")
    return 2 * each


def plan(release: Release, reduction: float, among: str, per_year: int) -> dict[str, Any] | None:
    if not 0 < reduction <= 1:
        raise InputError(
            f"A reduction of {reduction:g}: give a share above 0 and at most 1, such as 0.3 for "
            "30% fewer recalls"
        )
    if per_year < 1:
        raise InputError(f"{per_year} submissions a year: give at least 1")
    if not (expected := baseline(release, among)):
        return None
    analysis, rates = Analysis(), (expected.rate * (1 - reduction), expected.rate)
    cases = cases_needed(expected.rate, reduction, analysis)
    once = sum(map(NormalDist().inv_cdf, (1 - analysis.alpha / 2, POWER))) * _error(rates, 1)
    return {
        "cases": cases,
        "years": cases / (per_year * expected.share),
        "reduction": reduction,
        "among": among,
        "per_year": per_year,
        "power": POWER,
        **asdict(expected),
        "cases_for_one_look": 2 * math.ceil((once / (rates[1] - rates[0])) ** 2),
        "release": release.name,
        "simulated": release.facts["simulated"],
    }


def terms(
    release: Release, design: str, among: str, planned: dict[str, Any] | None
) -> dict[str, Any]:
    """What `arms.start` seals. The plan says when to expect an answer, and moves no interval."""
    protocol = {
        "design": DESIGNS[design],
        "outcome": OUTCOME,
        "method": METHOD,
        "analysis": asdict(Analysis()),
        "plan": planned if design == "randomized" else None,
    }
    return {"design": design, "among": among, "release": release.name, "protocol": protocol}


def _error(rates: tuple[float, float], each: int) -> float:
    return math.sqrt(sum(rate * (1 - rate) for rate in rates) / each)
