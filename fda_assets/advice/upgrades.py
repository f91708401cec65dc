"""Catalogues, models and releases in older formats, brought up to date as they are loaded.

Nothing stored is rewritten, and no other module needs to know what an older format lacked.

| Model format | Adds |
|---|---|
| 2 | The floor, the hold, recalls by firm, reference predictions, and the targets |
| 3 | The limits, and high thresholds by specialty |
"""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward.frequencies import bands
from fda_assets.advice.model.references import reference_predictions
from fda_assets.advice.model.variants import Models
from fda_assets.record.coverage import coverage

Tables = dict[str, DataFrame]
TARGETS = ["weight", "min_reject_unsafe", "min_accept_safe", "max_workload", "confidence"]
NO_RULE = "No thresholds meet the targets"
# The columns that a table may lack. Their values are then unknown.
TEXTS = {
    "product_codes": ["review_panel", "definition"],
    "recall_events": ["reason"],
    "recall_products": ["product_code", "description", "recalling_firm", "reason"],
    "record_coverage": ["lacking"],
    "network_thresholds": ["specialty_highs", "problem"],
    # A release stores an empty table without its columns.
    "advice_audit": ["dimension", "group"],
    "backtest_performance": ["model"],
    "peer_risks": ["variant", "product_code"],
}
NUMBERS = {
    "network_thresholds": [*TARGETS, "reviews", "max_reviews", "max_specialty_rejects"],
    "backtest_performance": ["auc_within_code", "auc_within_code_low", "auc_within_code_high"],
    "peer_risks": ["risk"],
}


def table(name: str, rows: DataFrame) -> DataFrame:
    """With the columns that it has today."""
    unknown = {column: pd.Series(index=rows.index, dtype="str") for column in TEXTS.get(name, ())}
    lacking = unknown | dict.fromkeys(NUMBERS.get(name, ()), np.nan)
    rows = rows.assign(**{column: lacking[column] for column in lacking if column not in rows})
    if name == "backtest_performance" and len(rows) and "reviews" not in rows:
        unsafe = rows.observed_recalls / rows.devices
        accepted = unsafe * rows.accept_unsafe.astype(float).fillna(0)
        rows["reviews"] = 1 - accepted - (1 - unsafe) * rows.accept_safe.astype(float)
    if name == "network_thresholds":
        rows["problem"] = rows.problem if rows.feasible.all() else rows.problem.fillna(NO_RULE)
        rows["model_format"] = rows.get("model_format", 1)
        rows["weights_format"] = rows.get("weights_format", rows.model_format)
    return rows


def model(stored: Mapping[str, DataFrame]) -> Tables:
    """Format 1 has no reference predictions, so it can only be held to those it gives today."""
    found = {name: table(name, rows) for name, rows in stored.items()}
    if "model_format" not in stored["network_thresholds"]:
        found["network_references"] = reference_predictions(Models(found["network_model"]), 1)
    return found


def facts(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a release."""
    return {"weights_from": None, **stored} | {
        "targets": dict.fromkeys(("max_reviews", "max_specialty_rejects")) | stored["targets"],
        "thresholds": [{"specialties": {}} | each for each in stored["thresholds"]],
    }


def tables(stored: Mapping[str, DataFrame]) -> Tables:
    """The ledger knows a model by its tables' hash, so those stay as stored until it is opened."""
    return {
        name: rows if name == "network_thresholds" else table(name, rows)
        for name, rows in {"advice_audit": DataFrame(), **stored}.items()
    }


def catalogue(stored: Mapping[str, DataFrame], read: Callable[[str], DataFrame]) -> Tables:
    """`read` gives any other table of the catalogue, from which a missing one is derived."""
    found = dict(stored)
    if "weight" not in found["network_thresholds"]:  # the study's targets were the advice's
        targets = read("thresholds")[TARGETS].iloc[0]
        found["network_thresholds"] = found["network_thresholds"].assign(**targets)
    if "record_coverage" not in found:
        sources = ("devices", "recall_products", "recall_events", "study_window")
        found["record_coverage"] = coverage(*(found[name] for name in sources))
    if "peer_risks" not in found:
        models, end = Models(found["network_model"]), found["study_window"].follow_up_end[0]
        found["peer_risks"] = models.peer_risks(read("network_features"), end)
    if "backtest_frequencies" not in found:
        found["backtest_frequencies"] = bands(read("backtest_predictions"))
    # The data's date may be the end of a month that is still to come.
    covered, today = found["record_coverage"], pd.Timestamp(date.today())
    found["record_coverage"] = covered.assign(data_date=min(covered.data_date[0], today))
    return tables(found)
