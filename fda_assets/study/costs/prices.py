"""The price of replacing one unit, by medical specialty."""

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.config.settings import CostSettings

UNKNOWN_SPECIALTY = "unknown"
IN_UNITS = ", so savings are given in units and not in dollars."
# Billing codes that CMS lists with the equipment, but that price no device.
DRUG_CODES = (
    r"J\d|WW\d|S0[01]|A915|A9180|A9[56]|A4802|A473[67]"
    r"|Q01[3-8]|Q02[2-4]|Q051[0-5]|Q20|Q302|Q405[3-5]|Q40[78]|Q51|Q99"
)
DRUG_WORDS = (
    r"\d ?(?:mg|mcg|milligrams?|micrograms?|i\.?u)\b|per (?:milligram|microgram|mg|mcg)\b"
    r"|^injection,|inhalation solution"
)
# G codes are professional services. Feeding tubes, kits and pumps are devices, and stay.
SERVICE_CODES = r"G\d|K07(?:39|40)|K0462|L42(?:05|10)|L75[12]0|L8049|A4890|A9901|E1340|E1600"
SERVICE_WORDS = r"\bfees?\b|labou?r component|^repair\b"
FOOD_CODES = r"B410[0-4]|B41[4-9]|B4216|B5\d"
FOOD_WORDS = r"^enteral formula|^parenteral nutrition solution"


def specialty_prices(
    prices: DataFrame, crosswalk: DataFrame, test_specialties: pd.Series, costs: CostSettings
) -> DataFrame:
    """One row per specialty that has a price or a test device."""
    by_specialty = code_prices(prices, crosswalk, costs).groupby("specialty")
    table = DataFrame(
        {
            "price_usd": pd.Series({s: typical_price(c) for s, c in by_specialty}, dtype=float),
            "codes": by_specialty.size(),
            "test_devices": test_specialties.fillna(UNKNOWN_SPECIALTY).value_counts(),
        }
    ).fillna({"codes": 0, "test_devices": 0})
    priced = table.dropna(subset="price_usd")
    mix = priced.test_devices if priced.test_devices.any() else None
    high_fill = np.average(priced.price_usd, weights=mix) if len(priced) else np.nan
    table = table.sort_index().rename_axis("specialty").reset_index()
    return table.assign(
        specialty_name=specialty_names(table.specialty),
        price_low_usd=table.price_usd.fillna(priced.price_usd.min()),
        price_high_usd=table.price_usd.fillna(high_fill),
    )


def code_prices(prices: DataFrame, crosswalk: DataFrame, costs: CostSettings) -> DataFrame:
    """One row per usable billing code. Its `weight` is null in a price list."""
    rows, basis, _ = usable_prices(prices, crosswalk, costs)
    by_code = rows.groupby("hcpcs_code")
    table = by_code.agg(specialty=("specialty", "first"), price_usd=("price_usd", "median"))
    if basis != "claims":
        return table.assign(weight=np.nan)
    weight = by_code[costs.weight_by].sum()
    spent = (rows.price_usd * rows[costs.weight_by]).groupby(rows.hcpcs_code).sum()
    return table.assign(price_usd=spent / weight, weight=weight)


def typical_price(codes: DataFrame) -> float:
    """The mean of some `code_prices` by their claims, or their median in a price list."""
    if codes.weight.notna().any():
        return float(np.average(codes.price_usd, weights=codes.weight))
    return float(codes.price_usd.median()) if len(codes) else np.nan


def specialty_names(codes: pd.Series) -> pd.Series:
    return codes.map(lambda code: SPECIALTIES.get(code, code))


def usable_prices(
    prices: DataFrame, crosswalk: DataFrame, costs: CostSettings
) -> tuple[DataFrame, str, str]:
    """The rows that prices rest on, their basis, and a sentence that tells readers about it."""
    rows = prices.merge(crosswalk[["hcpcs_code", "specialty"]], on="hcpcs_code")
    rows = rows.astype({"year": float, "price_usd": float, "claims": float, "services": float})
    chosen = f"{costs.first_year} to {costs.last_year}"
    in_years = rows.year.isna() | rows.year.between(costs.first_year, costs.last_year)
    conditions = {
        "The source has no prices": rows.price_usd > 0,
        f"The source's claims are from {_years(rows)}, outside the chosen years ({chosen}; see "
        "costs.first_year and costs.last_year)": in_years,
        "The source prices only rentals (see costs.rentals)": rows.rental.ne(True) | costs.rentals,
        "The source prices only fees, labour and nutrition": ~is_service_or_food(rows),
        "The source prices only drugs (see costs.drugs)": ~is_drug(rows) | costs.drugs,
    }
    for failure, holds in conditions.items():
        rows = rows[holds[rows.index]]
        if rows.empty:
            return rows, "none", f"{failure}{IN_UNITS}"
    # A code without a specialty stays, since it can still price an item.
    if (placed := rows[rows.specialty.notna()]).empty:
        failure = "No priced billing code matches a keyword (see costs.keywords)"
        return placed, "none", f"{failure}{IN_UNITS}"

    weighted = rows[rows[costs.weight_by] > 0]
    if weighted.specialty.notna().any():
        years = f" of {_years(weighted)}" if weighted.year.notna().any() else ""
        kinds = "purchases and monthly rentals" if weighted.rental.eq(True).any() else "purchases"
        note = f"Prices are the mean amounts allowed for {kinds}{years}, weighted by "
        return weighted, "claims", f"{note}{costs.weight_by}."
    if (placed[["claims", "services"]] > 0).any(axis=None):
        other = "claims" if costs.weight_by == "services" else "services"
        raise InputError(f"The prices count no {costs.weight_by}: set costs.weight_by = '{other}'")
    lacking = "without claims" if in_years.all() else f"as no claims are from {chosen}"
    note = (
        f"Dollar figures are rough: {lacking}, a specialty's price is the median of its billing "
        "codes in a price list, which may be far from that of the goods recalled."
    )
    return rows, "rough", note


def _years(rows: DataFrame) -> str:
    first, last = rows.year.min(), rows.year.max()
    return f"{first:.0f}" if first == last else f"{first:.0f} to {last:.0f}"


def is_drug(prices: DataFrame) -> Series:
    """Pharmacies' fees for supplying a drug (Q0510 to Q0514) go with the drugs."""
    return _listed(prices, DRUG_CODES, DRUG_WORDS)


def is_service_or_food(prices: DataFrame) -> Series:
    listed = _listed(prices, f"{SERVICE_CODES}|{FOOD_CODES}", f"{SERVICE_WORDS}|{FOOD_WORDS}")
    return listed & ~prices.hcpcs_code.str.match("Q051[0-4]")


def _listed(prices: DataFrame, codes: str, words: str) -> Series:
    described = prices.description.fillna("").str.contains(words, case=False)
    return prices.hcpcs_code.str.match(f"(?:{codes})") | described
