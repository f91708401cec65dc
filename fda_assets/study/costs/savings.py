"""What rejecting test devices would have saved: their recalled units times a price."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas import DataFrame

from fda_assets.config.settings import CostSettings
from fda_assets.study.costs.prices import UNKNOWN_SPECIALTY, specialty_names

RESAMPLES = 2_000
SAVINGS = ["savings_low_usd", "savings_high_usd"]
ANNUAL = ["annual_low_usd", "annual_high_usd"]
AMOUNTS = ["recalls", "unknown_recalls", "units", *SAVINGS, *ANNUAL]

PAPER_SUMMARY = {
    "paper_devices": 325,
    "paper_units": 47.1e6,
    "paper_savings_low_usd": 5.5e9,
    "paper_savings_high_usd": 5.6e9,
    "paper_annual_usd": 1.7e9,
    "paper_market_share": 0.011,
}
PAPER_AVOIDED_SHARE = {"OR": 0.179, "HO": 0.323, "AN": 0.51, "CV": 0.291} | dict.fromkeys(
    ["DE", "EN", "OB", "PM"], 0.0
)
PAPER_UNITS_PER_DEVICE = {"OR": 179_229.3, "HO": 855_095.4, "AN": 603_998.7, "CV": 8_824.2}
PAPER_SAVINGS_USD = {"OR": 2_276_838e3, "HO": 1_076_394e3, "AN": 990_606e3, "CV": 959_569e3}


def device_savings(
    decisions: DataFrame,
    recall_units: DataFrame,
    specialty_prices: DataFrame,
    submissions_per_year: float,
) -> DataFrame:
    """One row per test device: what rejecting it would save, whatever the policy decided."""
    test = decisions[decisions.split == "test"].sort_values("k_number")
    test = test.fillna({"specialty": UNKNOWN_SPECIALTY}).astype({"recalled": bool})
    own = recall_units[recall_units.k_number.isin(test.k_number[test.recalled])]
    totals = own.groupby("k_number").units.agg(recalls="size", known="count", units="sum")
    totals = totals.reindex(test.k_number, fill_value=0).set_axis(test.index)
    price = specialty_prices.set_index("specialty").reindex(test.specialty).set_axis(test.index)
    low, high = totals.units * price.price_low_usd, totals.units * price.price_high_usd
    return test.assign(
        recalls=totals.recalls,
        unknown_recalls=totals.recalls - totals.known,
        units=totals.units,
        savings_low_usd=low,
        savings_high_usd=high,
        annual_low_usd=low * submissions_per_year / len(test),
        annual_high_usd=high * submissions_per_year / len(test),
    ).reset_index(drop=True)


def savings_at(highs: ArrayLike, device_savings: DataFrame) -> DataFrame:
    """The savings from rejecting at `risk >= high`, for each of `highs`. NaN rejects nothing."""
    thresholds = np.atleast_1d(np.asarray(highs, dtype=float))
    ranked = device_savings.sort_values("risk", ascending=False, kind="stable")
    rejected = np.searchsorted(-ranked.risk.to_numpy(), -thresholds, side="right")
    rejected[np.isnan(thresholds)] = 0
    amounts = ranked[AMOUNTS].to_numpy(dtype=float)
    nothing = amounts.sum(axis=0) * 0  # stays NaN for dollars where there are no prices
    totals = DataFrame(np.vstack([nothing, amounts]).cumsum(axis=0)[rejected], columns=AMOUNTS)
    totals = totals.assign(high=thresholds, unknown_quantity_share=_unknown_share)
    return totals[["high", "units", "unknown_quantity_share", *ANNUAL]]


def by_specialty(device_savings: DataFrame) -> DataFrame:
    """One row per specialty with a test device, largest savings first."""
    table = _avoided(device_savings).groupby(device_savings.specialty).sum(min_count=1)
    table = table.reset_index()
    return table.assign(
        specialty_name=specialty_names(table.specialty),
        recalls_avoided_share=table.devices / table.recalled_devices,
        unknown_quantity_share=_unknown_share,
        paper_recalls_avoided_share=table.specialty.map(PAPER_AVOIDED_SHARE),
        paper_units_per_device=table.specialty.map(PAPER_UNITS_PER_DEVICE),
        paper_savings_usd=table.specialty.map(PAPER_SAVINGS_USD),
    ).sort_values(["savings_high_usd", "units", "specialty"], ascending=[False, False, True])


def summary(
    device_savings: DataFrame, recall_units: DataFrame, costs: CostSettings, seed: int
) -> DataFrame:
    """One row: the totals, their interval, and how much rests on the five largest recalls."""
    avoided = _avoided(device_savings)
    total = avoided.sum(min_count=1).to_frame().T
    low, high = _interval(avoided[ANNUAL].to_numpy(), seed)
    events = avoided_events(device_savings, recall_units)
    weight = events.savings_usd if total.savings_low_usd.notna().all() else events.units
    return total.assign(
        test_devices=len(device_savings),
        unknown_quantity_share=_unknown_share,
        annual_interval_low_usd=low,
        annual_interval_high_usd=high,
        top_five_share=weight.nlargest(5).sum() / weight.sum() if weight.sum() else np.nan,
        market_share_low=total.annual_low_usd / costs.market_usd,
        market_share_high=total.annual_high_usd / costs.market_usd,
        **PAPER_SUMMARY,
    )


def avoided_events(device_savings: DataFrame, recall_units: DataFrame) -> DataFrame:
    """Units and dollars (midway between low and high) per avoided recall event."""
    rejected = device_savings[(device_savings.decision == "reject") & (device_savings.units > 0)]
    prices = rejected[["k_number"]].assign(price=rejected[SAVINGS].mean(axis=1) / rejected.units)
    rows = recall_units.dropna(subset="units").merge(prices, on="k_number")
    rows["savings_usd"] = rows.units * rows.price
    return rows.groupby("event_id")[["units", "savings_usd"]].sum(min_count=1)


def _avoided(device_savings: DataFrame) -> DataFrame:
    """Each device's amounts if the policy rejects it, else zeros. Missing dollars stay missing."""
    rejected = device_savings.decision == "reject"
    recalled = device_savings.recalled.astype(bool)
    amounts = device_savings[AMOUNTS].astype(float).mul(rejected, axis=0)
    return amounts.assign(devices=(rejected & recalled) * 1, recalled_devices=recalled * 1)


def _unknown_share(totals: DataFrame) -> pd.Series:
    return totals.unknown_recalls / totals.recalls


def _interval(amounts: np.ndarray, seed: int) -> tuple[float, float]:
    """Resample devices: the 2.5th percentile of the low total and the 97.5th of the high one."""
    if np.isnan(amounts).any():
        return np.nan, np.nan
    saving = amounts[amounts.any(axis=1)]
    # Most devices save nothing, so they are drawn as one outcome.
    chances = np.append(np.ones(len(saving)), len(amounts) - len(saving)) / len(amounts)
    draws = np.random.default_rng(seed).multinomial(len(amounts), chances, RESAMPLES)[:, :-1]
    low, high = ((draws * column).sum(axis=1) for column in saving.T)
    return float(np.quantile(low, 0.025)), float(np.quantile(high, 0.975))
