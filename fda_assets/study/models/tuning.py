"""Cross-validated tuning, and risks from models that never saw the device they score."""

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame
from sklearn.model_selection import RepeatedStratifiedKFold

from fda_assets.common.errors import InputError
from fda_assets.common.metrics import auc
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ModelSettings, Profile
from fda_assets.record.cohort import TooFewRecallsError
from fda_assets.record.predictors import PAPER, Predictor
from fda_assets.study.models import built_in
from fda_assets.study.models.declaring import Learner, Parameters, StudyModel, as_json
from fda_assets.study.models.encoding import DeviceArrays

log = logging.getLogger(__name__)

FOLDS = {"quick": 5, "full": 10}
REPEATS = {"quick": 1, "full": 10}


@dataclass(frozen=True)
class Fit:
    """One unit of work: learn from some rows of a sample and score others."""

    learner: Learner
    grid: Sequence[Parameters]
    seed: int
    sample: DeviceArrays
    learn_from: np.ndarray
    score: np.ndarray

    def risks(self) -> np.ndarray:
        train, rows = self.sample[self.learn_from], self.sample[self.score]
        return self.learner(train, rows, self.grid, self.seed)

    def aucs(self) -> list[float]:
        recalled = self.sample.recalled[self.score]
        return [auc(recalled, risks) for risks in self.risks()]


@dataclass(frozen=True)
class Tuner:
    settings: ModelSettings
    profile: Profile
    seed: int
    workers: Workers
    predictors: Sequence[Predictor] = PAPER

    @property
    def fold_count(self) -> int:
        return self.settings.folds or FOLDS[self.profile]

    @property
    def repeats(self) -> int:
        return self.settings.repeats or REPEATS[self.profile]

    def sample(self, devices: DataFrame) -> DeviceArrays:
        return DeviceArrays.of(devices, self.settings.leave_out, self.predictors)

    def map(self, work: Callable[[Fit], Any], fits: Sequence[Fit], label: str) -> list[Any]:
        return self.workers.for_rows(len(fits[0].sample) * self.repeats).map(work, fits, label)

    def folds(
        self, sample: DeviceArrays, is_fit: np.ndarray, repeats: int
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Masks of the rows to learn from and to score, repeat after repeat."""
        rows = np.flatnonzero(is_fit)
        recalled = sample.recalled[rows]
        rarer = int(min(recalled.sum(), (~recalled).sum()))
        count = self.settings.folds or max(min(self.fold_count, rarer), 2)
        if rarer < count:
            raise TooFewRecallsError(
                f"{count} folds need {count} training devices of each outcome, and one has "
                f"{rarer}: lower model.folds or split.test_share, or bring more data"
            )
        splitter = RepeatedStratifiedKFold(
            n_splits=count, n_repeats=repeats, random_state=self.seed
        )
        held_out = [
            np.bincount(rows[fold], minlength=len(sample)) > 0
            for _, fold in splitter.split(rows, recalled)
        ]
        return [(is_fit & ~fold, fold) for fold in held_out]

    def tune(self, model: StudyModel, train: DataFrame) -> DataFrame:
        """Every candidate's AUC on every fold. The one with the best mean is `chosen`."""
        sample, grid = self.sample(train), model.candidates(self.profile)
        folds = self.folds(sample, np.ones(len(sample), bool), self.repeats)
        fits = [Fit(model.learner(self.settings), grid, self.seed, sample, *fold) for fold in folds]
        aucs = np.array(self.map(Fit.aucs, fits, f"Tuning {model.name}")).T
        candidate, fold = np.indices(aucs.shape).reshape(2, -1)
        per_repeat = len(folds) // self.repeats
        return DataFrame(
            {
                "parameters": np.array([as_json(parameters) for parameters in grid])[candidate],
                "repeat": fold // per_repeat + 1,
                "fold": fold % per_repeat + 1,
                "auc": aucs.ravel(),
                "chosen": candidate == aucs.mean(axis=1).argmax(),
            }
        )

    def predict(
        self, model: StudyModel, tuning: DataFrame, devices: DataFrame, is_fit: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each device's risk from a model that did not learn from it, and from the final model.

        Only the first repeat's folds are used: a mean over repeats would be smoother than the
        final model's risks, and thresholds fitted on it would not carry over.
        """
        sample = self.sample(devices)
        parts = [(is_fit, np.ones(len(sample), bool)), *self.folds(sample, is_fit, repeats=1)]
        chosen = tuning.parameters[tuning.chosen].iloc[0]
        grid = [each for each in model.candidates(self.profile) if as_json(each) == chosen][:1]
        fits = [Fit(model.learner(self.settings), grid, self.seed, sample, *part) for part in parts]
        results = self.map(Fit.risks, fits, f"Fitting {model.name}")
        risk = np.empty(len(sample))
        for fit, (risks,) in zip(fits, results, strict=True):
            risk[fit.score] = risks
        return risk, results[0][0]

    def risks(self, model: StudyModel, tuning: DataFrame, devices: DataFrame) -> DataFrame:
        """The same as a table, for devices with their `part`."""
        risk, fitted = self.predict(model, tuning, devices, devices.part.eq("fit").to_numpy())
        return devices[["k_number"]].assign(risk=risk, fitted_risk=fitted)


def chosen_parameters(tuning: DataFrame) -> Parameters:
    return json.loads(tuning.parameters[tuning.chosen].iloc[0])


def tune_and_predict(
    model: StudyModel, train: DataFrame, rows: DataFrame, model_settings: ModelSettings, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Tune quickly, in this process: the out-of-fold risks of `train`, and the risks of `rows`.

    Both have the predictors; `train` also has `recalled` and, for Cox, `years_observed`.
    """
    tuner = Tuner(model_settings, "quick", seed, Workers(1))
    unlabelled = rows.drop(columns=["recalled", "years_observed"], errors="ignore")
    devices = pd.concat([train, unlabelled], ignore_index=True)
    is_fit = np.arange(len(devices)) < len(train)
    risk, _ = tuner.predict(model, tuner.tune(model, train), devices, is_fit)
    return risk[is_fit], risk[~is_fit]


def yardstick(
    train: DataFrame, rows: DataFrame, settings: ModelSettings, seed: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The paper's model for the forward test, which a fault of the study must not stop."""
    try:
        return tune_and_predict(built_in.boosting, train, rows, settings, seed)
    except InputError as error:
        log.warning("The forward test goes without the paper's model at one cutoff: %s", error)
        return None
