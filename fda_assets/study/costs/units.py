"""Share each recall event's units among the devices that it names, counting every unit once."""

import pandas as pd
from pandas import DataFrame

from fda_assets.study.costs.quantities import covers_all_products, parse_quantity

RECALL = ["k_number", "event_id"]


def recall_units(recall_products: DataFrame, follow_up_end: pd.Timestamp) -> DataFrame:
    """One row per device and event. An event's rows add up to its units, or less where some of
    its products name no device."""
    shares = _shares(recall_products, follow_up_end).drop_duplicates([*RECALL, "stated"])
    return shares.groupby(RECALL).units.sum(min_count=1).reset_index()


def product_units(recall_products: DataFrame, follow_up_end: pd.Timestamp) -> DataFrame:
    """The same units, spread evenly over each device's products that repeat one quantity."""
    shares = _shares(recall_products, follow_up_end)
    repeats = shares.groupby([*RECALL, "stated"], dropna=False).stated.transform("size")
    return shares.assign(units=shares.units / repeats)


def _shares(recall_products: DataFrame, follow_up_end: pd.Timestamp) -> DataFrame:
    """The rows that name a device, with the quantity `stated` and the device's `units` of it."""
    rows = recall_products[recall_products.date_initiated <= follow_up_end]
    texts = rows.quantity.dropna().unique()
    rows = rows.assign(
        stated=rows.quantity.map({text: parse_quantity(text).units for text in texts}).astype(
            float
        ),
        covers_all=rows.quantity.isin([text for text in texts if covers_all_products(text)]),
    )
    totals = _event_totals(rows.dropna(subset="stated"))
    rows["stated"] = totals.reindex(rows.event_id).set_axis(rows.index).fillna(rows.stated)

    quantity = ["event_id", "stated"]
    rows["products"] = rows.groupby(quantity, dropna=False).product_id.transform("nunique")
    named = rows.dropna(subset="k_number")
    sharers = named.groupby(quantity, dropna=False)[["product_id", "k_number"]].transform("nunique")
    units = named.stated * (sharers.product_id / named.products) / sharers.k_number
    return named.assign(units=units).sort_values([*RECALL, "stated", "product_id"])


def _event_totals(rows: DataFrame) -> pd.Series:
    """The largest quantity of each event in which it stands for all the products."""
    distinct = rows.groupby(["event_id", "stated"], as_index=False).covers_all.any()
    by_event = distinct.groupby("event_id")
    largest = by_event.last()
    rest = by_event.stated.sum() - largest.stated
    declared = largest.covers_all & (largest.stated >= rest) & (by_event.covers_all.sum() == 1)
    # Among small numbers, 1 + 2 = 3 is chance.
    adds_up = (largest.stated == rest) & (rest >= 100)
    return largest.stated[declared | adds_up]
