import math
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.population import bounds
from fda_assets.config.settings import PolicySettings
from fda_assets.policy.limits import LimitedRanking, nearest_limits

shares = st.sampled_from([0, 0.1, 0.3, 0.5, 0.7, 1]) | st.floats(0, 1)
small = st.sampled_from([0, 0.1, 0.3, 0.5])
mostly = st.sampled_from([True, True, True, False])
targets = st.builds(
    PolicySettings, weight=shares, reject_unsafe=small, accept_safe=small, workload=shares
)
cases = st.lists(st.tuples(st.integers(0, 9), st.booleans(), mostly, mostly), min_size=1)


def counted(rows, low, high, asked, max_reviews):
    """The objective and the share deferred, by deciding each case. Infinite where one is missed."""
    decided = [
        (bad, "accept" if risk <= low and in_ else "reject" if risk >= high and out else "defer")
        for risk, bad, in_, out in rows
    ]

    def share(outcomes, decisions, if_none):
        among = [decision for bad, decision in decided if bad in outcomes]
        return sum(each in decisions for each in among) / len(among) if among else if_none

    deferred = share((True, False), ["defer"], 0)
    if (
        share([True], ["reject"], 1) < asked.reject_unsafe
        or share([False], ["accept"], 1) < asked.accept_safe
        or deferred > asked.workload
        or share((True, False), ["defer", "reject"], 0) > max_reviews
    ):
        return math.inf, deferred
    mistakes = share([True], ["accept"], 0), share([False], ["reject"], 0)
    return asked.weight * mistakes[0] + (1 - asked.weight) * mistakes[1], deferred


@settings(max_examples=700)
@given(cases, targets, shares)
def test_the_limited_solver_equals_trying_every_pair(rows, asked, max_reviews):
    pairs = combinations([-math.inf, *sorted({row[0] for row in rows}), math.inf], 2)
    best = min(counted(rows, *pair, asked, max_reviews)[0] for pair in pairs)
    risk, recalled, may_accept, may_reject = map(np.array, zip(*rows, strict=True))
    found = LimitedRanking(risk, recalled, may_accept).solve(may_reject, asked, max_reviews)
    assert found.feasible == (best < math.inf)
    if found.feasible:
        reached = counted(rows, *bounds(found), asked, max_reviews)
        assert reached == pytest.approx((best, found.workload))
        assert found.objective == pytest.approx(best)


@settings(max_examples=30)
@given(st.lists(st.tuples(shares, shares), max_size=4), shares, shares)
def test_the_nearest_limits_equal_trying_every_pair(corners, first, second):
    def can_meet(one, other):
        return any(one >= a and other >= b for a, b in [*corners, (1, 1)])

    grid = [step / 100 for step in range(101)]
    pairs = product(*([own, *(each for each in grid if each > own)] for own in (first, second)))
    least = min(math.dist(pair, (first, second)) for pair in pairs if can_meet(*pair))
    found = nearest_limits(can_meet, first, second)
    assert can_meet(*found)
    assert math.dist(found, (first, second)) == pytest.approx(least)
