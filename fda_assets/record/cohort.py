"""Who is studied, and what became of them."""

from datetime import date

import pandas as pd
from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.coverage import end_of_recalls
from fda_assets.record.predictors import predictors
from fda_assets.record.recalls import with_assumed_class

MIN_PER_OUTCOME = 30  # fewer leave folds without both outcomes


class TooFewRecallsError(InputError):
    """One of the two outcomes is too rare to learn from."""


def window(
    recalls: DataFrame,
    first: date,
    last: date | None,
    followed_to: date | None,
    as_of: date | None,
    exported: pd.Timestamp | None = None,
) -> DataFrame:
    if recalls.empty:
        raise InputError(
            f"No recall was initiated by {as_of}: choose a later --as-of"
            if as_of
            else "The source holds no readable recall: check its recall files"
        )
    stated = [pd.Timestamp(day) for day in (followed_to, as_of) if day and day <= date.today()]
    follow_up_end = min(stated) if stated else end_of_recalls(recalls, exported)
    follow_up_end = min(follow_up_end, exported or follow_up_end)
    start = pd.Timestamp(first)
    end = pd.Timestamp(last or follow_up_end - pd.DateOffset(years=1))
    if not start <= end <= follow_up_end:
        raise InputError(
            f"The study window ({start:%Y-%m-%d} to {end:%Y-%m-%d}) must run forward and close by "
            f"the end of follow-up ({follow_up_end:%Y-%m-%d}): change [study] or --as-of"
        )
    return DataFrame([{"window_start": start, "window_end": end, "follow_up_end": follow_up_end}])


def members(
    devices: DataFrame, product_codes: DataFrame, links: DataFrame, study_window: DataFrame
) -> DataFrame:
    """The class I and II devices received in the window that have a link, with their specialty."""
    dates = study_window.iloc[0]
    studied = product_codes[product_codes.device_class.isin([1, 2])]
    in_window = devices.date_received.between(dates.window_start, dates.window_end)
    linked = devices[in_window & devices.k_number.isin(links.k_number)]
    return linked.merge(studied[["product_code", "specialty"]], on="product_code")


def build(
    devices: DataFrame,
    product_codes: DataFrame,
    links: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
) -> DataFrame:
    """Every member's predictors, with any recall as the outcome."""
    dates = study_window.iloc[0]
    cohort = members(devices, product_codes, links, study_window)
    rows = predictors(cohort, links, devices, product_codes, recall_events)
    rows = with_outcomes(rows, recall_events, dates.follow_up_end)
    require_both_outcomes(
        rows,
        f"It takes class I and II devices with a usable link, received from "
        f"{dates.window_start:%Y-%m-%d} to {dates.window_end:%Y-%m-%d}: bring more data or widen "
        "[study]",
    )
    return rows


def require_both_outcomes(rows: DataFrame, cure: str = "") -> None:
    recalled = int(rows.recalled.sum())
    if min(recalled, len(rows) - recalled) < MIN_PER_OUTCOME:
        raise TooFewRecallsError(
            f"Too few recalls: {recalled:,} of the cohort's {len(rows):,} devices are recalled, "
            f"and the models need {MIN_PER_OUTCOME} of each kind. {cure}".strip()
        )


def with_first_recall(rows: DataFrame, recalls: DataFrame, end: pd.Timestamp) -> DataFrame:
    """Add whether each device is in `recalls`, and its years to the first of them or to `end`."""
    first = recalls.groupby("k_number").date_initiated.min().reindex(rows.k_number)
    first = first.set_axis(rows.index)
    days = (first.fillna(end) - rows.date_received).dt.days
    return rows.assign(recalled=first.notna(), years_observed=days.clip(lower=1) / DAYS_PER_YEAR)


def with_outcomes(rows: DataFrame, recall_events: DataFrame, end: pd.Timestamp) -> DataFrame:
    events = with_assumed_class(recall_events[recall_events.date_initiated <= end])
    worst = events.sort_values(["recall_class", "class_assumed"]).drop_duplicates("k_number")
    worst = worst.set_index("k_number").reindex(rows.k_number)
    return with_first_recall(rows, events, end).assign(
        worst_recall_class=worst.recall_class.to_numpy(),
        worst_class_assumed=worst.class_assumed.eq(True).to_numpy(),
    )
