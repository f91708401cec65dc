"""How long a randomized pilot needs for its verdict, and for a given fall in recalls."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from statistics import NormalDist

from pandas import DataFrame, Series

from fda_assets.advice.release import Release
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.desk.cases.arms import usual_risks
from fda_assets.desk.pilots.estimates import Analysis, Share
from fda_assets.desk.releases.approval import summary

POWER = 0.8
OBEYED = 0.3
NEVER_CLEARED = 0.1  # of submissions, without any advice
AMONG = {"all": "all cases", "reject": "advised rejects"}
MOST_CASES, MOST_A_YEAR, MOST_YEARS = 10**12, 10**7, 50
NORMAL = NormalDist()


@dataclass(frozen=True)
class Aim:
    """`obeyed` is the share of advised rejects that are refused because the advice is shown.

    `reduction` is a relative fall in recalls to detect as well, `among` all cases or the rejects.
    """

    per_year: int
    obeyed: float = OBEYED
    reduction: float | None = None
    among: str = "all"

    def __post_init__(self) -> None:
        for name, share in (("reduction", self.reduction), ("share obeyed", self.obeyed)):
            if share is not None and not 0 < share <= 1:
                raise InputError(
                    f"A {name} of {share:g}: give a share above 0 and at most 1, such as 0.3"
                )
        if not 1 <= self.per_year <= MOST_A_YEAR:
            raise InputError(f"Give at least 1 submission a year, and at most {MOST_A_YEAR:,}")
        if self.among not in AMONG:
            raise InputError(f"A fall is measured among {' or '.join(AMONG.values())}")


@dataclass(frozen=True)
class Baseline:
    """Without advice, `rate` of cleared devices are recalled.

    The rule rejects the share `rejected` of devices, and `caught` of those that are recalled.
    """

    rate: float
    rejected: float
    caught: float
    basis: str


@dataclass(frozen=True)
class Plan:
    """`cases` and `years` are the enrolment that detects the `reduction`, or else the verdict's."""

    cases: int
    years: float
    helps_cases: int | None
    helps_years: float | None
    aim: Aim
    baseline: Baseline
    release: str
    simulated: bool
    power: float = POWER


def analysis_of(release: Release) -> Analysis:
    lags = release.facts
    return Analysis(
        clearance_lag_days=lags["clearance_lag_days"], recall_lag_days=lags["recall_lag_days"]
    )


def plan(release: Release, aim: Aim) -> Plan | None:
    """None where the release leads one to expect nothing of the kind that is aimed at."""
    expected, analysis = baseline(release), analysis_of(release)
    years = years_to_verdict(expected, aim, analysis)
    verdict = (math.ceil(years * aim.per_year), years) if years else None
    needs = _to_detect(aim.reduction, expected, aim, analysis) if aim.reduction else verdict
    if not needs:
        return None
    helps_cases, simulated = verdict and verdict[0], release.facts["simulated"]
    return Plan(*needs, helps_cases, years, aim, expected, release.name, simulated)


def baseline(release: Release) -> Baseline:
    tests = summary(release)["forward_test"]
    if tested := [row for row in tests if None not in (row["reject_unsafe"], row["reject_safe"])]:
        test = DataFrame(tested)
        unsafe, safe = test.observed_recalls, test.devices - test.observed_recalls
        rate = float(unsafe.sum() / test.devices.sum())
        caught = float(unsafe @ test.reject_unsafe / unsafe.sum())
        rejected = rate * caught + float(safe @ test.reject_safe / test.devices.sum())
        return Baseline(rate, rejected, caught, "its forward test")
    risks = Series(usual_risks(release))
    high = risks >= (release.facts["high"] or math.inf)
    shares = risks.mean(), high.mean(), risks[high].sum() / (risks.sum() or 1)
    rate, rejected, caught = map(float, shares)
    return Baseline(rate, rejected, caught, "its own risks, since it has no forward test")


def years_to_verdict(expected: Baseline, aim: Aim, analysis: Analysis) -> float | None:
    """From the start to the first month at which both findings are made with `POWER`."""
    if not 0 < expected.rejected < expected.caught:
        return None
    for month in range(1, 12 * MOST_YEARS + 1):
        days = month / 12 * DAYS_PER_YEAR
        first = _power_on_refusals(days, expected, aim, analysis)
        if first * _power_on_recalls(days, expected, aim, analysis) >= POWER:
            return month / 12
    return None


def cases_needed(rate: float, reduction: float, analysis: Analysis) -> int:
    """In both arms, for the effect to exclude zero with `POWER` once all have been followed."""

    def is_enough(each: int) -> bool:
        hidden, shown = Share(rate, each), Share(rate * (1 - reduction), each)
        return _power([hidden], [shown], analysis) >= POWER

    each = bisect_left(range(MOST_CASES), True, lo=1, key=is_enough)
    if each == MOST_CASES:
        raise InputError(f"No pilot could detect a fall of {reduction:g}: give a larger one")
    return 2 * each


def _to_detect(
    reduction: float, expected: Baseline, aim: Aim, analysis: Analysis
) -> tuple[int, float] | None:
    share, recalls = (1, 1) if aim.among == "all" else (expected.rejected, expected.caught)
    if not expected.rate * recalls > 0:
        return None
    cases = cases_needed(expected.rate * recalls / share, reduction, analysis)
    return cases, cases / (aim.per_year * share)


def _power_on_refusals(days: float, expected: Baseline, aim: Aim, analysis: Analysis) -> float:
    in_arm = aim.per_year / 2 * (days - analysis.refused_after_days) / DAYS_PER_YEAR
    if in_arm <= 0:
        return 0
    rejects, raised = in_arm * expected.rejected, NEVER_CLEARED + aim.obeyed * (1 - NEVER_CLEARED)
    others = Share(NEVER_CLEARED, in_arm - rejects)
    shown, hidden = Share(raised, rejects), Share(NEVER_CLEARED, rejects)
    return _power([shown, others], [hidden, others], analysis)


def _power_on_recalls(days: float, expected: Baseline, aim: Aim, analysis: Analysis) -> float:
    """Recalls are taken to fall evenly over the horizon."""
    oldest = max(days - analysis.clearance_lag_days - analysis.recall_lag_days, 0)
    longest = min(oldest, analysis.horizon_days)
    horizons = longest * (oldest - longest / 2) / analysis.horizon_days / DAYS_PER_YEAR
    if not (recalls := aim.per_year / 2 * (1 - NEVER_CLEARED) * horizons * expected.rate):
        return 0
    chance, real = Share(expected.rejected, recalls), Share(expected.caught, recalls)
    needed = chance.value + analysis.multiplier_for_recalls(recalls) * _error([chance])
    return NORMAL.cdf((real.value - needed) / _error([real]))


def _power(added: list[Share], subtracted: list[Share], analysis: Analysis) -> float:
    """The chance that their interval lies above zero."""
    expected = analysis.contrast(added, subtracted)
    assert expected
    return NORMAL.cdf(expected.low / _error(added + subtracted))


def _error(shares: list[Share]) -> float:
    return math.sqrt(sum(each.value * (1 - each.value) / each.size for each in shares)) or 1e-12
