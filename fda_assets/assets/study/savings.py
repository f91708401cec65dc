"""The savings to quote: a year's figure from the whole cohort, and the recalls behind it."""

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.config.settings import CostSettings
from fda_assets.report.charts import costs as charts
from fda_assets.study.costs import estimate, units, valuation
from fda_assets.study.costs import prices as pricing
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import day, integer, real, text

ITEM = text("item", "The kind of thing recalled; null where it is not recognised")
PRICED_BY = text("priced_by", "`item`, `supplies`, `specialty` or `average`; null without prices")
BILLING_CODES = text("billing_codes", "The HCPCS codes behind an item's own price")
PRICE = real("price_usd", "The price of one unit")
COST = real("cost_usd", "The cost of replacing the units")


@table_asset(
    c.K_NUMBER,
    c.EVENT_ID,
    ITEM,
    text("product_code", "The recalled product's code, else the device's"),
    text("description", "The start of the firm's description of the product"),
    real("units", "The device's share of the units; null where the quantity is unknown"),
    PRICED_BY,
    BILLING_CODES,
    PRICE,
    COST,
    real("cost_low_usd", "That cost at the low end of the price's range"),
    real("cost_high_usd", "That cost at the high end of the price's range"),
    key=("k_number", "event_id", "item"),
)
def recall_costs(
    recall_products: DataFrame,
    outcome_recalls: DataFrame,
    study_window: DataFrame,
    features: DataFrame,
    prices: DataFrame,
    price_crosswalk: DataFrame,
    *,
    costs: CostSettings,
) -> DataFrame:
    """One row per cohort device, recall and kind of thing recalled, with its replacement cost."""
    products = units.product_units(recall_products, study_window.follow_up_end.iloc[0])
    codes = pricing.code_prices(prices, price_crosswalk, costs)
    return valuation.recall_costs(products.merge(outcome_recalls), features, codes)


@table_asset(
    real("annual_usd", "Replacement costs avoided a year; null without prices or quantities"),
    real("annual_low_usd", "The interval's low end: 2.5th percentile, at low prices"),
    real("annual_high_usd", "Its high end: 97.5th percentile, at high prices, unknowns filled in"),
    real("largest_share", "The share of the estimate that the largest recall event makes up"),
    real("top_five_share", "The share that the five largest make up"),
    real("annual_without_largest_usd", "The estimate without the largest recall event"),
    real("annual_with_unknown_usd", "The estimate if unknown quantities are like the known"),
    real("annual_counted_usd", "The plain count: the yearly cost of the rejected devices' recalls"),
    real("annual_all_recalls_usd", "The yearly cost of all recalls, avoided or not"),
    real("annual_units", "Recalled units avoided a year; null without quantities"),
    real("market_share", "The estimate over the yearly US device market"),
    real("item_priced_share", "The share of dollars at the billing price of the thing recalled"),
    real("supplies_priced_share", "The share at the typical price of disposable supplies"),
    real("specialty_priced_share", "The share at the price of the device's specialty"),
    real("average_priced_share", "The share at the specialties' mean, for want of any other"),
    real("unknown_quantity_share", "The share of avoided recalls whose quantity is unknown"),
    integer("cohort_devices", "The devices that the estimate rests on"),
    integer("recalls", "Their recall events"),
    text("price_basis", "`claims`, `rough` (a price list) or `none`"),
    text("note", "What to say beside the figure, or why there is none"),
    headline=("annual_usd", "annual_low_usd", "annual_high_usd"),
)
def savings_estimate(
    recall_costs: DataFrame,
    risks: DataFrame,
    thresholds: DataFrame,
    study_outcome: DataFrame,
    prices: DataFrame,
    price_crosswalk: DataFrame,
    *,
    costs: CostSettings,
    seed: int,
) -> DataFrame:
    """One row: the replacement costs that the policy avoids in a year, from the whole cohort."""
    _, basis, price_note = pricing.usable_prices(prices, price_crosswalk, costs)
    share, high = study_outcome.population_share[0], thresholds.high.astype(float).iloc[0]
    return estimate.yearly(recall_costs, risks, high, share, (basis, price_note), costs, seed)


@table_asset(
    integer("rank", "1 for the recall that adds most"),
    text("name", "The product's description, else the trade name, else the product code's name"),
    c.EVENT_ID,
    day("date_initiated", "The day the firm began the recall"),
    text("k_number", "The event's device that adds most"),
    integer("devices", "The event's cohort devices"),
    real("units", "Their share of the event's units"),
    ITEM,
    PRICED_BY,
    BILLING_CODES,
    PRICE,
    COST,
    real("chance", "How often a recall of this cost is avoided: the part of it that counts"),
    real("rejected_share", "The part of this one whose own devices the policy rejects"),
    real("annual_usd", "What the recall adds to the yearly estimate"),
    real("share", "Its share of the estimate's dollars, else of its units"),
    key="rank",
)
def largest_recalls(
    recall_costs: DataFrame,
    risks: DataFrame,
    thresholds: DataFrame,
    study_outcome: DataFrame,
    recall_events: DataFrame,
    devices: DataFrame,
    product_codes: DataFrame,
    *,
    costs__submissions_per_year: int,
) -> DataFrame:
    """The twenty recall events that add most to the savings estimate."""
    rows = estimate.with_chances(recall_costs, risks, thresholds.high.astype(float).iloc[0])
    submissions = costs__submissions_per_year * study_outcome.population_share[0]
    top = estimate.largest(rows, submissions / len(risks))
    return estimate.named(top, recall_events, devices, product_codes)


largest_recalls.charts += [charts.savings_by_recall]
