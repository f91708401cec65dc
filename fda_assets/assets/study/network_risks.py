"""The network model as one more model of the study."""

from pandas import DataFrame

from fda_assets.advice.network import inputs
from fda_assets.assets import columns as c
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import real


@table_asset(
    c.K_NUMBER,
    real("risk", "The three-year risk from a model that did not learn from this device"),
    real("fitted_risk", "The three-year risk from the model fitted on all `fit` devices"),
    key="k_number",
)
def network_risks(
    network_features: DataFrame,
    features: DataFrame,
    splits: DataFrame,
    study_window: DataFrame,
    *,
    model__leave_out: tuple[str, ...],
    seed: int,
) -> DataFrame:
    """The network model on the study's random split, so that it can drive the policy."""
    from fda_assets.advice.network import training

    rows = network_features.merge(features[["k_number", "recalled", "years_observed"]]).merge(
        splits
    )
    end = study_window.follow_up_end.iloc[0]
    return training.split_risks(rows, end, inputs.terms_without(model__leave_out), seed)
