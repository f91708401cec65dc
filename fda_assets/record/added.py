"""Predictors beyond the paper's: plain functions that see nothing from after a submission."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.common.errors import InputError
from fda_assets.record import cohort
from fda_assets.record.predictors import Kind, Predictor
from fda_assets.record.recalls import with_assumed_class
from fda_assets.warehouse.store.schema import flag, real, text

COLUMNS = {"number": real, "flag": flag, "category": text}
FACTS = ["date_received", "product_code", "device_name", "applicant", "country", "clearance_type"]
RECALL_FACTS = ["event_id", "date_initiated", "recall_class", "root_cause"]

Compute = Callable[[DataFrame, DataFrame, DataFrame], Any]


def predictor(label: str, kind: Kind = "number") -> Callable[[Compute], Predictor]:
    """Declare a predictor of the study, named after the function that computes it.

    The function takes `submissions` (indexed by `k_number`), `predicates` (a row per link) and
    `recalls` (the predicates', begun by the day of receipt). It returns a Series indexed by
    `k_number`, in which a submission that is absent is unknown.
    """
    if not isinstance(label, str) or kind not in COLUMNS:
        raise InputError(f'Write @predictor("A label", kind), with a kind of {", ".join(COLUMNS)}')
    return lambda compute: Predictor(COLUMNS[kind](compute.__name__, label), label, kind, compute)


def whole_cohort(
    predictors: Sequence[Predictor],
    devices: DataFrame,
    product_codes: DataFrame,
    links: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
) -> DataFrame:
    """With the paper's predictors and the added ones."""
    rows = cohort.build(devices, product_codes, links, recall_events, study_window)
    return with_added(rows, predictors, devices, links, recall_events)


def with_added(
    rows: DataFrame,
    predictors: Sequence[Predictor],
    devices: DataFrame,
    links: DataFrame,
    recall_events: DataFrame,
) -> DataFrame:
    if not (added := [each for each in predictors if each.compute]):
        return rows
    known = devices.set_index("k_number")
    submissions = known.loc[rows.k_number, FACTS]
    cited = links.loc[links.k_number.isin(rows.k_number), ["k_number", "predicate"]]
    events = with_assumed_class(recall_events).set_index("k_number")[RECALL_FACTS]
    recalls = cited.join(events, on="predicate", how="inner")
    recalls = recalls[recalls.date_initiated <= recalls.k_number.map(submissions.date_received)]
    tables = submissions, cited.join(known[["decision_date", *FACTS]], on="predicate"), recalls
    return rows.assign(**{each.name: _values(each, *tables).array for each in added})


def looks_ahead(
    features: DataFrame, predictors: Sequence[Predictor], *record: DataFrame
) -> str | None:
    """A later submission's rows can hold an earlier one's own recall, so drop the later half."""
    earlier = features[features.date_received <= features.date_received.median()]
    again = with_added(earlier, predictors, *record)
    for each in (each for each in predictors if each.compute):
        then, now = again[each.name], earlier[each.name]
        if each.kind == "category":
            same = then.fillna("").to_numpy() == now.astype("str").fillna("").to_numpy()
        else:
            same = np.isclose(then.astype(float), now.astype(float), equal_nan=True)
        if not same.all():
            return (
                f"{each.name} of {earlier.k_number[~same].iloc[0]} changes when later submissions "
                "are taken away, so it draws on the future"
            )
    return None


def _values(each: Predictor, submissions: DataFrame, *tables: DataFrame) -> Series:
    assert each.compute
    try:
        values = each.compute(*(table.copy() for table in (submissions, *tables)))
        if not isinstance(values, Series) or not values.index.isin(submissions.index).all():
            raise ValueError("it must return a Series indexed by the submissions' k_number")
        values = values.reindex(submissions.index)
        if each.kind == "number":
            return pd.to_numeric(values).astype(float).replace([np.inf, -np.inf], np.nan)
        return values.astype("boolean" if each.kind == "flag" else "str")
    except Exception as error:
        raise InputError(
            f"The predictor {each.name} in {each.compute.__code__.co_filename} failed: {error!r}"
        ) from error
