"""What the record can tell, and what it cannot."""

from datetime import date

import pandas as pd
from pandas import DataFrame

USUAL_SHARE = 1 / 3  # of the median year's recall rate, from which a year counts as covered
STRAY_SHARE = 0.002  # of recalls may be older than the source's real beginning
LONGEST_LULL_DAYS = 180  # between a whole export's newest recall and its date


def coverage(
    devices: DataFrame,
    recall_products: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    as_of: date | None = None,
    recalls_from: date | None = None,
    exported: pd.Timestamp | None = None,
    lacking: str | None = None,
) -> DataFrame:
    """One row. The data's date is the export's, else the end of follow-up or of newer recalls."""
    data_date = study_window.follow_up_end.iloc[0]
    if exported or recall_products.date_initiated.max() > data_date:
        latest = pd.Timestamp(as_of) if as_of and as_of <= date.today() else None
        known = [day for day in (exported, latest) if day]
        data_date = min(known) if known else end_of_recalls(recall_products)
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
            "lacking": lacking,
        }
    )


def lacking(record_coverage: DataFrame) -> list[str]:
    """What is unknown because a part of the source could not be fetched."""
    lines = record_coverage.get("lacking", pd.Series())  # older catalogues have no such column
    return [line for text in lines.dropna() for line in text.splitlines()]


def export_date(extent: DataFrame, recalls: DataFrame) -> pd.Timestamp | None:
    """A brought file may be a search for earlier years, whose own date says nothing of its end."""
    stated, newest = extent.recall_export[0], recalls.date_initiated.max()
    if pd.isna(stated) or pd.isna(newest):
        return None
    is_download = extent.downloaded[0]
    if not is_download and not 0 <= (stated - newest).days <= LONGEST_LULL_DAYS:
        return None
    return min(stated, pd.Timestamp(date.today()))


def end_of_recalls(recalls: DataFrame, exported: pd.Timestamp | None = None) -> pd.Timestamp:
    """The end of the newest recall's month, as far as it had come."""
    newest, today = recalls.date_initiated.max(), pd.Timestamp(date.today())
    month_end = newest + pd.offsets.MonthEnd(0)
    if exported:
        return min(month_end, exported)
    return month_end if month_end <= today else min(newest, today)


def _first_covered(cleared: pd.Series, devices: DataFrame, recall_events: DataFrame) -> date:
    """A source may begin with the recalls of some year, or with the clearances of some year."""
    rates = devices.k_number.isin(recall_events.k_number).groupby(cleared.dt.year).mean()
    if not rates.any():
        return date(cleared.max().year + 1, 1, 1)
    by_devices = rates.index[rates >= USUAL_SHARE * rates[rates > 0].median()].min()
    by_recalls = recall_events.date_initiated.dt.year.quantile(STRAY_SHARE, interpolation="lower")
    return date(int(max(by_devices, by_recalls)), 1, 1)
