"""Whether the findings survive other follow-up times, other weights and plain regression."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.assets.study.evaluation import CV_AUC, PAPER_AUC, PREDICTOR, TEST_AUC, VARIABLE
from fda_assets.assets.study.models import fitting_models, tuner_of
from fda_assets.record.predictors import Predictor
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import integer, real, text


@table_asset(
    integer("min_follow_up_years", "Only devices received this long before follow-up's end count"),
    c.DEVICES,
    c.RECALLED_DEVICES,
    *CV_AUC,
    *TEST_AUC,
    *PAPER_AUC,
    key="min_follow_up_years",
    headline=("test_auc",),
)
@fitting_models
def auc_by_follow_up(
    features: DataFrame,
    splits: DataFrame,
    study_window: DataFrame,
    boosting_tuning: DataFrame,
    **given: Any,
) -> DataFrame:
    """Boosting, trained and tested only on devices that have had years to be recalled."""
    from fda_assets.study.analyses import robustness
    from fda_assets.study.models import tuning

    return robustness.by_follow_up(
        tuner_of(**given),
        features.merge(splits, on="k_number"),
        tuning.chosen_parameters(boosting_tuning),
        study_window.follow_up_end.iloc[0],
    )


@table_asset(
    text("remedy", "How the rarity of recalls is offset, within each fold's training rows"),
    *CV_AUC,
    *TEST_AUC,
    real("brier", "The mean squared error of the test rows' risks; lower is better"),
    key="remedy",
    keep_order=True,
)
@fitting_models
def auc_by_imbalance_remedy(
    features: DataFrame, splits: DataFrame, boosting_tuning: DataFrame, **given: Any
) -> DataFrame:
    """Boosting with class weights and with SMOTE. The paper found no real gain from either."""
    from fda_assets.study.analyses import robustness
    from fda_assets.study.models import tuning

    return robustness.by_remedy(
        tuner_of(**given),
        features.merge(splits, on="k_number"),
        tuning.chosen_parameters(boosting_tuning),
    )


@table_asset(
    text("model", "The lasso that selected the variables, and the kind of regression refitted"),
    VARIABLE,
    PREDICTOR,
    real("coefficient", "The change in log-odds (Cox: log-hazard) per unit of the variable"),
    real("standard_error", "The coefficient's standard error"),
    real("p_value", "The two-sided Wald test of a zero coefficient"),
    text("note", "Why there is no estimate"),
    real("paper_coefficient", "The paper's coefficient; its coding of device class is not given"),
    real("paper_standard_error", "The paper's standard error"),
    real("paper_p_value", "The paper's p-value, to three decimals"),
    key=("model", "variable"),
    keep_order=True,
)
def post_lasso_refits(
    features: DataFrame,
    splits: DataFrame,
    lasso_tuning: DataFrame,
    cox_lasso_tuning: DataFrame,
    *,
    model__leave_out: tuple[str, ...],
    predictors: Sequence[Predictor],
    seed: int,
) -> DataFrame:
    """Unpenalised regressions on the test rows, with the variables that each lasso selected."""
    from fda_assets.study.analyses import inference
    from fda_assets.study.models import encoding, tuning

    devices = features.merge(splits, on="k_number")
    sample = encoding.DeviceArrays.of(devices, model__leave_out, predictors)
    train, test = (sample[devices.part.eq(part).to_numpy()] for part in ("fit", "test"))
    return pd.concat(
        inference.post_lasso(name, train, test, tuning.chosen_parameters(tuned), seed)
        for name, tuned in (("lasso", lasso_tuning), ("cox_lasso", cox_lasso_tuning))
    )
