"""Boosting again, with its tuned parameters, on longer follow-up or with the outcomes evened."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.common.metrics import auc, brier
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.study import paper
from fda_assets.study.analyses.evaluation import MIN_PER_OUTCOME, cv_auc, held_out_auc
from fda_assets.study.models.boosting import Balance, Boosting
from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.tuning import Fit, Tuner

MAX_REPEATS = 3
MEASURES = [f"{on}_auc{end}" for on in ("cv", "test") for end in ("", "_low", "_high")] + ["brier"]
REMEDIES: dict[Balance, str] = {"none": "No remedy", "weights": "Class weights", "smote": "SMOTE"}


def by_follow_up(
    tuner: Tuner, devices: DataFrame, parameters: Parameters, follow_up_end: pd.Timestamp
) -> DataFrame:
    # Not `years_observed`: it stops at a recall, so a cut on it would drop the early recalls.
    followed = (follow_up_end - devices.date_received).dt.days / DAYS_PER_YEAR
    return DataFrame(
        {
            "min_follow_up_years": years,
            **_refit(tuner, devices[followed >= years], parameters, "none"),
            **paper.performance_columns(theirs),
        }
        for years, theirs in paper.PERFORMANCE_BY_FOLLOW_UP.items()
    )


def by_remedy(tuner: Tuner, devices: DataFrame, parameters: Parameters) -> DataFrame:
    return DataFrame(
        {"remedy": name, **_refit(tuner, devices, parameters, balance)}
        for balance, name in REMEDIES.items()
    )


def _refit(
    tuner: Tuner, devices: DataFrame, parameters: Parameters, balance: Balance
) -> dict[str, float]:
    devices = devices[devices.part != "calibration"]
    counts = {"devices": len(devices), "recalled_devices": int(devices.recalled.sum())}
    sizes = devices.groupby(["part", "recalled"]).size()
    if len(sizes) < 4 or sizes.min() < MIN_PER_OUTCOME or sizes["fit"].min() < tuner.fold_count:
        return counts | dict.fromkeys(MEASURES, np.nan)
    sample, is_fit = tuner.sample(devices), devices.part.eq("fit").to_numpy()
    learner = Boosting(tuner.settings.boosting == "exact", balance)
    final = Fit(learner, [parameters], tuner.seed, sample, is_fit, ~is_fit)
    folds = [
        replace(final, learn_from=learn_from, score=score)
        for learn_from, score in tuner.folds(sample, is_fit, min(tuner.repeats, MAX_REPEATS))
    ]
    (risk,), *fold_risks = tuner.map(Fit.risks, [final, *folds], "Refitting boosting")
    aucs = [auc(sample.recalled[f.score], r) for f, (r,) in zip(folds, fold_risks, strict=True)]
    recalled = sample.recalled[~is_fit]
    return {
        **counts,
        **cv_auc(aucs),
        **held_out_auc(recalled, risk, tuner.seed),
        "brier": brier(recalled, risk),
    }
