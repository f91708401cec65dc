"""Cleared devices that have not been recalled, ranked by their risk today."""

from collections.abc import Collection

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.answer.drivers import with_drivers
from fda_assets.advice.answer.reasons import Explainer, Percent
from fda_assets.advice.model.citations import Citations
from fda_assets.advice.model.inputs import describe
from fda_assets.advice.model.variants import Models
from fda_assets.common.formatting import risk
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.predicates.recalls import Recalls
from fda_assets.record.graph import Record

LENGTH = 2000
MAX_AGE_YEARS = 10


def watch_list(record: Record, recalls: Recalls, models: Models) -> DataFrame:
    """As it is stored, with more digits than a page shows."""
    rows = ranked(record, recalls, models).head(LENGTH)
    return DataFrame() if rows.empty else explained(rows, record, recalls, models, "{:.2%}".format)


def ranked(record: Record, recalls: Recalls, models: Models) -> DataFrame:
    """Score each device on today's recall history, for the next three years of its life."""
    today = record.data_date + pd.Timedelta(days=1)
    devices, codes = record.devices, record.product_codes
    watched = devices[
        devices.product_code.isin(codes.product_code[codes.device_class.isin([1, 2])])
        & recalls.covered
        & ~devices.k_number.isin(record.recalls.k_number)
        & devices.date_received.between(today - pd.DateOffset(years=MAX_AGE_YEARS), today, "left")
        & ~(devices.decision_date >= today)
    ]
    if watched.empty:
        return DataFrame({"device": []}, dtype=int)
    rows = describe(record, watched.assign(date_received=today), record.links)
    rows["device"] = record.find(rows.k_number)
    at_receipt = Citations(record, devices.iloc[rows.device], record.links)
    rows = rows.assign(**at_receipt.ages())
    age = (today - devices.date_received.iloc[rows.device]).dt.days.to_numpy() / DAYS_PER_YEAR
    rows = rows.join(models.assess(rows, age))
    return rows.sort_values(["risk", "k_number"], ascending=[False, True], ignore_index=True)


def without(rows: DataFrame, numbers: Collection[str], codes: Collection[str | None]) -> DataFrame:
    """Ranked anew without some devices, so that no gap in the ranks tells their risk."""
    left_out = rows.k_number.isin(numbers) | rows.product_code.isin(codes)
    return rows[~left_out].reset_index(drop=True)


def explained(
    rows: DataFrame, record: Record, recalls: Recalls, models: Models, percent: Percent = risk
) -> DataFrame:
    """Some of the ranked rows, with their facts and reasons."""
    explainer = Explainer(record, recalls, percent)
    reasons = [
        explainer.reasons(row, record.parents.of([row["device"]]), "the data's date")
        for row in with_drivers(rows, models).to_dict("records")
    ]
    own = record.devices.iloc[rows.device].set_axis(rows.index)
    listed = own.assign(
        rank=rows.index + 1,
        risk=rows.risk,
        reasons=list(map(". ".join, reasons)),
        each_reason=reasons,
        predicates_known=rows.n_predicates > 0,
    )
    return listed.merge(record.product_codes[["product_code", "product_name"]], "left")
