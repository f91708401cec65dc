"""What the policy's rejections would have saved in replaced devices."""

from pathlib import Path

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.errors import InputError
from fda_assets.common.measured import Measured
from fda_assets.config.settings import CostSettings, InputSettings
from fda_assets.report.charts import costs as charts
from fda_assets.study.costs import crosswalk, savings, units
from fda_assets.study.costs import prices as pricing
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.files import hash_file
from fda_assets.warehouse.store.schema import integer, real, text

SPECIALTY_NAME = text("specialty_name", "The specialty in words")
TEST_DEVICES = integer("test_devices", "The number of test devices")
AVOIDED_DEVICES = integer("devices", "Recalled test devices that the policy rejects")
AVOIDED_UNITS = real("units", "The units in their recalls")
UNKNOWN_SHARE = real(
    "unknown_quantity_share",
    "The share of their recalls whose quantity is unknown and adds nothing",
)
SAVINGS = (
    real("savings_low_usd", "The cost of replacing the units, low fill; null without prices"),
    real("savings_high_usd", "The cost of replacing the units, high fill; null without prices"),
)
ANNUAL = (
    real("annual_low_usd", "The low savings, scaled to a year's submissions"),
    real("annual_high_usd", "The high savings, scaled to a year's submissions"),
)


@table_asset(
    c.K_NUMBER,
    c.EVENT_ID,
    real("units", "The device's share of the event's units; null where the quantity is unknown"),
    key=("k_number", "event_id"),
)
def recall_units(
    recall_products: DataFrame, outcome_recalls: DataFrame, study_window: DataFrame
) -> DataFrame:
    """One row per device and recall that counts as the outcome. Each unit counts once."""
    shares = units.recall_units(recall_products, study_window.follow_up_end.iloc[0])
    return shares.merge(outcome_recalls)


@table_asset(
    text("hcpcs_code", "The HCPCS billing code"),
    text("description", "The code's newest description"),
    text("specialty", "The specialty of the winning keyword; null where none matches"),
    text("keyword", "The winning keyword"),
    text("origin", "Where the keyword comes from: `paper`, `added`, `abbreviation` or `user`"),
    key="hcpcs_code",
)
def price_crosswalk(
    prices: DataFrame, *, costs__keywords: Path | None, input: InputSettings
) -> DataFrame:
    """One row per billing code, with the specialty that its description points to."""
    return crosswalk.assign_specialties(prices, crosswalk.load_keywords(costs__keywords, input))


@price_crosswalk.watch
def keyword_table(*, costs__keywords: Path | None) -> str:
    path = costs__keywords or crosswalk.BUILT_IN
    try:
        return hash_file(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Correct the setting costs.keywords") from None


@price_crosswalk.check(blocking=False)
def keywords_cover_codes(price_crosswalk: DataFrame) -> Measured:
    """At least 90% of the billing codes get a specialty."""
    return Measured(
        crosswalk.low_coverage(price_crosswalk), coverage=price_crosswalk.specialty.notna().mean()
    )


@table_asset(
    c.SPECIALTY,
    SPECIALTY_NAME,
    TEST_DEVICES,
    integer("codes", "The billing codes behind the price"),
    real("price_usd", "The price of one unit; null where no billing code has the specialty"),
    real("price_low_usd", "That price, else the lowest of any specialty"),
    real("price_high_usd", "That price, else the specialties' mean, weighted by test devices"),
    key="specialty",
)
def specialty_prices(
    prices: DataFrame,
    price_crosswalk: DataFrame,
    features: DataFrame,
    splits: DataFrame,
    *,
    costs: CostSettings,
) -> DataFrame:
    """The price of replacing one unit in each specialty, with fills where Medicare has none."""
    tested = features.k_number.isin(splits.k_number[splits.split == "test"])
    return pricing.specialty_prices(prices, price_crosswalk, features.specialty[tested], costs)


@table_asset(
    c.K_NUMBER,
    c.SPECIALTY,
    c.RISK,
    c.DECISION,
    c.RECALLED,
    integer("recalls", "Its recall events by the end of follow-up"),
    integer("unknown_recalls", "How many of them have an unknown quantity"),
    real("units", "Its share of the units in those recalls"),
    *SAVINGS,
    *ANNUAL,
    key="k_number",
)
def device_savings(
    decisions: DataFrame,
    recall_units: DataFrame,
    specialty_prices: DataFrame,
    study_outcome: DataFrame,
    *,
    costs__submissions_per_year: int,
) -> DataFrame:
    """One row per test device: what rejecting it would save, whatever the policy advises."""
    submissions = costs__submissions_per_year * study_outcome.population_share[0]
    return savings.device_savings(decisions, recall_units, specialty_prices, submissions)


@table_asset(
    c.SPECIALTY,
    SPECIALTY_NAME,
    integer("recalled_devices", "Recalled test devices"),
    AVOIDED_DEVICES,
    real("recalls_avoided_share", "The share of recalled test devices that the policy rejects"),
    real("paper_recalls_avoided_share", "That share in the paper"),
    AVOIDED_UNITS,
    real("paper_units_per_device", "The paper's mean units per avoided device"),
    UNKNOWN_SHARE,
    *SAVINGS,
    real("paper_savings_usd", "The savings in the paper"),
    key="specialty",
    keep_order=True,
    headline=("savings_low_usd", "savings_high_usd"),
)
def cost_savings(device_savings: DataFrame) -> DataFrame:
    """The recalls, units and replacement costs that the policy avoids on the test rows."""
    return savings.by_specialty(device_savings)


@table_asset(
    TEST_DEVICES,
    AVOIDED_DEVICES,
    integer("paper_devices", "Those devices in the paper"),
    AVOIDED_UNITS,
    real("paper_units", "Those units in the paper"),
    UNKNOWN_SHARE,
    *SAVINGS,
    real("paper_savings_low_usd", "The low savings in the paper"),
    real("paper_savings_high_usd", "The high savings in the paper"),
    *ANNUAL,
    real("paper_annual_usd", "The annual savings in the paper"),
    real("annual_interval_low_usd", "The low annual figure's 2.5th bootstrap percentile"),
    real("annual_interval_high_usd", "The high annual figure's 97.5th bootstrap percentile"),
    real("top_five_share", "The five largest recalls' share of the dollars, else of the units"),
    real("market_share_low", "The low annual figure over the yearly US device market"),
    real("market_share_high", "The high annual figure over the yearly US device market"),
    real("paper_market_share", "That share in the paper"),
    real("price_coverage", "The share of test devices whose specialty has a price of its own"),
    text("price_basis", "`claims`, `rough` (a price list) or `none`"),
    text("price_note", "What the prices rest on, or why there are none"),
    headline=("annual_low_usd", "annual_high_usd"),
)
def savings_summary(
    device_savings: DataFrame,
    recall_units: DataFrame,
    specialty_prices: DataFrame,
    prices: DataFrame,
    price_crosswalk: DataFrame,
    *,
    costs: CostSettings,
    seed: int,
) -> DataFrame:
    """One row: the replacement costs avoided on the test rows and per year, with their interval."""
    _, basis, note = pricing.usable_prices(prices, price_crosswalk, costs)
    priced = specialty_prices.test_devices[specialty_prices.price_usd.notna()].sum()
    return savings.summary(device_savings, recall_units, costs, seed).assign(
        price_coverage=priced / len(device_savings), price_basis=basis, price_note=note
    )


specialty_prices.charts += [charts.price_by_specialty]
cost_savings.charts += [charts.recalls_avoided, charts.savings_by_specialty]
