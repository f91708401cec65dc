import numpy as np
import pandas as pd
import pytest
from pandas import DataFrame, Series
from scipy.special import ndtr

from fda_assets.assets.study import costs, savings
from fda_assets.config.settings import CostSettings, InputSettings, Settings
from fda_assets.ingest.readers.readers import read_recalls
from fda_assets.report.charts import costs as charts
from fda_assets.report.charts import style
from fda_assets.study.costs.estimate import rejection_chances
from fda_assets.study.costs.items import load_items, recognise
from fda_assets.warehouse.engine.asset import parameters
from fda_assets.warehouse.store.schema import conform, to_frame
from fda_assets_tests.study.test_costs import END, price_rows

ASSETS = [
    costs.recall_units,
    costs.price_crosswalk,
    savings.recall_costs,
    savings.savings_estimate,
    savings.largest_recalls,
]
PRICES = price_rows(
    ("Knee orthosis", 100), ("Hip orthosis", 300), ("Saline flush", 0.5), ("Glucose strips", 10)
).assign(hcpcs_code=["L1833", "L1686", "A4216", "A4253"])
COLUMNS = ["k_number", "held_out_risk", "specialty", "product_code", "quantity"]
DEVICES = DataFrame(
    [
        ("A", 0.9, "OR", "HRS", "10"),
        ("B", 0.8, "OR", "NGT", "1,000 units"),
        ("C", 0.7, "OR", "HEB", "40"),
        ("D", 0.6, "RA", "JAK", "1"),
        ("E", 0.5, "OR", "HRS", "unknown"),
        ("F", 0.1, "OR", "HRS", None),
    ],
    columns=COLUMNS,
)


def run(devices=DEVICES, prices=PRICES, high=0.5, **settings):
    """Each device with a quantity has one recall. A year has as many submissions as the cohort."""
    cohort = devices.assign(recalled=devices.quantity.notna(), device_name=None)
    recalls = cohort[cohort.recalled].drop(columns=["specialty", "device_name"])
    events = recalls.get("event_id", "event " + recalls.k_number)
    recalls = recalls.assign(event_id=events, product_id=recalls.k_number, date_initiated=END)
    given = dict.fromkeys(["features", "risks", "devices"], cohort) | {
        "recall_products": recalls.assign(description=None, product_code=None),
        "recall_events": recalls,
        "outcome_recalls": recalls[["k_number", "event_id"]],
        "study_outcome": DataFrame({"population_share": [1.0]}),
        "study_window": DataFrame({"follow_up_end": [END]}),
        "thresholds": DataFrame({"high": [high]}),
        "product_codes": DataFrame({"product_code": ["HRS"], "product_name": ["Plate, $1 or $2"]}),
        "prices": prices,
        "costs": CostSettings(submissions_per_year=len(devices), **settings),
        "input": Settings().input,
        "seed": 0,
    }
    given |= {f"costs__{name}": value for name, value in given["costs"]}
    for asset in ASSETS:
        frame = asset.compute(**{name: given[name] for name, _ in parameters(asset.compute)})
        given[asset.name] = to_frame(conform(frame, asset.columns))
    return given


def estimate(*arguments, **settings):
    return run(*arguments, **settings)["savings_estimate"].iloc[0]


def market(size=600):
    random = np.random.default_rng(0)
    units = np.exp(random.normal(6, 2.5, size)).astype(int) + 1
    rows = [(f"K{n:06}", random.random(), "OR", "HRS", f"{u:,} units") for n, u in enumerate(units)]
    return DataFrame(rows, columns=COLUMNS), units


def test_the_estimate_equals_a_worked_example():
    tables = run()
    row, top = tables["savings_estimate"].iloc[0], tables["largest_recalls"]
    supplies = (0.5 + 10) / 2
    assert top.k_number.tolist() == ["A", "B", "C", "D"]
    assert top.priced_by.tolist() == ["specialty", "item", "supplies", "average"]
    assert top.annual_usd.tolist() == pytest.approx([2000, 500, 40 * supplies, 200])
    assert top.name.tolist()[:2] == ["Plate, $1 or $2", "B"]
    assert (row.annual_usd, row.annual_without_largest_usd) == pytest.approx((2910, 910))
    assert (row.largest_share, row.item_priced_share) == pytest.approx((2000 / 2910, 500 / 2910))
    assert row.filter(like="priced_share").sum() == pytest.approx(1)
    assert (row.annual_units, row.unknown_quantity_share) == pytest.approx((1051, 1 / 5))
    assert row.annual_with_unknown_usd == pytest.approx(2910 * 5 / 4)
    assert row.annual_low_usd < row.annual_usd < row.annual_high_usd


def test_the_largest_recall_is_an_event_and_its_units_count_once():
    shared = DEVICES.assign(event_id=list("112345"), product_code="HRS", quantity="10")
    tables = run(shared, high=0)
    assert tables["recall_costs"].units.sum() == tables["recall_units"].units.sum() == 50
    assert tables["largest_recalls"].set_index("event_id").devices["1"] == 2
    assert tables["savings_estimate"].largest_share[0] == pytest.approx(1 / 5)


def test_an_item_is_priced_by_the_piece_and_by_its_claims():
    claims = price_rows(("Glucose strips", 10, 2019, 3, 3), ("Glucose strips", 30, 2020, 1, 1))
    strips = DataFrame([("A", 0.9, "CH", "NBW", "100 strips")], columns=COLUMNS)
    row = run(strips, claims.assign(hcpcs_code="A4253"))["recall_costs"].iloc[0]
    assert (row.cost_usd, row.cost_high_usd) == pytest.approx((100 * 15 / 50, 100 * 15))


@pytest.mark.parametrize(
    ("code", "description", "quantity", "stated", "item"),
    [
        ("NGT", None, None, 5, "Saline flush"),
        ("XYZ", "Acme 0.9% Sodium Chloride Flush Syringes", None, 5, "Saline flush"),
        ("LZH", None, "900 units", 900, "Enteral pump"),
        ("LZH", None, "900 sets", 900, "Enteral feeding set"),
        ("LZH", None, "9,000,000", 9e6, "Enteral feeding set"),
        ("LZH", "Acme feeding pump", "200,000", 2e5, "Enteral pump"),
        ("FRN", "Acme tubing for use with the infusion pump", None, 5, "Infusion set"),
        ("FRN", "Infusion pump battery", None, 5, None),
        ("HRS", "Bone plate, packed with gauze", None, 5, None),
        (None, None, None, np.nan, None),
    ],
)
def test_the_thing_recalled_is_recognised(code, description, quantity, stated, item):
    row = {"product_code": code, "description": description, "quantity": quantity, "stated": stated}
    found = recognise(DataFrame([row]), load_items())[0]
    assert (None if pd.isna(found) else found) == item


def test_supplies_name_an_item_that_is_a_supply():
    items = load_items()
    assert set(items.kind[items.supplies.dropna()]) == {"supply"}


def test_a_recalls_code_and_description_are_read_and_leave_its_id_alone(tmp_path):
    path = tmp_path / "recalls.csv"
    path.write_text(
        "k_numbers,event_date_initiated,product_quantity,product_code,product_description\n"
        "K100001,2020-01-02,9,N/A,A pump\nK100001,2020-01-02,1,lzh,Z sets\n"
    )
    rows = read_recalls([path], InputSettings())
    assert rows.product_id.str[-2:].tolist() == ["#1", "#2"]
    assert rows.description.tolist() == ["Z sets", "A pump"]
    assert rows.product_code.fillna("").tolist() == ["LZH", ""]


def test_the_total_does_not_turn_on_the_side_that_the_largest_falls():
    devices, units = market()
    devices.loc[units.argmax(), "held_out_risk"] = 0.7
    rejected, deferred = estimate(devices, high=0.7), estimate(devices, high=0.7 + 1e-9)
    assert rejected.annual_counted_usd > 1.3 * deferred.annual_counted_usd
    assert deferred.annual_usd < rejected.annual_usd < 1.02 * deferred.annual_usd


@pytest.mark.parametrize("slope", [-0.3, 0, 0.3])
def test_chances_recover_the_true_ones_on_any_scale_of_risk(slope):
    random = np.random.default_rng(0)
    sizes = Series(np.exp(random.normal(0, 2, 20_000)))
    mean = slope * np.log(sizes)
    risk = mean + random.normal(size=len(sizes))
    chances = rejection_chances(sizes, risk, 0.5)
    assert (chances - ndtr(mean - 0.5)).abs().quantile(0.99) < 0.02
    assert chances.sum() == pytest.approx((risk >= 0.5).sum())
    assert rejection_chances(sizes, np.exp(risk), np.exp(0.5)).equals(chances)


def test_tied_risks_at_the_threshold_count_as_rejected():
    chances = rejection_chances(Series([1.0, 2, 3, 4]), Series([0.1, 0.1, 0.1, 0.3]), 0.3)
    assert chances.tolist() == pytest.approx([0.25] * 4)


def test_the_interval_widens_with_doubt_about_prices_and_quantities():
    devices, _ = market()
    sure = estimate(devices, PRICES.assign(price_usd=200.0))
    spread = estimate(devices)
    assert spread.annual_usd == pytest.approx(sure.annual_usd)
    ends = ["annual_low_usd", "annual_high_usd"]
    assert (spread[ends] / sure[ends]).tolist() == pytest.approx([150 / 200, 250 / 200])
    twins = devices.assign(k_number=devices.k_number + "b", quantity="unknown")
    half = estimate(pd.concat([devices, twins], ignore_index=True))
    assert (half[ends] / spread[ends]).tolist() == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("case", "units", "reason"),
    [
        ({"prices": price_rows()}, 1051, "has no prices"),
        ({"devices": DEVICES.assign(quantity="unknown")}, np.nan, "unknown"),
        ({"devices": DEVICES.assign(quantity=["unknown"] * 5 + ["7"])}, np.nan, "unknown"),
    ],
)
def test_unknown_savings_are_null_and_not_zero(case, units, reason):
    row = estimate(**case)
    assert row.drop("annual_all_recalls_usd").filter(regex="usd|largest|priced").isna().all()
    assert row.annual_units == pytest.approx(units, nan_ok=True)
    assert reason in row.note


def test_a_policy_that_rejects_nothing_saves_nothing():
    tables = run(high=None)
    row = tables["savings_estimate"].iloc[0]
    assert (row.annual_usd, row.annual_low_usd, row.annual_high_usd) == (0, 0, 0)
    assert np.isnan(row.largest_share)
    assert tables["largest_recalls"].empty


@pytest.mark.parametrize(("prices", "measure"), [(PRICES, "dollars"), (price_rows(), "units")])
def test_the_chart_names_the_recalls(prices, measure):
    with style.styled():
        figure = charts.savings_by_recall(run(prices=prices)["largest_recalls"])
        svg = style.to_svg(figure, simulated=False)
    assert "Plate, $1 or $2 (A)" in svg.replace("\\$", "$")
    assert measure in svg
