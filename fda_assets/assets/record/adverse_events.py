"""Adverse event reports, counted by device."""

from datetime import date

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.record import adverse_events
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import day, integer, text


@table_asset(c.K_NUMBER, *c.REPORT_COLUMNS, key=("k_number", "month", "event_type"))
def adverse_event_counts(adverse_event_tally: DataFrame, *, as_of: date | None) -> DataFrame:
    """One row per device, month and type with a report. A count is no rate, and proves no cause."""
    return adverse_events.counts(adverse_event_tally, as_of)


@table_asset(
    integer("files", "The number of FDA's master files in the source"),
    day("first_month", "The first month with a report; null where all counts are unknown"),
    day("last_month", "The last month with a report"),
    text("missing_years", "The years between them that no file covers"),
    integer("reports", "The number of reports"),
    integer("unnumbered_reports", "Those that name no submission, which no device's count has"),
    integer("unread_rows", "Rows that could not be read"),
)
def adverse_event_coverage(
    adverse_event_tally: DataFrame, adverse_event_survey: DataFrame, *, as_of: date | None
) -> DataFrame:
    """One row: the months for which adverse events are known."""
    return adverse_events.coverage(adverse_event_tally, adverse_event_survey, as_of)


@adverse_event_coverage.check(blocking=False)
def reports_are_whole(
    adverse_event_coverage: DataFrame, adverse_event_tally: DataFrame, record_coverage: DataFrame
) -> Measured:
    """Each month has a plausible number of reports, up to a few months before the data's date."""
    devices, data_date = record_coverage.devices[0], record_coverage.data_date[0]
    return adverse_events.not_whole(adverse_event_tally, adverse_event_coverage, devices, data_date)
