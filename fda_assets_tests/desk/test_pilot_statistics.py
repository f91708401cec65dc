"""The pilot's analysis, against slow versions and on simulated pilots."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from benchmarks.simulated_pilots import NULLS, REAL, World, monthly_looks, pilots
from fda_assets.desk.cases.arms import drawn
from fda_assets.desk.pilots.estimates import Analysis, Share, median_days
from fda_assets.desk.pilots.planning import Aim, Baseline, cases_needed, years_to_verdict
from fda_assets.desk.pilots.verdict import recall_share, weigh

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


def last_look(world, years, seed=0):
    return [*monthly_looks(world, years, np.random.default_rng(seed))][-1]


@pytest.mark.parametrize("name", NULLS)
def test_advice_that_does_no_good_is_hardly_ever_credited(name):
    assert sum(any(each.helps for each in looks) for looks in pilots(NULLS[name], 20, 3.5)) <= 1


def test_the_real_model_is_credited_within_three_years():
    assert sum(any(each.helps for each in looks) for looks in pilots(REAL, 30, 3)) >= 24


def test_a_delay_would_pass_for_a_refusal_if_refusals_counted_sooner():
    cohort = last_look(NULLS["The same, typed in as rejections"], 1.7)
    hasty = replace(cohort, analysis=Analysis(refused_after_days=90))
    assert (weigh(cohort).steers_refusals, weigh(hasty).steers_refusals) == (None, True)


def test_the_opposite_of_the_advice_is_found_not_to_help():
    assert weigh(last_look(NULLS["Reviewers do the opposite"], 3)).helps is False


def test_more_recalls_in_the_shown_arm_rule_out_both_findings():
    cohort = last_look(REAL, 4)
    harmed = cohort.shown & cohort.cleared & (np.arange(len(cohort.shown)) % 10 == 0)
    since = np.where(harmed, cohort.since_clearance - 50, cohort.since_recall)
    before, after = weigh(cohort), weigh(replace(cohort, since_recall=since))
    assert after.steers_refusals and after.rejects_are_riskier
    assert (before.helps, after.helps, after.more_recalls) == (True, False, True)


def test_the_share_of_recalls_is_that_of_a_plain_loop_and_one_recall_counts_once():
    cohort = last_look(World(per_year=1000), 4)
    among, rejects = cohort.cleared, cohort.advised_reject
    ends = np.fmin(cohort.to_recall, cohort.followed)
    seen = np.flatnonzero(among & (cohort.to_recall <= cohort.followed.clip(max=1095)))
    fair = [rejects[among & (ends >= cohort.to_recall[each])].mean() for each in seen]
    found = recall_share(cohort, rejects, among)
    assert (found.recalls, found.observed.value) == (len(seen), rejects[seen].mean())
    assert found.expected == pytest.approx(np.mean(fair)) and found.excess.low > 0
    together = replace(cohort, recall_event=np.where(rejects, -1, cohort.recall_event))
    assert recall_share(together, rejects, among).excess.low < 0


def test_the_recalls_avoided_are_those_of_the_devices_kept_off_the_market():
    world = World(per_year=60_000, rejects_refused=1, never_cleared=0)
    cohort = last_look(world, 4)
    found, hidden = weigh(cohort), cohort.settled & ~cohort.shown
    kept_off = (cohort.settled & cohort.shown & cohort.advised_reject).sum()
    rates = [cohort.recalled[hidden & own].mean() for own in (cohort.advised_reject, hidden)]
    assert found.kept_off.value == pytest.approx(kept_off, rel=0.01)
    assert found.avoided_at_random == pytest.approx(kept_off * rates[1], rel=0.01)
    assert found.avoided_net.value == pytest.approx(kept_off * (rates[0] - rates[1]), rel=0.05)
    at_random = weigh(last_look(NULLS["30% are refused at random"], 4))
    assert at_random.avoided_net.low < 0 < at_random.avoided_net.high < at_random.kept_off.low


def test_the_verdict_comes_when_it_is_planned_to():
    expected = Baseline(REAL.recalled, REAL.rejects, REAL.caught, "")
    years = years_to_verdict(expected, Aim(1000), ANALYSIS)
    looks = (last_look(replace(REAL, per_year=1000), years, seed) for seed in range(100))
    assert 70 <= sum(weigh(each).helps is True for each in looks) <= 92
    assert years_to_verdict(replace(expected, caught=REAL.rejects), Aim(1000), ANALYSIS) is None


def test_a_delay_is_no_effect_on_recalls():
    cohort = last_look(replace(NULLS["All wait six months longer"], per_year=40_000), 5)
    shown, hidden = (cohort.share_recalled(arm).value for arm in (cohort.shown, ~cohort.shown))
    assert shown == pytest.approx(hidden, rel=0.07)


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
