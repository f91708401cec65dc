"""Recalls around the devices that a user follows."""

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.config.settings import BacktestSettings
from fda_assets.predicates import portfolio as following
from fda_assets.predicates.recalls import Recalls
from fda_assets.record.graph import Record
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.schema import day, integer, text
from fda_assets.warehouse.store.warehouse import Warehouse

RECORD = ("devices", "product_codes", "predicate_links", "recall_events", "record_coverage")


def _record(store: Warehouse) -> tuple[Record, Recalls]:
    devices, codes, links, events, coverage = map(store.read, RECORD)
    record = Record(devices, codes, links, events, coverage.data_date[0], BacktestSettings())
    return record, Recalls(record, coverage)


@table_asset(
    c.K_NUMBER,
    text("relative", "The recalled device"),
    text(
        "relation", "`itself`, `predicate` or `ancestor`; or `firm` or `code`, if that is followed"
    ),
    integer("depth", "The generations between the two"),
    c.EVENT_ID,
    day("date_initiated", "The day the firm began the recall"),
    integer("recall_class", "1 (worst) to 3; null where unknown"),
    text("root_cause", "FDA's category for the cause"),
    text("reason", "Why the firm says that it recalled the device"),
    integer("first_seen_refresh", "The refresh whose record first held this recall"),
    text("first_seen_at", "When that ran, in UTC"),
    key=("k_number", "relative", "event_id"),
    keep_order=True,
    follows=(*RECORD, "refresh_history"),
)
def portfolio_alerts(portfolio: DataFrame, *, store: Warehouse) -> DataFrame:
    """One row per device of the portfolio and recall of itself or an ancestor, newest first."""
    if portfolio.empty:
        return DataFrame()
    return following.alerts(portfolio.followed.dropna(), _record(store)[0], Journal(store))


@portfolio_alerts.check(blocking=False)
def portfolio_is_covered(portfolio: DataFrame, *, store: Warehouse) -> Measured:
    """Each device of the portfolio is in the record, with its predicates and its recalls."""
    problem = None if portfolio.empty else following.blind_spots(portfolio, *_record(store))
    return Measured(problem, devices=len(portfolio))
