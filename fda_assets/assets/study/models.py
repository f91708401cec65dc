"""Each model's tuning and risks. No chart lives here, so that editing one retunes nothing."""

import inspect
from collections.abc import Sequence
from typing import Any

from pandas import DataFrame, Timestamp

from fda_assets.advice.model import inputs
from fda_assets.assets import columns as c
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ModelSettings, Profile
from fda_assets.record.predictors import Predictor
from fda_assets.study.models.declaring import StudyModel
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Asset, Function, table_asset, taking
from fda_assets.warehouse.store.schema import flag, integer, real, text

TUNING_COLUMNS = (
    text("parameters", "The candidate's parameters, as JSON"),
    integer("repeat", "The repeat of the cross-validation"),
    integer("fold", "The fold held out"),
    real("auc", "The AUC on that fold"),
    flag("chosen", "Whether this candidate has the best mean AUC"),
)
RISK_COLUMNS = (
    c.K_NUMBER,
    real("risk", "The probability of recall, from a model that did not learn from this device"),
    real("fitted_risk", "The final model's probability; too good to be true where it learned"),
)


def tuner_of(
    *,
    model: ModelSettings,
    profile: Profile,
    predictors: Sequence[Predictor],
    seed: int,
    workers: Workers,
) -> Any:
    from fda_assets.study.models.tuning import Tuner

    return Tuner(model, profile, seed, workers, predictors)


def fitting_models(function: Function) -> Function:
    """Give an asset's `**given` the settings that `tuner_of` takes."""
    own = inspect.signature(function)
    shared = inspect.signature(tuner_of).parameters.values()
    *named, _ = own.parameters.values()
    vars(function)["__signature__"] = own.replace(parameters=[*named, *shared])
    return function


def _tuning(declared: StudyModel) -> Asset:
    name, code = declared.name, [declared.declared_by]

    @fitting_models
    def compute(features: DataFrame, splits: DataFrame, **given: Any) -> DataFrame:
        devices = features.merge(splits, on="k_number")
        return tuner_of(**given).tune(declared, devices[devices.part == "fit"])

    compute.__doc__ = f"Tuning of {declared.title}: one row per candidate and fold."
    key = ("parameters", "repeat", "fold")
    return table_asset(
        *TUNING_COLUMNS, key=key, keep_order=True, name=f"{name}_tuning", declared_by=code
    )(compute)


def _risks(declared: StudyModel) -> Asset:
    name, code = declared.name, [declared.declared_by]

    @taking("features", "splits", f"{name}_tuning")
    @fitting_models
    def compute(
        features: DataFrame, splits: DataFrame, tuning: DataFrame, **given: Any
    ) -> DataFrame:
        devices = features.merge(splits, on="k_number")
        return tuner_of(**given).risks(declared, tuning, devices)

    compute.__doc__ = f"One row per cohort device: its recall risk by {declared.title}."
    return table_asset(*RISK_COLUMNS, key="k_number", name=f"{name}_risks", declared_by=code)(
        compute
    )


def declare(roster: Roster) -> list[Asset]:
    return [step(each) for step in (_tuning, _risks) for each in roster.models]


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
    devices, end = features.merge(splits, on="k_number"), study_window.follow_up_end.iloc[0]
    return risks_by_network(network_features, devices, end, model__leave_out, seed)


def risks_by_network(
    network_features: DataFrame,
    devices: DataFrame,
    end: Timestamp,
    leave_out: tuple[str, ...],
    seed: int,
) -> DataFrame:
    from fda_assets.advice.model import training

    rows = network_features.merge(devices[["k_number", "recalled", "years_observed", "part"]])
    return training.split_risks(rows, end, inputs.terms_without(leave_out), seed)
