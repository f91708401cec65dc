"""Tables of how well risks do. Every frame of `test` rows has `recalled` and `risk`."""

import json

import numpy as np
from numpy.typing import ArrayLike
from pandas import DataFrame

from fda_assets.common.metrics import (
    auc,
    bootstrap_interval,
    brier,
    calibration_table,
    central_95,
    tenths_by_least_rank,
)
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.study import paper

MIN_PER_OUTCOME = 10  # with fewer, an AUC is mostly noise
RECALL_CLASSES = {1: "Class I", 2: "Class II", 3: "Class III"}


def tested(risks: DataFrame, features: DataFrame) -> DataFrame:
    facts = features[["k_number", "specialty", "worst_recall_class", "worst_class_assumed"]]
    return risks[risks.part == "test"].merge(facts, on="k_number")


def cv_auc(fold_aucs: ArrayLike) -> dict[str, float]:
    low, high = central_95(fold_aucs)
    return {"cv_auc": float(np.mean(np.asarray(fold_aucs))), "cv_auc_low": low, "cv_auc_high": high}


def held_out_auc(recalled: ArrayLike, risk: ArrayLike, seed: int) -> dict[str, float]:
    low, high = bootstrap_interval(recalled, risk, seed)
    return {"test_auc": auc(recalled, risk), "test_auc_low": low, "test_auc_high": high}


def parameters_in_words(tuning: DataFrame) -> str:
    return ", ".join(
        f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in json.loads(tuning.parameters[tuning.chosen].iloc[0]).items()
    )


def performance(name: str, tuning: DataFrame, test: DataFrame, seed: int) -> dict[str, object]:
    return {
        "model": name,
        **cv_auc(tuning.auc[tuning.chosen]),
        **held_out_auc(test.recalled, test.risk, seed),
        "brier": brier(test.recalled, test.risk),
        "brier_constant": test.recalled.var(ddof=0),
        "parameters": parameters_in_words(tuning),
        **paper.performance_columns(paper.PERFORMANCE.get(name)),
    }


def by_specialty(test: DataFrame, seed: int) -> DataFrame:
    rows = [
        {
            "specialty": code,
            "specialty_name": SPECIALTIES.get(str(code), code),
            **_group_auc(group, seed),
            "paper_rank": paper.SPECIALTY_RANKS.get(str(code)),
        }
        for code, group in test.groupby(test.specialty.astype("str").fillna("unknown"))
    ]
    if not rows:
        return DataFrame()
    return DataFrame(rows).sort_values("test_auc", ascending=False, kind="stable")


def recall_class_groups(test: DataFrame) -> dict[str, DataFrame]:
    """Each class's recalled devices, together with all the devices never recalled."""
    assumed = test.worst_class_assumed.eq(True)
    members = {
        label: (test.worst_recall_class == number) & ~assumed
        for number, label in RECALL_CLASSES.items()
    }
    members |= {"Class unknown": assumed, "Any recall": test.recalled}
    return {label: test[recalled | ~test.recalled] for label, recalled in members.items()}


def by_recall_class(test: DataFrame, seed: int) -> DataFrame:
    theirs = {RECALL_CLASSES[number]: v for number, v in paper.AUC_BY_RECALL_CLASS.items()}
    return DataFrame(
        {"recall_class": label, **_group_auc(group, seed), "paper_test_auc": theirs.get(label)}
        for label, group in recall_class_groups(test).items()
    )


def calibration(test: DataFrame) -> DataFrame:
    return calibration_table(
        test.assign(risk_group=tenths_by_least_rank(test.risk)), ["risk_group"]
    )


def _group_auc(group: DataFrame, seed: int) -> dict[str, float]:
    recalled = int(group.recalled.sum())
    counts = {"devices": len(group), "recalled_devices": recalled}
    if min(recalled, len(group) - recalled) < MIN_PER_OUTCOME:
        return counts | dict.fromkeys(("test_auc", "test_auc_low", "test_auc_high"), np.nan)
    return counts | held_out_auc(group.recalled, group.risk, seed)
