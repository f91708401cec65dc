import doctest
import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from benchmarks.population import bounds, holds_in_population, population
from fda_assets import InfeasibleError, InputError, TwoThresholdPolicy
from fda_assets.config.settings import PolicySettings
from fda_assets.policy import estimator
from fda_assets.policy.solving import solve
from fda_assets.policy.thresholds import decide, rates

shares = st.sampled_from([0, 0.1, 0.25, 0.3, 0.5, 0.7, 1]) | st.floats(0, 1)
targets = st.builds(
    PolicySettings, weight=shares, reject_unsafe=shares, accept_safe=shares, workload=shares
)
samples = st.lists(st.tuples(st.integers(0, 9).map(lambda k: k / 10), st.booleans()), min_size=1)


def cost_by_counting(rows, low, high, asked):
    """The objective, or infinity where a target is missed. A missing class asks for nothing."""
    unsafe, safe = ([r for r, bad in rows if bad == side] for side in (True, False))

    def share(risks, holds, if_none):
        return sum(map(holds, risks)) / len(risks) if risks else if_none

    if (
        share(unsafe, lambda r: r >= high, 1) < asked.reject_unsafe
        or share(safe, lambda r: r <= low, 1) < asked.accept_safe
        or share(unsafe + safe, lambda r: low < r < high, 0) > asked.workload
    ):
        return math.inf
    mistakes = share(unsafe, lambda r: r <= low, 0), share(safe, lambda r: r >= high, 0)
    return asked.weight * mistakes[0] + (1 - asked.weight) * mistakes[1]


@settings(max_examples=1500)
@given(samples, targets)
def test_exact_solver_equals_trying_every_pair(rows, asked):
    pairs = combinations([-math.inf, *sorted({risk for risk, _ in rows}), math.inf], 2)
    best = min(cost_by_counting(rows, *pair, asked) for pair in pairs)
    solution = solve(*zip(*rows, strict=True), asked)
    assert solution.feasible == (best < math.inf)
    if solution.feasible:
        low, high = bounds(solution)
        assert low < high
        assert cost_by_counting(rows, low, high, asked) == pytest.approx(best)
        assert solution.objective == pytest.approx(best)


@settings(max_examples=300)
@given(samples, targets)
def test_nested_search_meets_the_targets_and_never_beats_the_exact_solver(rows, asked):
    columns = list(zip(*rows, strict=True))
    exact, nested = (
        solve(*columns, asked.model_copy(update={"method": m})) for m in ("exact", "nested")
    )
    assert exact.feasible == nested.feasible
    if exact.feasible:
        assert cost_by_counting(rows, *bounds(nested), asked) == pytest.approx(nested.objective)
        assert exact.objective <= nested.objective + 1e-12


@settings(max_examples=300)
@given(samples, targets, st.sampled_from([None, 0.9]))
def test_the_nearest_targets_can_be_met(rows, asked, confidence):
    columns = list(zip(*rows, strict=True))
    asked = asked.model_copy(update={"confidence": confidence})
    solution = solve(*columns, asked)
    assert solution.feasible or solve(*columns, asked.model_copy(update=solution.nearest)).feasible


@pytest.mark.parametrize("workload", [0, 0.3, 0.6, 0.8])
def test_targets_hold_on_new_devices_as_often_as_promised(workload):
    def held(confidence):
        asked = PolicySettings(workload=workload, confidence=confidence)
        return np.mean(
            [holds_in_population(solve(*population(s, 2000), asked), asked) for s in range(300)]
        )

    assert held(0.9) >= 0.9
    assert held(None) < 0.7


def test_a_confidence_cannot_be_had_from_a_few_rows():
    risk, recalled = [0.1, 0.2, 0.8, 0.9], [0, 0, 1, 1]
    assert solve(risk, recalled, PolicySettings()).feasible
    assert not solve(risk, recalled, PolicySettings(confidence=0.95)).feasible


@pytest.mark.parametrize(
    ("asked", "case"),
    [
        ({"workload": 1}, "a"),
        ({"workload": 0.2}, "b"),
        ({"reject_unsafe": 1, "accept_safe": 1}, "c"),
        ({"reject_unsafe": 0.5, "accept_safe": 1}, "d"),
    ],
)
def test_each_case_of_the_theorem_is_named(asked, case):
    risk, recalled = [1, 2, 3, 4, 5, 6], [0, 0, 1, 0, 0, 1]
    assert solve(risk, recalled, PolicySettings(**asked)).case == case


def test_nested_search_comes_close_on_smooth_risks():
    exact, nested = (
        solve(*population(0, 20_000), PolicySettings(workload=0.3, weight=0.4, method=method))
        for method in ("exact", "nested")
    )
    assert exact.case == "b"
    assert nested.objective - exact.objective < 0.001


def test_shuffling_the_rows_moves_nothing_and_the_rates_are_those_of_the_thresholds():
    risk, recalled = population(1, 500)
    risk = risk.round(1)
    order = np.random.default_rng(0).permutation(500)
    solution = solve(risk, recalled, PolicySettings(workload=0.3))
    assert solve(risk[order], recalled[order], PolicySettings(workload=0.3)) == solution
    assert rates(risk, recalled, solution.low, solution.high).items() <= vars(solution).items()


def test_a_risk_on_a_threshold_is_decided_and_a_missing_threshold_decides_nothing():
    assert decide([0.1, 0.2, 0.3], 0.1, 0.3).tolist() == ["accept", "defer", "reject"]
    assert decide([0, 1], None, np.nan).tolist() == ["defer", "defer"]


def test_the_estimator_behaves_as_scikit_learns_do():
    risk, recalled = population(2, 300)
    policy = clone(TwoThresholdPolicy(workload=0.4))
    with pytest.raises(NotFittedError):
        policy.predict(risk)
    decisions = policy.fit(risk[:, None], recalled).predict(risk)
    assert (decisions == "defer").mean() == policy.solution_.workload <= 0.4
    assert doctest.testmod(estimator) == (0, 2)


@pytest.mark.parametrize(
    ("options", "risk", "recalled", "error", "message"),
    [
        ({"weight": 2}, [0.1], [1], InputError, "weight = 2"),
        ({}, [np.nan], [1], InputError, "finite"),
        ({}, [0.1], [2], InputError, "0 or 1"),
        ({}, [0.1, 0.2], [1], InputError, "one outcome for each"),
        ({}, [0.1, 0.9], [1, 0], InfeasibleError, "nearest that can be met"),
    ],
)
def test_the_estimator_says_what_is_wrong(options, risk, recalled, error, message):
    with pytest.raises(error, match=message):
        TwoThresholdPolicy(**options).fit(risk, recalled)
