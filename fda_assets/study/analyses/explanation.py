"""SHAP values of the boosting model, in log-odds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shap
from pandas import DataFrame
from threadpoolctl import threadpool_limits

from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import ModelSettings
from fda_assets.record.predictors import Predictor
from fda_assets.study import paper
from fda_assets.study.models.boosting import Boosting
from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import DeviceArrays, Encoder

MAX_DEVICES = 10_000
BASELINE = "baseline"
TOP = 15


def shap_values(
    devices: DataFrame,
    parameters: Parameters,
    settings: ModelSettings,
    predictors: Sequence[Predictor],
    seed: int,
) -> DataFrame:
    """One row per test device and variable. A device's rows add up to its log-odds."""
    sample = DeviceArrays.of(devices, settings.leave_out, predictors)
    tested = np.flatnonzero(devices.part == "test")
    if not len(tested):
        return DataFrame()
    explained = np.sort(np.random.default_rng(seed).permutation(tested)[:MAX_DEVICES])
    train, rows = sample[devices.part.eq("fit").to_numpy()], sample[explained]
    encoder, boosting = Encoder(train), Boosting(exact=settings.boosting == "exact")
    matrix = boosting.matrix(encoder, rows)
    with threadpool_limits(1):
        model = boosting.estimator(parameters, seed)
        model.fit(boosting.matrix(encoder, train), train.recalled)
        explainer = shap.TreeExplainer(model)
        values = explainer.shap_values(matrix, check_additivity=False)
        baseline = np.ravel(explainer.expected_value)[0]
        if not np.allclose(baseline + values.sum(axis=1), model.decision_function(matrix), 0, 1e-6):
            raise PipelineError("SHAP values do not add up to the model's output: reinstall shap")
    columns = [
        *(
            {"predictor": name, "variable": rows.label(name), "value": numbers}
            for name, numbers in zip(rows.number_names, rows.numbers.T, strict=True)
        ),
        *(_one_hot_levels(encoder, rows, matrix) if boosting.exact else _own_levels(encoder, rows)),
        {"predictor": BASELINE, "variable": "Baseline", "value": np.nan},
    ]
    numbers = devices.k_number.iloc[explained].to_numpy()
    return pd.concat(
        DataFrame({"k_number": numbers, **column, "shap": contribution})
        for column, contribution in zip(columns, [*values.T, baseline], strict=True)
    )


def _own_levels(encoder: Encoder, rows: DeviceArrays) -> list[dict[str, object]]:
    """The model sees a category as one column: its contribution goes to the device's own level."""
    return [
        {
            "predictor": name,
            "variable": np.array([rows.label(name, level) for level in category.names])[
                encoder.levels(rows, name)
            ],
            "value": 1.0,
        }
        for name, category in rows.categories.items()
    ]


def _one_hot_levels(
    encoder: Encoder, rows: DeviceArrays, matrix: np.ndarray
) -> list[dict[str, object]]:
    return [
        {"predictor": name, "variable": rows.label(name, level), "value": values}
        for (name, level), values in zip(encoder.one_hot_columns, matrix.T, strict=True)
        if level is not None
    ]


def rank(shap_values: DataFrame, labels: dict[str, str]) -> DataFrame:
    """The top variables, each level by itself; then every predictor, its levels together."""
    if shap_values.empty:
        return DataFrame()
    values = shap_values[shap_values.predictor.isin(labels)]
    whole = values.groupby(["predictor", "k_number"], as_index=False).shap.sum()
    whole["variable"] = whole.predictor.map(labels)
    table = pd.concat(
        [_ranked(values).head(TOP).assign(unit="variable"), _ranked(whole).assign(unit="predictor")]
    )
    # The paper's text names categories, but not all of their levels.
    is_whole = table.variable.isin(labels.values())
    return table.assign(paper_top_15=table.predictor.map(paper.IN_SHAP_TOP_15).where(is_whole))


def _ranked(values: DataFrame) -> DataFrame:
    sizes = values.assign(mean_abs_shap=values.shap.abs() / values.k_number.nunique())
    table = sizes.groupby(["variable", "predictor"], as_index=False).mean_abs_shap.sum()
    table = table.sort_values("mean_abs_shap", ascending=False, kind="stable")
    return table.assign(place=range(1, len(table) + 1))
