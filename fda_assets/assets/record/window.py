"""The period that the models learn from, and what the record covers."""

from datetime import date

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.assets.losses import unless_accepted
from fda_assets.common.measured import Measured
from fda_assets.record import checks, cohort
from fda_assets.record.coverage import coverage, export_date
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.history.losses import accepted_follow_up
from fda_assets.warehouse.store.schema import day, flag, integer, real, text
from fda_assets.warehouse.store.warehouse import Warehouse


@table_asset(
    day("window_start", "The first day of receipt in the cohort"),
    day("window_end", "The last day of receipt in the cohort"),
    day("follow_up_end", "The last day on which a recall counts in the models' outcomes"),
)
def study_window(
    recall_products: DataFrame,
    source_extent: DataFrame,
    *,
    study__window_start: date,
    study__window_end: date | None,
    study__follow_up_end: date | None,
    as_of: date | None,
) -> DataFrame:
    """One row: the dates that bound what the models learn from."""
    stated = study__window_start, study__window_end, study__follow_up_end, as_of
    return cohort.window(recall_products, *stated, export_date(source_extent, recall_products))


@study_window.check(blocking=False)
def follow_up_is_covered(study_window: DataFrame, recall_products: DataFrame) -> Measured:
    """The last months of follow-up hold at least a third of the usual number of recalls."""
    return checks.thin_follow_up(study_window, recall_products)


@study_window.check(blocking=True)
def follow_up_within_data(
    study_window: DataFrame, recall_products: DataFrame, *, store: Warehouse, accept_loss: bool
) -> Measured:
    """Follow-up is covered, or the user has accepted that it outruns the recalls to this day."""
    found = follow_up_is_covered(study_window, recall_products)
    if found.problem and accepted_follow_up(store, study_window.follow_up_end[0]):
        return Measured(**found.values)
    return unless_accepted(found, accept_loss)


@table_asset(
    day("data_date", "The date of the export of recalls, else of the newest one's month"),
    day("recalls_from", "Whether a device cleared before this day was recalled is unknown"),
    flag("stated", "Whether `record.recalls_from` gave that day; otherwise it is inferred"),
    c.DEVICES,
    integer("uncovered_devices", "Those cleared before that day"),
    real(
        "unnamed_share", "The share of recall rows that name no 510(k), which no device's count has"
    ),
    text("lacking", "What is unknown because a part could not be fetched, a line each"),
)
def record_coverage(
    devices: DataFrame,
    recall_products: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    source_extent: DataFrame,
    *,
    as_of: date | None,
    record__recalls_from: date | None,
) -> DataFrame:
    """One row: what the record covers. Recalls that it lacks make every risk a lower bound."""
    tables = devices, recall_products, recall_events, study_window
    exported = export_date(source_extent, recall_products)
    return coverage(*tables, as_of, record__recalls_from, exported, source_extent.lacking[0])
