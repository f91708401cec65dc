import numpy as np
import pandas as pd
import pytest

from fda_assets.advice.model import fitting, training
from fda_assets.advice.model.hazard import Hazard
from fda_assets.advice.model.inputs import NEED_APPLICANT, NEVER_PROTECTIVE, terms_without
from fda_assets.advice.model.rules import Aims, Sample
from fda_assets.common.errors import InputError
from fda_assets.common.metrics import auc
from fda_assets.config.settings import BacktestSettings, Settings
from fda_assets.policy.thresholds import rates
from fda_assets.record import cohort
from fda_assets.record.graph import public_recalls
from fda_assets.record.split import assign
from fda_assets_tests.forward_world import build, fitted, world


def censored(size, signal_mean=0.0):
    """A hazard of 0.05 x exp(0.5 x), and up to eight years of follow-up."""
    random = np.random.default_rng(3)
    follow_up = random.uniform(0.1, 8, size)
    x = random.normal(size=size) + signal_mean * (8 - follow_up) / 8
    wait = random.exponential(1 / (0.05 * np.exp(0.5 * x)))
    return pd.DataFrame(
        {
            "k_number": np.arange(size).astype(str),
            "n_predicates": 1,
            "related": True,
            "near_any": x,
            "far_any": -x,
            "recalled": wait <= follow_up,
            "years_observed": np.minimum(wait, follow_up),
            "years_to_cutoff": follow_up,
            "in_three_years": wait <= 3,
        }
    )


def test_the_true_risk_is_recovered_despite_censoring():
    rows = censored(60_000)
    model = fitting.fit(rows, ["near_any"])
    risk = model.risk(pd.DataFrame({"near_any": [-1, 0, 1]}))
    assert risk == pytest.approx(1 - np.exp(-0.15 * np.exp([-0.5, 0, 0.5])), rel=0.08)


def test_recalls_among_relatives_never_lower_a_risk():
    assert fitting.fit(censored(5000), ["far_any"]).slopes["far_any"][2] == 0
    model = fitted()["network_model"]
    weights = model.weight[model.term.isin(NEVER_PROTECTIVE)]
    assert weights.min() >= 0 < weights.max()


def test_a_model_without_terms_gives_the_overall_risk():
    rows = censored(20_000)
    assert fitting.fit(rows, []).risk(rows) == pytest.approx(rows.in_three_years.mean(), rel=0.1)


def test_thresholds_follow_a_drift_in_risk():
    rows, terms = censored(30_000, signal_mean=1.5), ["product_code_any"]
    rows = rows.assign(product_code_any=rows.near_any, related=np.arange(len(rows)) % 4 > 0)
    rows = rows.assign(
        specialty="CV", usual_risk=0, least_risk=0, risk=training.out_of_fold(rows, terms, 0)
    )
    past = rows[rows.years_to_cutoff.between(3, 6)].assign(part="past")
    newest = rows[rows.years_to_cutoff < 1].assign(part="newest")
    found = Sample(pd.concat([past, newest]).assign(recalled=rows.in_three_years)).rule(Aims())
    held = np.maximum(newest.risk, np.where(newest.related, 0, found["low"] + 1e-4))
    achieved = rates(held, newest.in_three_years, found["low"], found["high"])
    for name in ("reject_unsafe", "accept_safe", "workload"):
        assert achieved[name] == pytest.approx(found[name], abs=0.05)


def test_the_stored_table_is_the_whole_model():
    rows = fitted()["network_features"]
    recalls = public_recalls(world()["recall_events"], BacktestSettings())
    model = fitting.fit(training.known_at(rows, recalls, pd.Timestamp("2018")), terms_without([]))
    shuffled = model.to_table().sample(frac=1, random_state=0)
    assert Hazard.from_rows(shuffled.to_numpy()).risk(rows).tolist() == model.risk(rows).tolist()


def test_only_one_variant_leans_on_the_applicant():
    terms = fitted()["network_model"].groupby("variant").term.agg(set)
    assert set(NEED_APPLICANT) <= terms["with applicant"]
    assert not set(NEED_APPLICANT) & terms["without applicant"]


def test_recalls_that_were_never_public_are_an_input_error():
    recalls = world()["recall_events"].assign(date_posted=pd.Timestamp("2030"))
    with pytest.raises(InputError, match="posting dates"):
        build(fitted() | {"recall_events": recalls}, "network_model")


def test_predictors_can_be_left_out():
    left_out = ["country", "product_code", "n_predicates"]
    settings = Settings.model_validate({"model": {"leave_out": left_out}})
    before = set(fitted()["network_model"].term)
    after = set(build(fitted(), "network_model", settings=settings)["network_model"].term)
    assert {*left_out, "product_code_any"} <= before - after


def test_risks_for_the_policy_learn_from_fit_rows_alone():
    tables = fitted()
    features = cohort.build(
        *(table for name, table in world().items() if name != "recall_products")
    )
    splits = assign(features, "hash", 0.3, 0.4, 0)

    def risks(flipped):
        rows = features.assign(recalled=features.recalled ^ flipped)
        return build(tables | {"features": rows, "splits": splits}, "network_risks")[
            "network_risks"
        ]

    found, held_out = risks(False), splits.part != "fit"
    assert found.k_number.tolist() == features.k_number.tolist()
    assert auc(features.recalled[held_out], found.risk[held_out]) > 0.7
    pd.testing.assert_frame_equal(found, risks(held_out), check_exact=True)
    one = splits.index[~held_out][100]
    changed = risks(splits.index == one)
    assert changed.risk[one] == found.risk[one]
    assert changed.fitted_risk[one] != found.fitted_risk[one]
