"""Each model's tuning and risks. No chart lives here, so that editing one retunes nothing."""

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.engine.asset import Asset, asset, taking
from fda_assets.parallel import Workers
from fda_assets.settings import ModelSettings, Profile
from fda_assets.store.schema import flag, integer, real, text
from fda_assets.vocabulary import MODELS

TITLES = {
    "lasso": "logistic regression with a lasso penalty",
    "ridge": "logistic regression with a ridge penalty",
    "tree": "the decision tree",
    "forest": "the random forest",
    "boosting": "gradient boosting",
    "cox_lasso": "Cox regression with a lasso penalty",
    "cox_ridge": "Cox regression with a ridge penalty",
}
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


def _tuning(name: str) -> Asset:
    def compute(
        features: DataFrame,
        splits: DataFrame,
        *,
        model: ModelSettings,
        profile: Profile,
        seed: int,
        workers: Workers,
    ) -> DataFrame:
        from fda_assets.models.study import Study

        devices = features.merge(splits, on="k_number")
        return Study(model, profile, seed, workers).tune(name, devices[devices.part == "fit"])

    compute.__doc__ = f"Tuning of {TITLES[name]}: one row per candidate and fold."
    key = ("parameters", "repeat", "fold")
    return asset(*TUNING_COLUMNS, key=key, keep_order=True, name=f"{name}_tuning")(compute)


def _risks(name: str) -> Asset:
    @taking("features", "splits", f"{name}_tuning")
    def compute(
        features: DataFrame,
        splits: DataFrame,
        tuning: DataFrame,
        *,
        model: ModelSettings,
        profile: Profile,
        seed: int,
        workers: Workers,
    ) -> DataFrame:
        from fda_assets.models.study import Study

        devices = features.merge(splits, on="k_number")
        is_fit = devices.part.eq("fit").to_numpy()
        risk, fitted = Study(model, profile, seed, workers).predict(name, tuning, devices, is_fit)
        return devices[["k_number"]].assign(risk=risk, fitted_risk=fitted)

    compute.__doc__ = f"One row per cohort device: its recall risk by {TITLES[name]}."
    return asset(*RISK_COLUMNS, key="k_number", name=f"{name}_risks")(compute)


TUNINGS = [_tuning(name) for name in MODELS]
RISKS = [_risks(name) for name in MODELS]
