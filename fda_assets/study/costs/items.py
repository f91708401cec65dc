"""Recognise the thing recalled, by its description or its product code."""

import re
from pathlib import Path

import pandas as pd
from pandas import DataFrame, Series

from fda_assets.study.costs.crosswalk import match, plain_words

BULK = 100_000  # so many of something filed under a machine's code are taken for its supplies
NAME_WORDS = 15

# What follows these says what a product is for or comes with, and not what it is.
_AFTER_NAME = re.compile(r"\b(?:for|with|used|intended|indicated|containing|including)\b|\bw/")
_SUPPLY = r"\b(?:set|strip|tubing|dressing|canister|cassette|mask|sensor|electrode|circuit|bag)\b"
_PART = (
    r"\b(?:accessory|accessorie|adapter|adaptor|battery|batterie|cable|cord|charger|software"
    r"|holder|case|cover|stand|control solution|power supply|tray|procedure)\b"
)


def load_items() -> DataFrame:
    return pd.read_csv(Path(__file__).with_name("items.csv"), index_col="item")


def recognise(products: DataFrame, items: DataFrame) -> Series:
    """Each product's item, or null. Reads `description`, `product_code`, `quantity`, `stated`."""
    names = products.description.fillna("").astype(str).map(_name).astype(str)
    keywords = items.keywords.dropna().str.split(";").explode().rename("keyword").reset_index()
    distinct = names.unique()
    described = names.map(match(distinct, keywords).item.set_axis(distinct)).astype("str")
    codes = items.product_codes.dropna().str.split().explode()
    item = described.fillna(products.product_code.map(Series(codes.index, codes)).astype("str"))

    # FDA files a machine's supplies and spare parts under the machine's own code.
    counted = products.quantity.fillna("").astype(str).map(plain_words).astype(str)
    is_supply = names.str.contains(_SUPPLY) | counted.str.contains(_SUPPLY)
    in_bulk = described.isna() & (products.stated >= BULK)
    supplies = item.map(items.supplies).astype("str")
    is_durable = item.map(items.kind).eq("durable")
    item = item.mask(is_durable & (is_supply | (in_bulk & supplies.notna())), supplies)
    return item.mask(names.str.contains(_PART))


def _name(description: str) -> str:
    words = plain_words(_AFTER_NAME.split(description.lower(), maxsplit=1)[0])
    return " ".join(words.split()[:NAME_WORDS])
