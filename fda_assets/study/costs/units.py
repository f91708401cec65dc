"""Share each recall event's units among the devices that it names, counting every unit once."""

import pandas as pd
from pandas import DataFrame

from fda_assets.study.costs.quantities import covers_all_products, parse_quantity

RECALL = ["k_number", "event_id"]


def recall_units(recall_products: DataFrame, follow_up_end: pd.Timestamp) -> DataFrame:
    """One row per device and event. An event's rows add up to its units, or less where some of
    its products name no device."""
    rows = recall_products[recall_products.date_initiated <= follow_up_end]
    texts = rows.quantity.dropna().unique()
    rows = rows[RECALL].assign(
        stated=rows.quantity.map({text: parse_quantity(text).units for text in texts}).astype(
            float
        ),
        covers_all=rows.quantity.isin([text for text in texts if covers_all_products(text)]),
    )
    totals = _event_totals(rows.dropna(subset="stated"))
    rows["stated"] = totals.reindex(rows.event_id).set_axis(rows.index).fillna(rows.stated)

    claims = rows.dropna(subset="k_number").drop_duplicates([*RECALL, "stated"])
    sharers = claims.groupby(["event_id", "stated"]).k_number.transform("size")
    shares = claims.assign(units=claims.stated / sharers).sort_values([*RECALL, "stated"])
    return shares.groupby(RECALL).units.sum(min_count=1).reset_index()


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
