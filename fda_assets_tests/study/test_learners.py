"""Each shortcut against the slow, obvious way."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.class_weight import compute_sample_weight
from sksurv.linear_model import CoxnetSurvivalAnalysis
from sksurv.util import Surv
from statsmodels.api import Logit, PHReg, add_constant
from statsmodels.stats.proportion import proportion_confint

from fda_assets.common import metrics
from fda_assets.study.analyses import inference
from fda_assets.study.models import built_in, cox, logistic, trees
from fda_assets.study.models.boosting import Boosting, smote
from fda_assets.study.models.encoding import DeviceArrays, Encoder
from fda_assets_tests.cohorts import simulated_cohort


@pytest.fixture(scope="module")
def halves():
    devices = simulated_cohort()
    sample, is_fit = DeviceArrays.of(devices), devices.part.eq("fit").to_numpy()
    return sample[is_fit], sample[~is_fit]


@pytest.mark.parametrize("distinct_risks", [1, 3, 10_000])
def test_auc_matches_scikit_learn_with_ties(distinct_risks):
    random = np.random.default_rng(0)
    recalled, risk = random.random(500) < 0.2, random.integers(distinct_risks, size=500)
    assert metrics.auc(recalled, risk) == pytest.approx(roc_auc_score(recalled, risk))


def test_auc_needs_both_outcomes_and_every_risk():
    assert np.isnan([metrics.auc([1, 1], [0.1, 0.2]), *metrics.bootstrap_interval([], [], 0)]).all()
    with pytest.raises(ValueError, match="missing"):
        metrics.auc([0, 1], [0.1, np.nan])


def test_the_bootstrap_interval_is_as_wide_as_the_sampling_spread():
    random, recalled = np.random.default_rng(0), np.arange(1000) < 150
    draws = [random.normal(size=1000) + recalled for _ in range(400)]
    expected = np.ptp(metrics.central_95([metrics.auc(recalled, risk) for risk in draws]))
    low, high = metrics.bootstrap_interval(recalled, draws[0], seed=1)
    assert low < metrics.auc(recalled, draws[0]) < high
    assert high - low == pytest.approx(expected, rel=0.2)


def test_wilson_intervals_match_statsmodels():
    counts, totals = np.array([0, 3, 50]), np.array([10, 40, 50])
    expected = proportion_confint(counts, totals, method="wilson")
    np.testing.assert_allclose(metrics.wilson_interval(counts, totals), expected, atol=1e-6)


def test_rare_levels_are_pooled_by_the_training_rows_alone():
    codes = ["AAA"] * 95 + ["BBB"] * 4 + ["CCC"] + ["DDD"] * 100 + ["BBB"] * 50 + ["NEW"]
    specialties = ["OR"] * 100 + ["CV"] * 100 + ["OR"] * 50 + ["CV"]
    countries = ["US"] * 197 + ["DE"] * 2 + ["KR"] * 52
    devices = simulated_cohort().head(251)
    sample = DeviceArrays.of(
        devices.assign(product_code=codes, specialty=specialties, country=countries)
    )
    encoder = Encoder(sample[:200])
    assert list(encoder.level_names["product_code"]) == ["AAA", "DDD", "other OR"]
    assert list(encoder.level_names["country"]) == ["DE", "US", "other"]
    levels = pd.DataFrame(encoder.one_hot(sample[249:]).toarray(), columns=encoder.one_hot_columns)
    held = [
        [level for (_, level), value in row.items() if level and value]
        for row in levels.to_dict("records")
    ]
    assert held == [["OR", "other OR", "other"], ["CV", "other"]]


def test_a_tree_cut_back_equals_a_tree_grown_small(halves):
    train, rows = halves
    grid = [{"max_depth": d, "min_samples_split": n} for d in (1, 3, 5) for n in (600, 200)]
    encoder = Encoder(train)
    for parameters, risks in zip(grid, trees.tree(train, rows, grid, 0), strict=True):
        model = DecisionTreeClassifier(**parameters).fit(encoder.ordered(train), train.recalled)
        np.testing.assert_allclose(risks, model.predict_proba(encoder.ordered(rows))[:, 1])


def test_a_forest_cut_back_agrees_with_scikit_learns_as_two_seeds_do(halves):
    train, rows = halves
    grid = [{"max_depth": depth, "n_estimators": 150} for depth in (2, 6)]
    seen, unseen = map(Encoder(train).ordered, halves)
    for parameters, risks in zip(grid, trees.forest(train, rows, grid, 0), strict=True):
        models = (RandomForestClassifier(**parameters, random_state=seed) for seed in (0, 1))
        one, other = (m.fit(seen, train.recalled).predict_proba(unseen)[:, 1] for m in models)
        assert np.abs(risks - one).mean() < 1.6 * np.abs(other - one).mean()


def test_the_first_trees_of_a_forest_equal_a_small_forest(halves):
    grid = [{"max_depth": 4, "n_estimators": count} for count in (3, 8)]
    alone = [trees.forest(*halves, [parameters], 0)[0] for parameters in grid]
    np.testing.assert_array_equal(trees.forest(*halves, grid, 0), alone)


@pytest.mark.parametrize("balance", ["none", "weights"])
def test_boosting_gives_scikit_learns_risks(halves, balance):
    train, rows = halves
    boosting, parameters = Boosting(balance=balance), {"learning_rate": 0.1, "n_estimators": 40}
    seen, unseen = map(Encoder(train).ordered, halves)
    weights = compute_sample_weight("balanced", train.recalled) if balance == "weights" else None
    model = boosting.estimator(parameters, 0).fit(seen, train.recalled, weights)
    risks = boosting(train, rows, [parameters], 0)[0]
    np.testing.assert_allclose(risks, model.predict_proba(unseen)[:, 1], rtol=1e-9)


@pytest.mark.parametrize("exact", [False, True])
def test_one_boosting_fit_serves_every_tree_count(halves, exact):
    grid = [{"learning_rate": rate, "n_estimators": n} for rate in (0.05, 0.2) for n in (3, 9)]
    alone = [Boosting(exact)(*halves, [parameters], 0)[0] for parameters in grid]
    np.testing.assert_array_equal(Boosting(exact)(*halves, grid, 0), alone)


def test_exact_boosting_is_the_papers(halves):
    train, rows = halves
    parameters, encoder = {"learning_rate": 0.1, "n_estimators": 8}, Encoder(train)
    model = GradientBoostingClassifier(**parameters, max_depth=4, subsample=0.8, random_state=0)
    model.fit(encoder.one_hot(train).toarray(), train.recalled)
    expected = model.predict_proba(encoder.one_hot(rows).toarray())[:, 1]
    np.testing.assert_allclose(Boosting(exact=True)(train, rows, [parameters], 0)[0], expected)


def test_the_ridge_path_equals_separate_fits(halves):
    train, rows = halves
    grid, encoder = built_in.ridge.candidates("quick"), Encoder(train)
    for parameters, risks in zip(grid, logistic.ridge(train, rows, grid, 0), strict=True):
        model = LogisticRegression(**parameters, tol=1e-9, max_iter=5000)
        model.fit(encoder.one_hot(train), train.recalled)
        expected = model.predict_proba(encoder.one_hot(rows))[:, 1]
        np.testing.assert_allclose(risks, expected, atol=1e-3)


@pytest.mark.parametrize(("learner", "l1_ratio"), [(cox.lasso, 1.0), (cox.ridge, 1e-5)])
def test_cox_risks_are_scikit_survivals_at_the_horizon(halves, learner, l1_ratio, monkeypatch):
    train, rows = halves
    encoder = Encoder(train)
    alphas = np.geomspace(0.03, 0.003, 5)
    model = CoxnetSurvivalAnalysis(
        alphas=alphas, l1_ratio=l1_ratio, fit_baseline_model=True, tol=1e-12
    )
    model.fit(encoder.one_hot(train).toarray(), Surv.from_arrays(train.recalled, train.years))
    curves = model.predict_survival_function(encoder.one_hot(rows[:40]).toarray())
    expected, grid = [1 - f(cox.horizon(train)) for f in curves], [{"alpha": 10}, {"alpha": 0.003}]
    np.testing.assert_allclose(learner(train, rows[:40], grid, 0)[1], expected, atol=0.005)
    monkeypatch.setattr(cox, "TOLERANCE", 1e-12)  # stopping early is all that parts them
    np.testing.assert_allclose(learner(train, rows[:40], grid, 0)[1], expected, rtol=1e-3)


def test_a_cox_penalty_that_diverges_takes_the_last_solution(halves, monkeypatch, caplog):
    class Fragile(CoxnetSurvivalAnalysis):
        def fit(self, matrix, outcomes):
            if min(self.alphas) < 0.003:
                raise ArithmeticError
            return super().fit(matrix, outcomes)

    monkeypatch.setattr(cox, "CoxnetSurvivalAnalysis", Fragile)
    solved, diverged = cox.lasso(*halves, [{"alpha": 0.003}, {"alpha": 0.001}], 0)
    assert solved.std() > 0
    np.testing.assert_array_equal(solved, diverged)
    assert "diverges" in caplog.text


def test_refits_match_statsmodels():
    devices = simulated_cohort()
    matrix = devices[["weighted_recall_score", "n_predicates", "implantable"]].to_numpy(float)
    recalled, tied_years = devices.recalled.to_numpy(), devices.years_observed.round().to_numpy()
    expected = Logit(recalled, add_constant(matrix, prepend=False)).fit(disp=0)
    found = inference.logistic_regression(matrix, recalled)
    np.testing.assert_allclose(found.T, [expected.params[:3], expected.bse[:3]], atol=1e-4)
    expected = PHReg(tied_years, matrix, recalled).fit()
    found = inference.cox_regression(matrix, recalled, tied_years)
    np.testing.assert_allclose(found.T, [expected.params, expected.bse], atol=1e-4)


def test_smote_blends_near_neighbours_and_copies_the_rest():
    random = np.random.default_rng(0)
    cluster, recalled = np.arange(300) % 2, np.arange(300) < 40
    constant = np.full(300, 0.1)
    matrix = np.column_stack([cluster * 100 + random.random(300), cluster, constant])
    rows, outcomes = smote(matrix, recalled, np.array([0]), 0)
    assert outcomes.mean() == 0.5
    np.testing.assert_array_equal(rows[:300], matrix)
    made = rows[300:]
    assert set(made[:, 1]) == {0, 1}
    assert (np.abs(made[:, 0] - 100 * made[:, 1] - 0.5) < 0.5).all()
    assert not np.isin(made[:, 0], matrix[:, 0]).any()
