"""How well the models do on devices that they never saw, and what they rely on."""

from collections.abc import Sequence
from typing import Any

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.assets.study.model_columns import CV_AUC, PAPER_AUC, PREDICTOR, TEST_AUC, VARIABLE
from fda_assets.config.settings import ModelSettings
from fda_assets.record.predictors import Predictor
from fda_assets.study.analyses import evaluation, importance
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Asset, table_asset, taking
from fda_assets.warehouse.store.schema import flag, integer, real, text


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

    model_performance.charts += [model_comparison, cv_auc_distribution]
    return [model_performance]


def model_comparison(model_performance: DataFrame) -> Any:
    """Each model's test AUC with its 95% interval, beside the paper's; further right is better."""
    from fda_assets.report.charts import models

    return models.auc_intervals(model_performance, "model")


def cv_auc_distribution(boosting_tuning: DataFrame) -> Any:
    """How boosting's AUC varies from fold to fold; lines mark the median and the central 95%."""
    from fda_assets.report.charts import models

    return models.fold_aucs(boosting_tuning.auc[boosting_tuning.chosen])


def _test_rows(risks: DataFrame, features: DataFrame) -> DataFrame:
    facts = features[["k_number", "specialty", "worst_recall_class", "worst_class_assumed"]]
    return risks[risks.part == "test"].merge(facts, on="k_number")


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
    return evaluation.by_specialty(_test_rows(risks, features), seed)


@auc_by_specialty.chart
def specialty_aucs(auc_by_specialty: DataFrame) -> Any:
    """Test AUC by specialty, with 95% intervals; one that crosses 0.5 may be only chance."""
    from fda_assets.report.charts import models

    return models.auc_intervals(auc_by_specialty, "specialty_name")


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
    return evaluation.by_recall_class(_test_rows(risks, features), seed)


@auc_by_recall_class.chart
def roc_by_recall_class(
    auc_by_recall_class: DataFrame, risks: DataFrame, features: DataFrame
) -> Any:
    """Recalls caught against false alarms, by class of recall; the diagonal is chance."""
    from fda_assets.report.charts import models

    groups = evaluation.recall_class_groups(_test_rows(risks, features))
    return models.roc_curves(auc_by_recall_class, groups)


@table_asset(
    integer("risk_group", "A tenth of the test devices, from the lowest risk up"),
    c.DEVICES,
    c.RECALLED_DEVICES,
    real("mean_risk", "The share that the model expects to be recalled"),
    real("recall_rate", "The share that was recalled"),
    real("recall_rate_low", "The lower end of its 95% Wilson interval"),
    real("recall_rate_high", "The upper end of that interval"),
    key="risk_group",
)
def risk_calibration(risks: DataFrame) -> DataFrame:
    """Whether the policy model's risks come true on the test rows."""
    return evaluation.calibration(risks[risks.part == "test"])


@risk_calibration.chart
def calibration_curve(risk_calibration: DataFrame) -> Any:
    """Observed against predicted recall rates; on the diagonal, risks can be taken literally."""
    from fda_assets.report.charts import models

    return models.calibration(risk_calibration)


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
    return importance.rank(shap_values, {each.name: each.label for each in predictors})


@shap_importance.chart
def shap_ranking(shap_importance: DataFrame) -> Any:
    """Predictors by mean absolute SHAP value; a longer bar moves the risks more."""
    from fda_assets.report.charts import models

    return models.importance_bars(shap_importance[shap_importance.unit == "predictor"])


@shap_importance.chart
def shap_beeswarm(shap_importance: DataFrame, shap_values: DataFrame) -> Any:
    """The top 15 variables, a mark per device; right of zero, the variable raised its risk."""
    from fda_assets.report.charts import models

    return models.beeswarm(shap_importance[shap_importance.unit == "variable"], shap_values)
