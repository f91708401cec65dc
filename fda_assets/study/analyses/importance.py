"""Rankings by mean absolute SHAP value."""

import pandas as pd
from pandas import DataFrame

from fda_assets.study import published

TOP = 15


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
    return table.assign(paper_top_15=table.predictor.map(published.IN_SHAP_TOP_15).where(is_whole))


def _ranked(values: DataFrame) -> DataFrame:
    sizes = values.assign(mean_abs_shap=values.shap.abs() / values.k_number.nunique())
    table = sizes.groupby(["variable", "predictor"], as_index=False).mean_abs_shap.sum()
    table = table.sort_values("mean_abs_shap", ascending=False, kind="stable")
    return table.assign(place=range(1, len(table) + 1))
