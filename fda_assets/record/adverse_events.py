"""Adverse event reports by device, and the months for which they are known."""

from datetime import date

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.common.formatting import some_of
from fda_assets.common.measured import Measured
from fda_assets.warehouse.store.query import query

EVENT_TYPES = ("death", "injury", "malfunction", "other")
NUMBERED_FROM = pd.Timestamp(2007, 1, 1)  # few earlier reports name a submission
USUAL_UNREAD_SHARE = 0.001  # FDA's own files have rows with a stray separator
# FDA gets over one report a month for every 20 devices on record, and its volume seldom falls.
DEVICES_PER_REPORT, FEWEST_REPORTS, LEAST_SHARE = 200, 10, 1 / 3
LATE_MONTHS = 4  # the newest months may still be coming in

COUNTS_SQL = """
select k_number, month, event_type, sum(reports)::bigint as reports
from (select *, unnest(string_split(number, ' ')) as k_number from tally where number is not null)
group by all
"""


def public_from(months: pd.Series) -> pd.Series:
    """FDA publishes a month's reports in the course of the next."""
    return months + pd.offsets.MonthEnd(2)


def counts(tally: DataFrame, as_of: date | None) -> DataFrame:
    """A report that names two devices counts for each."""
    return query(COUNTS_SQL, tally=_ended(tally, as_of))


def coverage(tally: DataFrame, files: DataFrame, as_of: date | None) -> DataFrame:
    tally = _ended(tally, as_of)
    first, last = tally.month.min(), tally.month.max()
    covered = " ".join(files.years).split()
    years = map(str, range(first.year, last.year + 1) if len(tally) else ())
    row = {
        "files": len(files),
        "first_month": first,
        "last_month": last,
        "missing_years": ", ".join(year for year in years if year not in covered) or None,
        "reports": tally.reports.sum(),
        "unnumbered_reports": tally.reports[tally.number.isna()].sum(),
        "unread_rows": files.unread_rows.sum(),
    }
    return DataFrame([row])


def covered_months(reports: pd.Series, devices: int, missing_years: str | None) -> pd.Series:
    """Whether each month, from the first to the last, has a plausible number of `reports`."""
    reports = reports.groupby(level=0).sum().asfreq("MS", fill_value=0)
    usual = reports.rolling(12, center=True, min_periods=1).median().cummax()
    fewest = max(FEWEST_REPORTS, devices / DEVICES_PER_REPORT)
    in_a_file = ~reports.index.strftime("%Y").isin((missing_years or "").split(", "))
    return (reports >= fewest) & (reports >= LEAST_SHARE * usual) & in_a_file


def due_by(day: pd.Timestamp) -> pd.Timestamp:
    """The last month that the files should hold in full on that day."""
    return day.replace(day=1) - pd.DateOffset(months=LATE_MONTHS)


def not_whole(
    tally: DataFrame, coverage: DataFrame, devices: int, data_date: pd.Timestamp
) -> Measured:
    """Files that have stopped growing, or that hold only some of a month's reports."""
    known = coverage.iloc[0]
    if pd.isna(known.last_month):
        return Measured()
    reports = tally[tally.month <= known.last_month].set_index("month").reports
    missing_years = None if pd.isna(known.missing_years) else known.missing_years
    covered = covered_months(reports, devices, missing_years)
    due = pd.date_range(max(known.first_month, NUMBERED_FROM), due_by(data_date), freq="MS")
    lacked = due[~covered.reindex(due, fill_value=False)]
    found = Measured(months_lacking=len(lacked))
    if lacked.empty:
        return found
    stopped = ", and may have stopped growing" if lacked[-1] == due[-1] else ""
    return found.failed(
        f"The adverse event files hold too few reports for {periods(lacked)}{stopped}. Counts of "
        "reports are lower bounds"
    )


def periods(months: pd.DatetimeIndex) -> str:
    """Such as "March 2016, January 2018 to June 2019"."""
    runs = np.split(
        np.asarray(months), np.flatnonzero(np.diff(months.year * 12 + months.month) > 1) + 1
    )
    ends = (dict.fromkeys(f"{pd.Timestamp(each):%B %Y}" for each in run[[0, -1]]) for run in runs)
    return some_of([" to ".join(each) for each in ends], 3)


def many_unread(files: DataFrame) -> Measured:
    found = Measured(unread_rows=int(files.unread_rows.sum()))
    for each in files.itertuples():
        if each.unread_rows > USUAL_UNREAD_SHARE * each.rows:
            return found.failed(
                f"{each.unread_rows:,} of {each.rows + each.unread_rows:,} rows of {each.file} "
                "have a stray or missing |, or no readable key or date, and are not counted"
            )
    return found


def _ended(tally: DataFrame, as_of: date | None) -> DataFrame:
    return tally[tally.month + pd.offsets.MonthEnd(0) <= pd.Timestamp(as_of)] if as_of else tally
