"""A year's savings, estimated from every recalled cohort device. docs/costs.md has the method."""

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.config.settings import CostSettings
from fda_assets.study.costs.savings import RESAMPLES
from fda_assets.study.costs.units import RECALL
from fda_assets.study.costs.valuation import COSTS, WAYS

LARGEST = 20
DEGREE = 3
RECALLS_PER_TERM = 20


def yearly(
    recall_costs: DataFrame,
    risks: DataFrame,
    high: float,
    population_share: float,
    price_basis: tuple[str, str],
    costs: CostSettings,
    seed: int,
) -> DataFrame:
    """The one row of `savings_estimate`. `price_basis` comes with its note."""
    per_year = costs.submissions_per_year * population_share / len(risks)
    table = estimate(with_chances(recall_costs, risks, high), per_year, seed)
    basis, price_note = price_basis
    table = table.assign(
        market_share=table.annual_usd / costs.market_usd,
        cohort_devices=len(risks),
        price_basis=basis,
    )
    return table.assign(note=note(table.iloc[0], price_note))


def with_chances(costs: DataFrame, risks: DataFrame, high: float) -> DataFrame:
    """`recall_costs`, with whether each device is `rejected` and each recall's `chance` of it.

    A row's `amount` is its cost, or its units where there are no prices.
    """
    rows = costs.merge(risks[["k_number", "held_out_risk"]], on="k_number")
    rows["amount"] = rows.cost_usd if rows.cost_usd.notna().any() else rows.units
    recalls = rows.groupby(RECALL).agg(
        amount=("amount", "sum"), units=("units", "sum"), risk=("held_out_risk", "first")
    )
    chances = {
        "chance": rejection_chances(recalls.amount, recalls.risk, high),
        "units_chance": rejection_chances(recalls.units, recalls.risk, high),
    }
    rows = rows.merge(recalls.assign(**chances)[list(chances)].reset_index(), on=RECALL)
    return rows.assign(rejected=rows.held_out_risk >= high)


def estimate(rows: DataFrame, per_year: float, seed: int) -> DataFrame:
    """One row. `rows` come from `with_chances`, and `per_year` scales the cohort to a year."""
    unknown = _unknown_share(rows)
    # Where no rejected device's recall states a quantity, the savings are unknown and not zero.
    scale = np.nan if unknown == 1 else per_year
    saved = rows.cost_usd * rows.chance * scale
    total = saved.sum(min_count=1)
    shares = saved / (total or np.nan)
    by_event = shares.groupby(rows.event_id).sum(min_count=1)
    filling = 1 / (1 - unknown) if unknown < 1 else 1
    low, high = interval(rows, seed)
    row = {
        "annual_usd": total,
        "annual_low_usd": np.minimum(low * scale, total),
        "annual_high_usd": np.maximum(high * scale, total) * filling,
        "annual_without_largest_usd": total - saved.groupby(rows.event_id).sum().max(),
        "annual_with_unknown_usd": total * filling,
        "annual_counted_usd": (rows.cost_usd * rows.rejected).sum(min_count=1) * scale,
        "annual_all_recalls_usd": rows.cost_usd.sum(min_count=1) * per_year,
        "annual_units": (rows.units * rows.units_chance).sum(min_count=1) * scale,
        "largest_share": by_event.max(),
        "top_five_share": by_event.nlargest(5).sum(min_count=1),
        "unknown_quantity_share": unknown,
        "recalls": rows.event_id.nunique(),
    }
    for way in WAYS:
        row[f"{way}_priced_share"] = (shares * rows.priced_by.eq(way)).sum(min_count=1)
    return DataFrame([row])


def interval(rows: DataFrame, seed: int) -> tuple[float, float]:
    """Draw how often each event recurs and is avoided, whole or not at all.

    Prices err together, so the low end takes all of them low, and the high end all of them high.
    """
    costs = rows[COSTS].groupby(rows.event_id).sum()
    saved = (rows.cost_usd * rows.chance).groupby(rows.event_id).sum()
    chances = (saved / costs.cost_usd).fillna(0).to_numpy()
    ends, random = costs[COSTS[1:]].to_numpy(), np.random.default_rng(seed)
    lows, highs = np.transpose([random.poisson(chances) @ ends for _ in range(RESAMPLES)])
    return float(np.quantile(lows, 0.025)), float(np.quantile(highs, 0.975))


def largest(rows: DataFrame, per_year: float) -> DataFrame:
    """The events that add most, each under the device and item that add most to it."""
    rows = rows.assign(
        added=rows.amount * rows.chance,
        counted=rows.amount * rows.rejected,
        annual_usd=rows.cost_usd * rows.chance * per_year,
    )
    by_event = rows.sort_values("added", ascending=False, kind="stable").groupby("event_id")
    summed = ["added", "counted", "amount", "units", "cost_usd", "annual_usd"]
    events = by_event.head(1).set_index("event_id").assign(**by_event[summed].sum(min_count=1))
    events = events.assign(
        devices=by_event.k_number.nunique(),
        price_usd=events.cost_usd / events.units,
        chance=events.added / events.amount,
        rejected_share=events.counted / events.amount,
        share=events.added / events.added.sum(),
    )
    top = events[events.added > 0].sort_values("added", ascending=False, kind="stable")
    top = top.head(LARGEST).reset_index()
    return top.assign(rank=top.index + 1)


def named(top: DataFrame, events: DataFrame, devices: DataFrame, codes: DataFrame) -> DataFrame:
    """The `largest` events, with their dates and the most telling name that the record has."""
    top = (
        top.merge(events[[*RECALL, "date_initiated"]], on=RECALL)
        .merge(devices[["k_number", "device_name"]], on="k_number")
        .merge(codes[["product_code", "product_name"]], on="product_code", how="left")
    )
    name = top.description.fillna(top.device_name).fillna(top.product_name)
    return top.assign(name=name.fillna(top.k_number))


def note(row: Series, price_note: str) -> str:
    if pd.isna(row.annual_units):
        return "No avoided recall states a quantity, so the savings are unknown."
    if pd.isna(row.annual_usd):
        return price_note
    if not row.annual_usd:
        return "The policy rejects no device with recalled units."
    rough = " Prices are rough: they come from a price list." if row.price_basis == "rough" else ""
    return (
        f"{row.item_priced_share:.0%} of the dollars have the billing price of the thing recalled, "
        f"and the rest a typical price of supplies or of a specialty.{rough} The quantity is "
        f"unknown for {row.unknown_quantity_share:.0%} of the avoided recalls, which add only to "
        "the interval's high end."
    )


def _unknown_share(rows: DataFrame) -> float:
    """Of the rejected devices' recalls, counted per device and event."""
    return float(rows[rows.rejected].groupby(RECALL).units.count().eq(0).mean())


def rejection_chances(sizes: Series, risk: Series, high: float) -> Series:
    """A chance for each recall, from the trend of all the recalls' risks over their sizes.

    A recall of unknown size, or of none, keeps its own decision: 1 at or above `high`, else 0.
    """
    from scipy.optimize import brentq
    from scipy.special import ndtr, ndtri

    chances, sized = (risk >= high).astype(float), sizes > 0
    rejected, count = chances[sized].sum(), sized.sum()
    if rejected in (0, count):
        return chances
    # Only the order of the risks counts, so no model's scale matters.
    scores = ndtri((risk[sized].rank().to_numpy() - 0.5) / count)
    trend = _trend(np.log(sizes[sized].to_numpy(dtype=float)), scores)
    trend /= max((scores - trend).std(), 1e-6)
    cut = brentq(lambda c: ndtr(trend - c).sum() - rejected, trend.min() - 9, trend.max() + 9)
    chances[sized] = ndtr(trend - cut)
    return chances


def _trend(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    terms = np.vander(x - x.mean(), min(DEGREE, len(x) // RECALLS_PER_TERM) + 1)
    return terms @ np.linalg.lstsq(terms, y, rcond=None)[0]
