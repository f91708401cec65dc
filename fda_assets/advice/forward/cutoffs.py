"""When the backtest's models are frozen, and which devices then test them."""

from collections.abc import Sequence

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.hazard import HORIZON_YEARS
from fda_assets.common.vocabulary import DAYS_PER_YEAR

COHORT_YEARS = 3
HORIZON = pd.Timedelta(days=int(HORIZON_YEARS * DAYS_PER_YEAR))


def cutoff_days(pinned: Sequence[int], data_date: pd.Timestamp) -> list[pd.Timestamp]:
    """By default the latest cutoff whose cohort has its full follow-up, and the one before."""
    latest = (data_date + pd.Timedelta(days=1)).year - COHORT_YEARS - HORIZON_YEARS
    years = sorted(set(pinned)) or [latest - COHORT_YEARS, latest]
    return [pd.Timestamp(year, 1, 1) for year in years if 1976 <= year <= data_date.year]


def cohort_after(
    rows: DataFrame, recalls: DataFrame, cutoff: pd.Timestamp, data_date: pd.Timestamp
) -> DataFrame:
    """The devices received in the next three years. `recalled` is null until three more pass."""
    end = cutoff + pd.DateOffset(years=COHORT_YEARS)
    cohort = rows[rows.date_received.between(cutoff, end, inclusive="left")]
    first = recalls.groupby("k_number").date_initiated.min().reindex(cohort.k_number)
    deadline = cohort.date_received + HORIZON
    recalled = first.set_axis(cohort.index) <= deadline
    return cohort.assign(recalled=recalled.astype("boolean").where(deadline <= data_date))
