"""Adverse event reports by device, and the months for which they are known."""

from datetime import date

import pandas as pd
from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.warehouse.store.query import query

EVENT_TYPES = ("death", "injury", "malfunction", "other")
NUMBERED_FROM = pd.Timestamp(2007, 1, 1)  # few earlier reports name a submission
USUAL_UNREAD_SHARE = 0.001  # FDA's own files have rows with a stray separator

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
