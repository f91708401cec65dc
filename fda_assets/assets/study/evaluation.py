"""How well the models do on devices that they never saw, and what they rely on."""

from collections.abc import Sequence

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.config.settings import ModelSettings
from fda_assets.record.predictors import Predictor
from fda_assets.report.charts import models as charts
from fda_assets.study.analyses import evaluation
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Asset, table_asset, taking
from fda_assets.warehouse.store.schema import flag, integer, real, text

CV_AUC = (
    real("cv_auc", "The mean AUC over the held-out folds"),
    real("cv_auc_low", "The 2.5% quantile of the folds' AUCs"),
    real("cv_auc_high", "The 97.5% quantile of the folds' AUCs"),
)
TEST_AUC = (
    real("test_auc", "The AUC on the test rows; null where they are too few"),
    real("test_auc_low", "The lower end of its 95% bootstrap interval"),
    real("test_auc_high", "The upper end of that interval"),
)
PAPER_AUC = (
    real("paper_cv_auc", "The paper's CV-AUC"),
    text("paper_cv_interval", "Its 95% interval"),
    real("paper_test_auc", "The paper's test AUC"),
    text("paper_test_interval", "Its 95% interval"),
)
PREDICTOR = text("predictor", "The predictor's column in `features`")
VARIABLE = text("variable", "The predictor in words, with the level where it has levels")


def declare(roster: Roster) -> list[Asset]:
    names = [each.name for each in roster.models]

    @table_asset(
        c.MODEL,
        *CV_AUC,
        *TEST_AUC,
        real("brier", "The mean squared error of the test rows' risks; lower is better"),
        real("brier_constant", "The Brier score of giving every test device their recall rate"),
        text("parameters", "The parameters that tuning chose"),
        *PAPER_AUC,
        key="model",
        keep_order=True,
        headline=("test_auc", "cv_auc"),
    )
    @taking("features", "splits", *(f"{n}_{kind}" for n in names for kind in ("tuning", "risks")))
    def model_performance(*tables: DataFrame, seed: int) -> DataFrame:
        """One row per model: how well it ranks devices (0.5 is chance), beside the paper's."""
        features, splits, *by_model = tables
        test = features[["k_number", "recalled"]].merge(
            splits[splits.part == "test"], on="k_number"
        )
        return DataFrame(
            evaluation.performance(name, tuning, test.merge(risks, on="k_number"), seed)
            for name, tuning, risks in zip(names, by_model[::2], by_model[1::2], strict=True)
        )

    model_performance.charts += [charts.model_comparison, charts.cv_auc_distribution]
    return [model_performance]


@table_asset(
    c.SPECIALTY,
    text("specialty_name", "The specialty in words"),
    c.DEVICES,
    c.RECALLED_DEVICES,
    *TEST_AUC,
    text("paper_rank", "Whether the paper found it among the best or the worst three"),
    key="specialty",
    keep_order=True,
    headline=("test_auc",),
)
def auc_by_specialty(risks: DataFrame, features: DataFrame, *, seed: int) -> DataFrame:
    """The policy model's test AUC within each specialty that has 10 devices of each outcome."""
    return evaluation.by_specialty(evaluation.tested(risks, features), seed)


@table_asset(
    text("recall_class", "The device's worst recall; `Class unknown` where it is only assumed"),
    integer("devices", "The test devices of that class, and all those never recalled"),
    c.RECALLED_DEVICES,
    *TEST_AUC,
    real("paper_test_auc", "The paper's test AUC, for boosting"),
    key="recall_class",
    keep_order=True,
    headline=("test_auc",),
)
def auc_by_recall_class(risks: DataFrame, features: DataFrame, *, seed: int) -> DataFrame:
    """How well the policy model tells each class of recall from no recall, given 10 of each."""
    return evaluation.by_recall_class(evaluation.tested(risks, features), seed)


@table_asset(
    integer("risk_group", "A tenth of the test devices, from the lowest risk up"),
    c.DEVICES,
    c.RECALLED_DEVICES,
    real("mean_risk", "The share that the model expects to be recalled"),
    *c.with_interval(real("recall_rate", "The share that was recalled")),
    key="risk_group",
)
def risk_calibration(risks: DataFrame) -> DataFrame:
    """Whether the policy model's risks come true on the test rows."""
    return evaluation.calibration(risks[risks.part == "test"])


@table_asset(
    c.K_NUMBER,
    PREDICTOR,
    VARIABLE,
    real("value", "The device's value; 1 where it has the level"),
    real("shap", "What the variable adds to the device's log-odds of recall"),
    key=("k_number", "variable"),
)
def shap_values(
    features: DataFrame,
    splits: DataFrame,
    boosting_tuning: DataFrame,
    *,
    model: ModelSettings,
    predictors: Sequence[Predictor],
    seed: int,
) -> DataFrame:
    """Boosting's log-odds for up to 10,000 test devices, as a baseline and a term per variable."""
    from fda_assets.study.analyses import explanation
    from fda_assets.study.models import tuning

    parameters = tuning.chosen_parameters(boosting_tuning)
    return explanation.shap_values(
        features.merge(splits, on="k_number"), parameters, model, predictors, seed
    )


@table_asset(
    text("unit", "`variable`: the top 15, each level by itself; `predictor`: levels together"),
    integer("place", "1 for the most important"),
    VARIABLE,
    PREDICTOR,
    real("mean_abs_shap", "How far it moves a test device's log-odds, on average"),
    flag("paper_top_15", "Whether the paper has it in its top 15; null where it does not say"),
    key=("unit", "place"),
    keep_order=True,
)
def shap_importance(shap_values: DataFrame, *, predictors: Sequence[Predictor]) -> DataFrame:
    """What boosting relies on most. This describes the model, and not what causes recalls."""
    from fda_assets.study.analyses import explanation

    return explanation.rank(shap_values, {each.name: each.label for each in predictors})


auc_by_specialty.charts += [charts.specialty_aucs]
auc_by_recall_class.charts += [charts.roc_by_recall_class]
risk_calibration.charts += [charts.calibration_curve]
shap_importance.charts += [charts.shap_ranking, charts.shap_beeswarm]
