"""What tuning and risks promise: no leaks, the same numbers anywhere, and the truth in sight."""

import numpy as np
import pandas as pd
import pytest

from fda_assets.common.errors import InputError
from fda_assets.common.metrics import auc
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ModelSettings, Settings
from fda_assets.record.predictors import PAPER
from fda_assets.study.models import built_in
from fda_assets.study.models.tuning import (
    FOLDS,
    REPEATS,
    Tuner,
    chosen_parameters,
    tune_and_predict,
)
from fda_assets.study.roster import Roster
from fda_assets_tests.cohorts import simulated_cohort

MODELS = {each.name: each for each in Roster.of(Settings()).models}
PREDICTORS = [each.name for each in PAPER]


def study(**settings):
    return Tuner(ModelSettings(**{"folds": 2} | settings), "quick", 0, Workers(1))


def run(name, devices, **settings):
    is_fit = devices.part.eq("fit").to_numpy()
    tuning = study(**settings).tune(MODELS[name], devices[is_fit])
    return tuning, *study(**settings).predict(MODELS[name], tuning, devices, is_fit)


@pytest.mark.parametrize("name", MODELS)
def test_risks_approach_the_true_risk(name):
    devices = simulated_cohort(12_000)
    fewer = devices[(devices.part == "test") | (devices.index % 6 == 0)]
    test, early = (d.assign(risk=run(name, d)[1]).query("part == 'test'") for d in (devices, fewer))
    error, early_error = (((t.risk - t.true_risk) ** 2).mean() for t in (test, early))
    # The truth also depends on the firm and the time at risk, which no predictor holds.
    assert error < min(early_error, test.true_risk.var() * (0.8 if name == "tree" else 0.5))
    reached = (auc(test.recalled, test.risk) - 0.5) / (auc(test.recalled, test.true_risk) - 0.5)
    assert reached > 0.6
    assert test.risk.mean() == pytest.approx(test.true_risk.mean(), rel=0.15)
    assert test.risk.between(0, 1).all()


@pytest.mark.parametrize("name", MODELS)
def test_shuffled_outcomes_score_no_better_than_chance(name):
    devices = simulated_cohort()
    outcomes = devices[["recalled", "years_observed"]].sample(frac=1, random_state=0)
    devices = devices.assign(**outcomes.reset_index(drop=True))
    tuning, risk, _ = run(name, devices)
    assert tuning.auc[tuning.chosen].mean() == pytest.approx(0.5, abs=0.07)
    assert auc(devices.recalled, risk) == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("name", MODELS)
def test_only_the_predictors_and_the_fit_rows_teach(name):
    devices = simulated_cohort(1000)
    devices = devices.assign(part=devices.part.mask(devices.index % 9 == 0, "calibration"))
    unseen = devices.part != "fit"
    strangers = unseen & (devices.index % 2 == 0)
    altered = devices.assign(
        recalled=devices.recalled ^ unseen,
        years_observed=devices.years_observed.mask(unseen, 0.1),
        product_code=devices.product_code.mask(strangers, "AAA"),
        n_predicates=devices.n_predicates.mask(strangers, 500),
        country="XX",
        specialty="CV",
        predicate_age_mean=devices.recalled * 1.0,
    )
    before, after = (run(name, d, leave_out=("country", "specialty")) for d in (devices, altered))
    pd.testing.assert_frame_equal(before[0], after[0])
    np.testing.assert_array_equal(before[1][~strangers], after[1][~strangers])
    np.testing.assert_array_equal(before[2][~strangers], after[2][~strangers])


def test_a_fit_rows_risk_comes_from_the_first_repeats_fold():
    devices = simulated_cohort()
    tuning, risk, fitted = run("boosting", devices, repeats=2)
    is_fit = devices.part.eq("fit").to_numpy()
    folds = study().folds(study().sample(devices), is_fit, repeats=1)
    first_repeat = tuning.query("chosen and repeat == 1").auc.tolist()
    assert [auc(devices.recalled[held], risk[held]) for _, held in folds] == first_repeat
    assert chosen_parameters(tuning) in built_in.boosting.candidates("quick")
    means = tuning.groupby("parameters").auc.mean()
    assert set(tuning.parameters[tuning.chosen]) == {means.idxmax()}
    np.testing.assert_array_equal(risk[~is_fit], fitted[~is_fit])
    assert auc(devices.recalled, fitted) > auc(devices.recalled, risk) + 0.05


@pytest.mark.parametrize("name", ["boosting", "cox_lasso"])
def test_new_rows_need_no_outcome_and_may_have_gaps(name):
    train, settings = simulated_cohort(1000), ModelSettings(folds=2)
    rows = train[list(PREDICTORS)].head(3).assign(product_code="NEW", country=None)
    rows["implantable"] = pd.Series([None, True, np.nan], dtype=object)
    out_of_fold, risks = tune_and_predict(MODELS[name], train, rows, settings, 0)
    assert (len(out_of_fold), len(risks)) == (len(train), 3)
    assert ((risks > 0) & (risks < 1)).all()
    assert len(tune_and_predict(MODELS[name], train, rows.head(0), settings, 0)[1]) == 0


@pytest.mark.parametrize("kept", [("country",), ("class3_recalls",), PREDICTORS[-3:]])
@pytest.mark.parametrize("name", ["lasso", "ridge", "tree", "cox_lasso", "cox_ridge"])
def test_any_predictors_will_do_even_empty_ones(name, kept):
    devices = simulated_cohort(1000).assign(country=None, class3_recalls=0)
    _, risk, _ = run(name, devices, leave_out=tuple(set(PREDICTORS) - set(kept)))
    assert risk.mean() == pytest.approx(devices.recalled.mean(), abs=0.04)


def test_too_many_folds_are_refused_with_a_cure():
    with pytest.raises(InputError, match=r"lower model\.folds"):
        run("ridge", simulated_cohort(1000), folds=500)


def test_the_full_profile_is_the_papers_design():
    assert (FOLDS["full"], REPEATS["full"]) == (10, 10)
    assert all(len(v) >= 3 for name in MODELS for v in MODELS[name].grids["full"].values())
