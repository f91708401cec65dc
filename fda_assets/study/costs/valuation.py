"""What each recall of a cohort device cost to replace, at the closest price there is."""

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.study.costs.items import load_items, recognise
from fda_assets.study.costs.prices import typical_price
from fda_assets.study.costs.units import RECALL

WAYS = ("item", "supplies", "specialty", "average")  # from the closest price to the loosest
PRICES = ["price_usd", "price_low_usd", "price_high_usd"]
COSTS = ["cost_usd", "cost_low_usd", "cost_high_usd"]
SUPPLY_CODES = r"A[4-7]|B4"


def recall_costs(products: DataFrame, cohort: DataFrame, codes: DataFrame) -> DataFrame:
    """One row per device, event and item. `products` are `product_units`, `codes` `code_prices`."""
    devices = cohort.loc[cohort.recalled.astype(bool), ["k_number", "product_code", "specialty"]]
    rows = products.merge(devices, on="k_number", suffixes=("", "_of_device"))
    rows["product_code"] = rows.product_code.fillna(rows.product_code_of_device)
    items = load_items()
    rows["item"] = recognise(rows, items)
    rows = (
        rows.groupby([*RECALL, "item"], dropna=False)
        .agg(
            **{name: (name, "first") for name in ("product_code", "description", "specialty")},
            known=("units", "count"),
            units=("units", "sum"),
        )
        .reset_index()
    )
    rows["units"] = rows.units.where(rows.known > 0)
    rows = rows.join(_closest_prices(rows, items, codes, cohort.specialty))
    return rows.join(rows[PRICES].mul(rows.units, axis=0).set_axis(COSTS, axis=1))


def item_prices(items: DataFrame, codes: DataFrame) -> DataFrame:
    """The price of one piece. The high price allows that a recall counts whole packs."""
    rows = {}
    for item, listed in items.billing_codes.dropna().str.split().items():
        if len(own := codes[codes.index.isin(listed)]):
            pieces = np.nan_to_num(items.pieces[item], nan=1)
            price, low = typical_price(own) / pieces, own.price_usd.min() / pieces
            rows[item] = (price, low, own.price_usd.max(), " ".join(own.index))
    return DataFrame.from_dict(rows, orient="index", columns=[*PRICES, "billing_codes"])


def specialty_ranges(codes: DataFrame) -> DataFrame:
    rows = {specialty: _with_quartiles(own) for specialty, own in codes.groupby("specialty")}
    return DataFrame.from_dict(rows, orient="index", columns=PRICES, dtype=float)


def _closest_prices(rows: DataFrame, items: DataFrame, codes: DataFrame, mix: Series) -> DataFrame:
    specialties = specialty_ranges(codes)
    by_item = item_prices(items, codes).reindex(rows.item).set_axis(rows.index)
    supplies = _with_quartiles(codes[codes.index.str.match(SUPPLY_CODES)])
    is_supply = rows.item.map(items.kind).eq("supply")
    offers = [
        by_item,
        DataFrame([supplies] * is_supply.sum(), rows.index[is_supply], PRICES),
        specialties.reindex(rows.specialty).set_axis(rows.index),
        DataFrame([_average(specialties, mix)] * len(rows), rows.index, PRICES),
    ]
    offered = pd.concat(o.assign(priced_by=way) for way, o in zip(WAYS, offers, strict=True))
    offered = offered.dropna(subset="price_usd").astype(dict.fromkeys(PRICES, float))
    return offered[~offered.index.duplicated()]


def _with_quartiles(codes: DataFrame) -> tuple[float, float, float]:
    price = typical_price(codes)
    return (
        price,
        min(price, codes.price_usd.quantile(0.25)),
        max(price, codes.price_usd.quantile(0.75)),
    )


def _average(specialties: DataFrame, mix: Series) -> tuple[float, float, float]:
    """For a specialty without a price: the mean over the cohort's devices that have one."""
    priced = specialties.reindex(mix.dropna()).dropna()
    mean = (priced if len(priced) else specialties).mean()
    return mean.price_usd, specialties.price_usd.min(), mean.price_high_usd
