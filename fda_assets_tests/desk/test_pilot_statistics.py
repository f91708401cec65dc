"""The pilot's analysis, against slow versions and on simulated pilots."""

from random import Random

import numpy as np
import pytest

from benchmarks.pilot import monthly_effects
from fda_assets.desk.cases.arms import drawn
from fda_assets.desk.pilots.estimates import Analysis, Share, median_days
from fda_assets.desk.pilots.planning import cases_needed

ANALYSIS = Analysis()
NAN = float("nan")


def test_incidence_is_that_of_a_day_by_day_life_table():
    random = np.random.default_rng(0)
    events = np.where(random.random(300) < 0.5, random.integers(1500, size=300), NAN)
    followed = random.integers(1400, size=300)
    free = 1.0
    for day in range(1096):
        at_risk = (followed >= day) & ~(events < day)
        free *= 1 - np.mean(events[at_risk] == day)
    assert ANALYSIS.incidence(events, followed).value == pytest.approx(1 - free)


def test_complete_follow_up_gives_the_plain_share_and_none_gives_nothing():
    events = [10, 1095, 1096, *[NAN] * 7]
    whole = ANALYSIS.incidence(events, [2000] * 10)
    assert (whole.value, whole.size) == pytest.approx((0.2, 10))
    assert ANALYSIS.incidence(events, [1094] * 10) is None
    assert ANALYSIS.incidence([*events, *[NAN] * 90], [2000] * 10 + [5] * 90).value == whole.value


def test_one_old_case_does_not_make_young_ones_complete():
    arm = ANALYSIS.incidence([50] * 20 + [NAN] * 981, [180] * 1000 + [1095])
    assert ANALYSIS.difference(arm, arm).high > 0.5


def test_cases_that_cannot_be_followed_widen_the_interval_by_their_share():
    known, partly = Share(0.2, 1e9), Share(0.2, 1e9, unknown=0.1)
    assert ANALYSIS.difference(partly, known) == pytest.approx((0, -0.02, 0.08), abs=1e-3)
    assert ANALYSIS.difference(known, partly) == pytest.approx((0, -0.08, 0.02), abs=1e-3)


def test_waiting_cases_count_in_the_median():
    assert median_days([1, 2, 9, NAN], [1, 2, 9, 30]) == 2
    assert median_days([1, NAN, NAN], [1, 30, 30]) is None


@pytest.mark.parametrize(("cases", "rate"), [(200, 0.2), (2400, 0.2)])
def test_with_no_effect_few_pilots_ever_claim_one_but_plain_intervals_would(cases, rate):
    class Plain(Analysis):
        def multiplier(self, cases):
            return 1.96

    def claiming(analysis, pilots):
        random = np.random.default_rng(1)
        looks = (monthly_effects(cases, 3, rate, 0, analysis, random) for _ in range(pilots))
        return np.mean([any(each.low > 0 or each.high < 0 for each in own) for own in looks])

    assert claiming(ANALYSIS, 100) <= 0.05 < claiming(Plain(), 100)


@pytest.mark.parametrize(("rate", "reduction"), [(0.2, 0.3), (0.065, 0.2), (0.2, 0.8)])
def test_a_planted_effect_is_found_as_often_as_planned(rate, reduction):
    each, random = cases_needed(rate, reduction, ANALYSIS) // 2, np.random.default_rng(2)
    counts = random.binomial(each, [rate * (1 - reduction), rate], (2000, 2))
    found = [ANALYSIS.difference(*(Share(n / each, each) for n in own)).high < 0 for own in counts]
    assert 0.77 <= np.mean(found) <= 0.85


def test_the_coin_balances_but_counting_never_makes_it_certain():
    random, lead, draws = Random(3), 0, []
    for _ in range(20_000):
        (arm,) = drawn(1, lead, random)
        draws.append((lead, arm == "shown"))
        lead += 1 if arm == "shown" else -1
    leads, shown = np.array(draws).T
    assert abs(leads).max() <= 6 and np.mean(abs(leads) <= 2) > 0.9
    assert np.mean(shown == (leads < 0)) < 0.63
    assert all(0 < shown[leads == each].mean() < 1 for each in range(-3, 4))


def test_a_row_of_a_batch_is_as_likely_shown_wherever_it_stands():
    random = Random(4)
    shown = np.array([drawn(30, 3, random) for _ in range(2000)]) == "shown"
    assert np.ptp(shown.mean(axis=0)) < 0.07
