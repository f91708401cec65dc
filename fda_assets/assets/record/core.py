"""The clean record: devices, product codes, recalls and prices."""

from datetime import date

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.config.datasets import DATA_SETS
from fda_assets.record import cleaning, recalls
from fda_assets.warehouse.engine.asset import table_asset, taking
from fda_assets.warehouse.store.schema import day, flag, integer, text

ROW_TABLES = ("device_rows", "product_code_rows", "recall_rows", "link_rows", "price_rows")


@table_asset(*c.DEVICE_COLUMNS, key="k_number")
def devices(device_rows: DataFrame, *, as_of: date | None) -> DataFrame:
    """One row per cleared or approved device."""
    return cleaning.devices_as_of(device_rows, as_of)


@table_asset(*c.PRODUCT_CODE_COLUMNS, key="product_code")
def product_codes(product_code_rows: DataFrame) -> DataFrame:
    """One row per product code, with its class and specialty."""
    return cleaning.usable(product_code_rows)


@table_asset(
    *c.RECALL_COLUMNS,
    text("k_number", "A device that the product's record names; null where it names none"),
    key=("event_id", "product_id", "k_number"),
)
def recall_products(
    recall_rows: DataFrame, enforcement_rows: DataFrame, *, as_of: date | None
) -> DataFrame:
    """One row per recalled product and device that it names."""
    return recalls.products(recall_rows, enforcement_rows, as_of)


@table_asset(
    c.K_NUMBER,
    c.EVENT_ID,
    day("date_initiated", "The earliest day on which the firm began the recall"),
    day("date_posted", "The earliest day on which FDA published it, where known"),
    integer("recall_class", "The worst class of its products: 1 (worst) to 3; null where unknown"),
    flag("class_assumed", "Whether the class is unknown; the models count it as 2"),
    text("root_cause", "FDA's category for the cause"),
    text("reason", "Why it was recalled, in the firm's words; several are joined by ` / `"),
    key=("k_number", "event_id"),
)
def recall_events(recall_products: DataFrame, devices: DataFrame) -> DataFrame:
    """One row per device and recall event."""
    return recalls.events(recall_products, devices)


@recall_events.check(blocking=False)
def recalls_follow_receipt(
    recall_events: DataFrame, recall_products: DataFrame, devices: DataFrame
) -> Measured:
    """At most 2% of recalls are left out for having begun before their device was received."""
    return recalls.many_left_out(recall_events, recall_products, devices)


@table_asset(*c.PRICE_COLUMNS)
def prices(price_rows: DataFrame) -> DataFrame:
    """One row per billing code, year and kind of sale. Empty if the source has no prices."""
    return cleaning.usable(price_rows).drop_duplicates()


@table_asset(c.FILE, c.ROW, text("reason", "Why the row is not used"), c.CONTENT)
@taking(*ROW_TABLES, *(f"{each.kind}_rows" for each in DATA_SETS if each.columns))
def rejected_rows(*tables: DataFrame) -> DataFrame:
    """One row per source row that could not be used, with the reason."""
    return cleaning.rejected(tables)


@rejected_rows.check(blocking=False)
def all_rows_used(rejected_rows: DataFrame) -> Measured:
    """No source row was set aside, exact repeats apart."""
    return Measured(
        cleaning.describe_rejected(rejected_rows),
        rows_set_aside=(rejected_rows.reason != cleaning.REPEATED_ROW).sum(),
    )


@rejected_rows.check(blocking=False)
def numbers_match_devices(
    device_rows: DataFrame, recall_rows: DataFrame, link_rows: DataFrame
) -> Measured:
    """In each file of recalls or links, under a quarter of the numbers match no device."""
    return cleaning.many_unmatched(device_rows, recall_rows, link_rows)
