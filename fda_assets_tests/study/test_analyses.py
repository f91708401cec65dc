"""The study's tables and charts, from the assets' own declarations."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn.metrics import brier_score_loss, roc_auc_score

from fda_assets.assets.registry import all_assets
from fda_assets.common.errors import PipelineError
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ModelSettings, Settings
from fda_assets.record.predictors import PAPER
from fda_assets.report.charts import style
from fda_assets.study.analyses import explanation, inference
from fda_assets.study.models.encoding import DeviceArrays
from fda_assets.warehouse.engine.asset import parameters
from fda_assets.warehouse.store.schema import conform, to_frame
from fda_assets_tests.cohorts import STUDY_WINDOW, simulated_cohort

GROUPS = ("models", "evaluation", "description", "robustness")
ASSETS = {name: each for name, each in all_assets().items() if each.group in GROUPS}
del ASSETS["network_risks"]  # the advice's model, which needs its own inputs
MODELS = ("lasso", "ridge", "tree", "forest", "boosting", "cox_lasso", "cox_ridge")


class Tables(dict):
    """Computes a table when it is first asked for."""

    def __init__(self, devices, **model):
        features = devices.drop(columns=["split", "part", "true_risk"])
        splits = devices[["k_number", "split", "part"]]
        super().__init__(features=features, splits=splits, study_window=STUDY_WINDOW)
        self.devices = devices
        self.settings = Settings(model=ModelSettings(folds=2, **model))

    def __missing__(self, name):
        if name == "risks":
            outcomes = self.devices[["k_number", "split", "part", "recalled"]]
            return outcomes.merge(self["boosting_risks"])
        self[name] = to_frame(conform(self.call(ASSETS[name].compute), ASSETS[name].columns))
        return self[name]

    def call(self, function):
        named = parameters(function)
        return function(
            *(self[name] for name, keyword in named if not keyword),
            **{name: self.setting(name) for name, keyword in named if keyword},
        )

    def setting(self, name):
        services = {"workers": Workers(1), "predictors": PAPER}
        return services.get(name) or reduce(getattr, name.split("__"), self.settings)

    def held_out(self, model="boosting"):
        return self.devices.merge(self[f"{model}_risks"]).query("part == 'test'")


@pytest.fixture(scope="module")
def tables():
    return Tables(simulated_cohort())


ALWAYS_DRAWN = {"yearly_recall_rates", "years_to_recall", "cv_auc_distribution"}
OF_TEST_ROWS = {"model_comparison", "roc_by_recall_class", "calibration_curve"}


@pytest.mark.parametrize(
    ("test_rows", "charts", "empty_tables"),
    [
        (100, {*OF_TEST_ROWS, "shap_ranking", "shap_beeswarm"}, set()),
        (0, set(), {"auc_by_specialty", "risk_calibration", "shap_values", "shap_importance"}),
    ],
)
def test_a_tiny_cohort_gives_every_table_and_chart(test_rows, charts, empty_tables):
    devices = simulated_cohort(1000).assign(country=None).sample(260, random_state=0).sort_index()
    tiny = Tables(devices.assign(part=np.where(np.arange(260) < test_rows, "test", "fit")))
    drawn = set()
    for name, asset in ASSETS.items():
        assert not tiny[name].duplicated(list(asset.key)).any()
        with style.styled():
            figures = {chart.__name__: tiny.call(chart) for chart in asset.charts}
        drawn |= {name for name, figure in figures.items() if figure and figure.axes[0].has_data()}
    empty = {name for name in ASSETS if tiny[name].empty}
    assert (drawn, empty) == (ALWAYS_DRAWN | charts, empty_tables)
    assert (tiny["auc_by_specialty"].devices.sum(), tiny["auc_by_specialty"].test_auc.count()) == (
        test_rows,
        0,
    )
    assert np.isnan(tiny["auc_by_follow_up"].test_auc.iloc[-1])


def test_performance_is_measured_on_the_test_rows(tables):
    performance = tables["model_performance"]
    assert tuple(performance.model) == MODELS
    for row in performance.itertuples():
        test, tuning = tables.held_out(row.model), tables[f"{row.model}_tuning"]
        assert row.test_auc == pytest.approx(roc_auc_score(test.recalled, test.risk))
        assert row.brier == pytest.approx(brier_score_loss(test.recalled, test.risk))
        assert row.cv_auc == pytest.approx(tuning.groupby("parameters").auc.mean().max())
        assert row.test_auc_low < row.test_auc < row.test_auc_high


def test_small_specialties_get_counts_but_no_auc(tables):
    table, test = tables["auc_by_specialty"], tables.held_out()
    assert table.devices.sum() == len(test)
    assert table.test_auc.isna().equals(table.recalled_devices < 10)
    best = test[test.specialty == table.specialty[0]]
    assert table.test_auc[0] == pytest.approx(roc_auc_score(best.recalled, best.risk))


def test_an_assumed_recall_class_is_not_counted_as_known(tables):
    table, test = tables["auc_by_recall_class"].set_index("recall_class"), tables.held_out()
    known = test.query("not recalled or (worst_recall_class == 2 and not worst_class_assumed)")
    assert table.recalled_devices["Class unknown"] == test.worst_class_assumed.sum() > 0
    assert table.recalled_devices.iloc[:-1].sum() == table.recalled_devices["Any recall"]
    assert table.test_auc["Class II"] == pytest.approx(roc_auc_score(known.recalled, known.risk))


def test_calibration_groups_add_up(tables):
    table, test = tables["risk_calibration"], tables.held_out()
    assert len(table) == 10
    assert table.mean_risk.is_monotonic_increasing
    assert table.mean_risk @ table.devices == pytest.approx(test.risk.sum())
    assert table.recall_rate @ table.devices == pytest.approx(test.recalled.sum())


@pytest.mark.parametrize("boosting", ["histogram", "exact"])
def test_shap_values_add_up_to_the_stored_risks(boosting):
    tables = Tables(simulated_cohort(1000), boosting=boosting)
    log_odds = tables["shap_values"].groupby("k_number").shap.sum()
    np.testing.assert_allclose(special.expit(log_odds), tables.held_out().risk, atol=1e-6)
    assert "Specialty: Orthopedic" in set(tables["shap_values"].variable)


def test_shap_finds_a_planted_code_among_more_than_255():
    devices = pd.concat([simulated_cohort()] * 3, ignore_index=True)
    code = np.random.default_rng(0).integers(300, size=len(devices))
    devices = devices.assign(
        k_number=[f"K{row:06}" for row in devices.index],
        product_code=[f"C{each}" for each in code],
        specialty=[f"S{each % 30}" for each in code],
        recalled=np.isin(code, [7, 299]),
    )
    tables = Tables(devices)
    values, ranking = tables["shap_values"], tables["shap_importance"]
    assert values[values.predictor == "product_code"].variable.nunique() > 255
    assert set(values.nlargest(10, "shap").variable) <= {"Product code: C7", "Product code: C299"}
    assert ranking.query("unit == 'predictor'").predictor.iloc[0] == "product_code"
    assert (ranking.unit == "variable").sum() == 15


def test_shap_values_that_do_not_add_up_are_refused(monkeypatch):
    monkeypatch.setattr(explanation.shap.TreeExplainer, "shap_values", lambda _, x, **__: x * 0)
    with pytest.raises(PipelineError, match="do not add up"):
        Tables(simulated_cohort(1000))["shap_values"]


def test_tables_1_and_2_match_scipy(tables):
    devices, counts = tables.devices, tables["device_characteristics"]
    assert (counts.groupby("characteristic").recalled.sum() == devices.recalled.sum()).all()
    row = counts.query("characteristic == 'Implantable' and level == 'yes'").iloc[0]
    crossed = pd.crosstab(devices.implantable, devices.recalled)
    assert row.p_value == pytest.approx(stats.chi2_contingency(crossed).pvalue)
    assert row.recalled_share == pytest.approx(devices.implantable[devices.recalled].mean())
    safe, unsafe = (group for _, group in devices.groupby("recalled").n_predicates)
    row = tables["predicate_characteristics"].iloc[0]
    assert row.p_value == pytest.approx(stats.ttest_ind(safe, unsafe, equal_var=False).pvalue)
    assert row.recalled_mean == pytest.approx(unsafe.mean())


def test_recalls_over_time_by_hand():
    devices = simulated_cohort().head(3)
    tables = Tables(
        devices.assign(
            date_received=pd.to_datetime(["2019-12-31", "2019-06-01", "2020-01-01"]),
            recalled=[True, False, True],
            years_observed=np.array([1, 944, 400]) / 365.25,
        )
    )
    years = tables["recall_rate_by_year"].set_index("year")
    assert years.recall_rate.dropna().to_dict() == {2019: 0.5, 2020: 1}
    assert years.first_recall_rate.to_dict() == {2019: 0, 2020: 1 / 3, 2021: 1 / 2}
    assert tables["time_to_recall"].cumulative_share.tolist() == [0.5, 1]


def test_follow_up_cuts_keep_devices_that_were_recalled_early(tables):
    row = tables["auc_by_follow_up"].set_index("min_follow_up_years").loc[8]
    old = tables.devices.query("date_received <= '2013-12-31'")
    assert (row.devices, row.recalled_devices) == (len(old), old.recalled.sum())
    assert row.test_auc > 0.6


def test_remedies_inflate_risks_but_not_the_cross_validated_auc(tables):
    plain, *remedies = tables["auc_by_imbalance_remedy"].itertuples()
    boosting = tables["model_performance"].set_index("model").loc["boosting"]
    assert (plain.cv_auc, plain.test_auc) == pytest.approx((boosting.cv_auc, boosting.test_auc))
    assert len(remedies) == 2
    for remedy in remedies:
        assert remedy.brier > 1.3 * plain.brier
        assert remedy.cv_auc == pytest.approx(plain.cv_auc, abs=0.06)


@pytest.mark.parametrize(("name", "penalty"), [("lasso", {"C": 1}), ("cox_lasso", {"alpha": 1e-3})])
def test_post_lasso_recovers_a_planted_effect_in_its_own_units(name, penalty):
    devices, random = simulated_cohort(12_000), np.random.default_rng(0)
    effect = -0.2 * devices.predicate_age_newest
    years = random.exponential(np.exp(-effect) * 10)
    recalled = (
        years < 5 if name == "cox_lasso" else random.random(len(years)) < special.expit(effect)
    )
    devices = devices.assign(
        recalled=recalled,
        years_observed=np.minimum(years, 5),
        class1_recalls=(recalled & (devices.index % 40 == 0)) * 1,
        class3_recalls=0,
    )
    ages = ("predicate_age_median", "predicate_age_oldest")
    sample, is_fit = DeviceArrays.of(devices, ages), devices.part.eq("fit").to_numpy()
    table = inference.post_lasso(name, sample[is_fit], sample[~is_fit], penalty, 0)
    rows = table.set_index("predictor")
    age = rows.loc["predicate_age_newest"]
    assert abs(age.coefficient + 0.2) < 3 * age.standard_error < 0.1
    assert age.p_value < 1e-6
    assert rows.note["class3_recalls"] == inference.NOT_SELECTED
    assert rows.note["class1_recalls"] == inference.ONE_OUTCOME
    assert table.coefficient.isna().equals(table.note.notna())
