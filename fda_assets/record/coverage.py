"""What the record can tell, and what it cannot."""

from datetime import date

import pandas as pd
from pandas import DataFrame

USUAL_SHARE = 1 / 3  # of the median year's recall rate, from which a year counts as covered
STRAY_SHARE = 0.002  # of recalls may be older than the source's real beginning


def coverage(
    devices: DataFrame,
    recall_products: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    as_of: date | None = None,
    recalls_from: date | None = None,
) -> DataFrame:
    """One row. The data's date is the end of follow-up, unless newer recalls lie past it."""
    data_date, newest = study_window.follow_up_end.iloc[0], recall_products.date_initiated.max()
    if newest > data_date:
        data_date = pd.Timestamp(as_of) if as_of else newest + pd.offsets.MonthEnd(0)
    cleared = devices.decision_date.fillna(devices.date_received)
    first = pd.Timestamp(recalls_from or _first_covered(cleared, devices, recall_events))
    named = recall_products.k_number.astype("str").str.match("K|DEN|BK")
    rows = named.groupby([recall_products.event_id, recall_products.product_id]).any()
    return DataFrame(
        {
            "data_date": [data_date],
            "recalls_from": first,
            "stated": recalls_from is not None,
            "devices": len(devices),
            "uncovered_devices": (cleared < first).sum(),
            "unnamed_share": 1 - rows.mean(),
        }
    )


def _first_covered(cleared: pd.Series, devices: DataFrame, recall_events: DataFrame) -> date:
    """A source may begin with the recalls of some year, or with the clearances of some year."""
    rates = devices.k_number.isin(recall_events.k_number).groupby(cleared.dt.year).mean()
    if not rates.any():
        return date(cleared.max().year + 1, 1, 1)
    by_devices = rates.index[rates >= USUAL_SHARE * rates[rates > 0].median()].min()
    by_recalls = recall_events.date_initiated.dt.year.quantile(STRAY_SHARE, interpolation="lower")
    return date(int(max(by_devices, by_recalls)), 1, 1)
