"""A reject must exceed the usual risk of its product code."""

from functools import cache
from itertools import combinations
from statistics import median

import numpy as np
import pandas as pd
import pytest

from fda_assets import Scorer
from fda_assets.advice.model.citations import Citations
from fda_assets.advice.model.inputs import describe
from fda_assets.advice.model.rules import Aims, Sample
from fda_assets.advice.model.variants import ruled
from fda_assets.advice.release import FrozenModel
from fda_assets.config.settings import Settings
from fda_assets.policy.thresholds import rates_of
from fda_assets_tests.forward_world import (
    build,
    days,
    fitted,
    forward_tested,
    own_submissions,
    store,
    world,
)

END = pd.Timestamp("2021-12-31")


@cache
def opened():
    model = FrozenModel(fitted(), "The model", "")
    return model, model.record(fitted(), END)


def described(submissions, links=None):
    model, record = opened()
    return model.describe(record, submissions, record.links if links is None else links)


def advised(rows, thresholds):
    return opened()[0].models.advise(rows, thresholds.to_dict("index"))


def slow_usual_risk(submission, variant):
    """Each peer is found by filtering the tables, and scored by itself."""
    (model, record), links = opened(), world()["predicate_links"]
    devices, month = world()["devices"], submission.date_received.replace(day=1)
    devices = devices.assign(public=devices.decision_date.fillna(devices.date_received + days(180)))
    peers = devices[
        (devices.product_code == submission.product_code)
        & devices.k_number.isin(links.k_number)
        & devices.public.between(month - days(365), month, "left")
    ].sort_values(["public", "k_number"])
    risks = []
    for number in peers.k_number[-11:]:
        peer = peers[peers.k_number == number]
        inputs = describe(record, peer.assign(date_received=month), links)
        inputs = inputs.assign(**Citations(record, peer, links).ages())
        risks.append(model.models.by_variant[variant].risk(inputs)[0])
    return median(risks), len(risks)


def test_the_usual_risk_equals_scoring_each_peer_by_itself():
    chosen = world()["devices"].iloc[[700, 1203, 1990]]
    chosen = chosen.assign(applicant=chosen.applicant.where([True, False, True]))
    variants = ("with applicant", "without applicant", "with applicant")
    for row, variant in zip(described(chosen).itertuples(), variants, strict=True):
        assert (row.usual_risk, row.usual_peers) == pytest.approx(slow_usual_risk(row, variant))


def test_it_does_not_depend_on_what_else_is_scored_and_is_that_of_the_rules_fit():
    newest = fitted()["network_samples"].query("part == 'newest' and variant == 'with applicant'")
    newest = newest.sort_values("k_number")
    devices = world()["devices"][world()["devices"].k_number.isin(newest.k_number)]
    together = described(devices)
    assert together.usual_risk.tolist() == newest.usual_risk.tolist()
    assert described(devices.iloc[[77]]).usual_risk[0] == together.usual_risk[77]


def test_the_forward_test_has_the_usual_risk_of_the_model_frozen_then():
    day = pd.Timestamp("2015-12-31")
    window = world()["study_window"].assign(follow_up_end=day)
    then = build(fitted() | {"study_window": window}, "network_model", "network_references")
    model = FrozenModel(then, "The model", "")
    later = forward_tested()["backtest_samples"].query("part == 'later'")
    devices = world()["devices"][world()["devices"].k_number.isin(later.k_number)]
    rows = model.describe(opened()[1], devices, world()["predicate_links"])
    assert rows.usual_risk.tolist() == pytest.approx(later.usual_risk.tolist())


def test_with_too_few_peers_it_is_the_risk_of_the_kind_alone():
    first = world()["devices"].iloc[[25]]
    (row,) = described(first).itertuples()
    nameless = described(first.assign(applicant=None), world()["predicate_links"][:0])
    own = opened()[0].models.by_variant["with applicant"].own
    assert (row.usual_risk, row.usual_peers) == (pytest.approx(own.risk(nameless)[0]), 0)


def test_the_kind_alone_is_never_rejected_and_no_code_is_rejected_whole():
    model, devices = opened()[0], world()["devices"][-900:]
    low_bar = model.thresholds.assign(low=0.0001, high=0.001)
    bare = described(devices.assign(applicant=None), world()["predicate_links"][:0])
    assert set(advised(bare, low_bar).spared) == {"usual"}
    rows = described(devices)
    rejected = advised(rows, low_bar).decision == "reject"
    assert rejected.groupby(rows.product_code).mean().between(0.3, 0.7).all()
    earlier = advised(rows, low_bar.assign(spares_usual=False))
    assert set(earlier.decision) == {"reject"}


@pytest.mark.parametrize(
    ("risk", "usual_risk", "least_risk", "decision", "spared"),
    [
        (0.3, 0.2, 0.1, "reject", None),
        (0.3, 0.4, 0.1, "defer", "usual"),
        (0.3, 0.3, 0.1, "defer", "usual"),
        (0.3, np.nextafter(0.3, 0), 0.1, "defer", "usual"),
        (0.3, 0.2, 0.05, "defer", "acceptable"),
        (0.15, 0.1, 0.1, "defer", None),
        (0.05, 0.01, 0.04, "accept", None),
    ],
)
def test_a_reject_needs_a_high_risk_above_the_usual(risk, usual_risk, least_risk, decision, spared):
    row = {"risk": risk, "usual_risk": usual_risk, "least_risk": least_risk, "variant": "v"}
    rule = {"low": 0.05, "high": 0.2, "feasible": True, "spares_usual": True}
    found = ruled(pd.DataFrame([row]), np.array([True]), {"v": rule})
    assert (found["decision"][0], found["spared"][0], found["risk"][0]) == (decision, spared, risk)


def test_the_targets_are_met_with_the_comparison_in_force(tmp_path):
    tables = build(fitted(), "network_thresholds", settings=Settings(policy={"workload": 0.4}))
    rule = tables["network_thresholds"].set_index("variant").loc["with applicant"]
    newest = fitted()["network_samples"].query("part == 'newest'").k_number
    answers = pd.DataFrame(Scorer(store(tmp_path, **tables)).score_table(own_submissions(newest)))
    assert rule.reject_unsafe >= 0.3 and rule.workload <= 0.4
    assert (answers.decision[answers.risk >= answers.high] == "defer").mean() > 0.05
    assert (answers.decision == "defer").mean() == pytest.approx(rule.workload, abs=0.05)


def test_other_predicates_never_turn_a_reject_into_an_accept():
    model, record = opened()
    close = model.thresholds.assign(low=0.1, high=0.11)
    devices = world()["devices"][-400:]
    rows = described(devices)
    chosen = rows.k_number[advised(rows, close).risk >= 0.11]
    pairs = pd.merge(chosen, pd.Series(record.numbers[900:1500:40], name="predicate"), "cross")
    tried = pairs.merge(devices).assign(
        own=lambda r: r.k_number, k_number=lambda r: r.index.map("{:05}".format)
    )
    advice = advised(described(tried, tried[["k_number", "predicate"]]), close)
    gamed = rows.k_number.isin(tried.own[advice.decision == "accept"])
    earlier = advised(rows, close.assign(spares_usual=False))
    assert "reject" in set(earlier.decision[gamed])
    assert "reject" not in set(advised(rows, close).decision[gamed])


@pytest.mark.parametrize("seed", range(12))
def test_a_rule_is_found_whenever_any_pair_of_thresholds_meets_the_targets(seed):
    random = np.random.default_rng(seed)
    risk = np.linspace(0.02, 0.4, 30)
    rows = pd.DataFrame({"risk": risk, "recalled": random.random(30) < 2 * risk, "variant": "v"})
    rows = rows.assign(least_risk=risk * random.uniform(0.4, 1, 30), specialty="CV", related=True)
    rows = rows.assign(usual_risk=risk * random.uniform(0.6, 1.2, 30))
    aims = Aims().changed(workload=0.3, weight=0.2, reject_unsafe=0.4)

    def meets(low, high):
        rejected = (risk >= high) & (risk > rows.usual_risk) & (rows.least_risk > low)
        got = rates_of(risk <= low, rejected.to_numpy(), rows.recalled)
        return got["reject_unsafe"] >= 0.4 and got["accept_safe"] >= 0.3 and got["workload"] <= 0.3

    # The least of the newest is a rank below all the past, so that each keeps its own risk.
    newest = pd.concat([rows[:1].assign(risk=0.01), rows]).assign(part="newest")
    found = Sample(pd.concat([rows.assign(part="past"), newest])).rule(aims)
    assert found["feasible"] == any(meets(*pair) for pair in combinations(risk, 2))
    assert not found["feasible"] or meets(found["low"] + 1e-9, found["high"] - 1e-9)
