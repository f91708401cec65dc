import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fda_assets.config.settings import PolicySettings
from fda_assets.policy.limits import LimitedRanking, nearest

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


@settings(max_examples=400)
@given(cases, targets, shares)
def test_the_limited_solver_equals_trying_every_pair(rows, asked, max_reviews):
    pairs = combinations([-math.inf, *sorted({row[0] for row in rows}), math.inf], 2)
    best = min(counted(rows, *pair, asked, max_reviews)[0] for pair in pairs)
    risk, recalled, may_accept, may_reject = map(np.array, zip(*rows, strict=True))
    found = LimitedRanking(risk, recalled, may_accept).solve(may_reject, asked, max_reviews)
    assert (found is not None) == (best < math.inf)
    if found:
        low, high = found
        pair = -math.inf if low is None else low, math.inf if high is None else high
        assert counted(rows, *pair, asked, max_reviews)[0] == pytest.approx(best)


@settings(max_examples=60)
@given(st.lists(st.tuples(shares, shares), max_size=4), shares, shares)
def test_the_nearest_shares_can_be_met_and_neither_could_be_a_point_tighter(corners, most, least):
    def can_meet(asked):
        return any(asked["most"] >= a and asked["least"] <= b for a, b in [*corners, (1, 0)])

    found = nearest(can_meet, {"most": most, "least": least}, {"most": 1, "least": 0})
    assert can_meet(found)
    tighter = max(round(found["most"] - 0.01, 2), most), min(round(found["least"] + 0.01, 2), least)
    assert found["most"] == most or not can_meet(found | {"most": tighter[0]})
    assert found["least"] == least or not can_meet(found | {"least": tighter[1]})
