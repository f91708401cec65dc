"""Catalogues, models and releases in older formats, brought up to date as they are loaded.

Nothing stored is rewritten, and no other module needs to know what an older format lacked.

| Model format | Adds |
|---|---|
| 2 | The floor, the hold, recalls by firm, reference predictions, and the targets |
| 3 | The limits, and high thresholds by specialty |
| 4 | The usual risk, which a reject must exceed, and firms matched across spacing |
"""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward.frequencies import bands
from fda_assets.advice.model.inputs import LEAD_IN_YEARS, describe_record, terms_without
from fda_assets.advice.model.references import reference_predictions
from fda_assets.advice.model.variants import Models
from fda_assets.config.settings import Settings
from fda_assets.record.coverage import coverage
from fda_assets.record.graph import Record
from fda_assets.record.predictors import PAPER

Tables = dict[str, DataFrame]
TARGETS = ["weight", "min_reject_unsafe", "min_accept_safe", "max_workload", "confidence"]
SAMPLES = ("network_samples", "backtest_samples")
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
ESTIMATES = ("auc_within_code", "auc_plain", "auc_over_plain", "auc_design", "auc_class1")
ENDS = ("", "_low", "_high")
NUMBERS = {
    "network_thresholds": [*TARGETS, "reviews", "max_reviews", "max_specialty_rejects"],
    "backtest_performance": [
        *(name + end for name in ESTIMATES for end in ENDS),
        *("design_recalls", "class1_recalls"),
    ],
    "advice_audit": ["devices", *(f"rejected{end}" for end in ENDS)],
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
        rows["spares_usual"] = rows.get("spares_usual", False)
        rows["model_format"] = rows.get("model_format", 1)
        rows["weights_format"] = rows.get("weights_format", rows.model_format)
    if name == "recall_events":
        rows["recall_class"] = rows.recall_class.mask(rows.class_assumed.astype(bool))
    return rows


def model(stored: Mapping[str, DataFrame]) -> Tables:
    """Format 1 has no reference predictions, so it can only be held to those it gives today."""
    found = {name: table(name, rows) for name, rows in stored.items()}
    if "model_format" not in stored["network_thresholds"]:
        found["network_references"] = reference_predictions(Models(found["network_model"]), 1)
    return found


def facts(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a release."""
    unlimited = {"max_reviews": None, "max_specialty_rejects": None, "spares_usual": False}
    return {"weights_from": None, **stored} | {
        "targets": unlimited | stored["targets"],
        "thresholds": [{"specialties": {}} | each for each in stored["thresholds"]],
    }


def tables(stored: Mapping[str, DataFrame]) -> Tables:
    """The ledger knows a model by its tables' hash, so those stay as stored until it is opened."""
    return {
        name: rows if name == "network_thresholds" else table(name, rows)
        for name, rows in {"advice_audit": DataFrame(), **stored}.items()
    }


def samples(stored: Mapping[str, DataFrame], record: Record) -> Tables:
    """What a new rule is fitted and tested on. Before format 4, that takes fitting models anew."""
    if all("usual_risk" in stored.get(name, ()) for name in SAMPLES):
        return {name: stored[name] for name in (*SAMPLES, "network_features")}
    from fda_assets.advice.forward import backtest
    from fda_assets.advice.model import training

    window, used = stored["study_window"], set(stored["network_model"].term)
    rows = describe_record(record, window.window_start[0] - pd.DateOffset(years=LEAD_IN_YEARS))
    train = training.known_at(rows, record.recalls, record.data_date + pd.Timedelta(days=1))
    left_out = [each.name for each in PAPER if each.name not in used]
    terms, seed = terms_without(left_out), Settings.model_fields["seed"].default
    models = Models(training.final_models(train, terms))
    held_out = training.held_out(train, terms, seed, record)
    years = tuple(day.year for day in stored["backtest_performance"].cutoff)
    lags = record.lags.model_copy(update={"cutoffs": years})
    periods = backtest.periods(rows, stored["recall_events"], window, lags)
    tested = [backtest.samples(each, record, None, left_out, seed) for each in periods]
    past = training.samples(train, models, held_out, record)
    return {
        "network_features": rows,
        "network_samples": past,
        "backtest_samples": pd.concat(
            tested or [past[:0].assign(model="", cutoff=pd.NaT)], ignore_index=True
        ),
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
