"""Each model's tuning and risks. No chart lives here, so that editing one retunes nothing."""

from collections.abc import Sequence

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ModelSettings, Profile
from fda_assets.record.predictors import Predictor
from fda_assets.study.models.declaring import Model
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Asset, table_asset, taking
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


def _tuning(declared: Model) -> Asset:
    name, code = declared.name, [declared.declared_by]

    def compute(
        features: DataFrame,
        splits: DataFrame,
        *,
        model: ModelSettings,
        profile: Profile,
        predictors: Sequence[Predictor],
        seed: int,
        workers: Workers,
    ) -> DataFrame:
        from fda_assets.study.models.tuning import Study

        devices = features.merge(splits, on="k_number")
        study = Study(model, profile, seed, workers, predictors)
        return study.tune(declared, devices[devices.part == "fit"])

    compute.__doc__ = f"Tuning of {declared.title}: one row per candidate and fold."
    key = ("parameters", "repeat", "fold")
    return table_asset(
        *TUNING_COLUMNS, key=key, keep_order=True, name=f"{name}_tuning", declared_by=code
    )(compute)


def _risks(declared: Model) -> Asset:
    name, code = declared.name, [declared.declared_by]

    @taking("features", "splits", f"{name}_tuning")
    def compute(
        features: DataFrame,
        splits: DataFrame,
        tuning: DataFrame,
        *,
        model: ModelSettings,
        profile: Profile,
        predictors: Sequence[Predictor],
        seed: int,
        workers: Workers,
    ) -> DataFrame:
        from fda_assets.study.models.tuning import Study

        devices = features.merge(splits, on="k_number")
        is_fit = devices.part.eq("fit").to_numpy()
        study = Study(model, profile, seed, workers, predictors)
        risk, fitted = study.predict(declared, tuning, devices, is_fit)
        return devices[["k_number"]].assign(risk=risk, fitted_risk=fitted)

    compute.__doc__ = f"One row per cohort device: its recall risk by {declared.title}."
    return table_asset(*RISK_COLUMNS, key="k_number", name=f"{name}_risks", declared_by=code)(
        compute
    )


def declare(roster: Roster) -> list[Asset]:
    return [step(each) for step in (_tuning, _risks) for each in roster.models]
