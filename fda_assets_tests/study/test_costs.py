import numpy as np
import pandas as pd
import pytest
from pandas import DataFrame

from fda_assets.assets.study import costs as assets
from fda_assets.common.errors import InputError
from fda_assets.config.settings import CostSettings, Settings
from fda_assets.report.charts import style
from fda_assets.study.costs import savings
from fda_assets.study.costs.units import recall_units
from fda_assets.warehouse.engine.asset import parameters
from fda_assets.warehouse.store.schema import conform, to_frame

END = pd.Timestamp("2021-12-31")
ASSETS = [
    assets.recall_units,
    assets.price_crosswalk,
    assets.specialty_prices,
    assets.device_savings,
    assets.cost_savings,
    assets.savings_summary,
]


def products(*rows, day="2020-01-01"):
    table = DataFrame(list(rows), columns=["event_id", "k_number", "quantity"])
    return table.assign(date_initiated=pd.Timestamp(day), product_id=table.index)


def price_rows(*rows):
    names = ["description", "price_usd", "year", "claims", "services", "rental"]
    table = DataFrame([dict(zip(names, row, strict=False)) for row in rows], columns=names)
    return to_frame(conform(table.assign(hcpcs_code=table.description), assets.c.PRICE_COLUMNS))


PRICE_LIST = price_rows(("Knee orthosis", 100), ("Hip orthosis", 300), ("Gauze", 2))
DECISIONS = DataFrame(
    [
        ("A", "test", 0.9, "reject", True, "OR"),
        ("B", "test", 0.8, "reject", True, "RA"),
        ("C", "test", 0.7, "reject", True, None),
        ("D", "test", 0.7, "reject", False, "OR"),
        ("E", "test", 0.1, "accept", True, "SU"),
        ("F", "train", 0.9, "reject", True, "OR"),
    ],
    columns=["k_number", "split", "risk", "decision", "recalled", "specialty"],
)
RECALLS = products(
    ("1", "A", "20 units"),
    ("1", "F", "20 units"),
    ("2", "B", "5"),
    ("3", "C", "unknown"),
    ("4", "E", "1,000"),
)


def run(prices=PRICE_LIST, decisions=DECISIONS, recalls=RECALLS, **costs):
    """Compute the assets in order, each from stored tables, and draw their charts."""
    given = {
        "recall_products": recalls,
        "outcome_recalls": recalls[["k_number", "event_id"]].drop_duplicates(),
        "study_outcome": DataFrame({"population_share": [1.0]}),
        "study_window": DataFrame({"follow_up_end": [END]}),
        "prices": prices,
        "costs": CostSettings(**costs),
        "input": Settings().input,
        "seed": 0,
    } | dict.fromkeys(["decisions", "features", "splits"], decisions)
    given |= {f"costs__{name}": value for name, value in given["costs"]}
    for asset in ASSETS:
        frame = asset.compute(**{name: given[name] for name, _ in parameters(asset.compute)})
        given[asset.name] = to_frame(conform(frame, asset.columns))
    return given


def test_drugs_set_no_devices_price():
    prices = price_rows(("Nebulizer", 100, 2020, 10), ("Solution for a nebulizer", 1, 2020, 990))
    prices["hcpcs_code"] = ["E0570", "J7613"]
    found = [
        run(prices, drugs=drugs)["specialty_prices"].price_usd.max() for drugs in (False, True)
    ]
    assert found == pytest.approx([100, 1.99])


@pytest.mark.parametrize(
    ("code", "description", "counts", "counts_with_drugs"),
    [
        ("Q4074", "Iloprost for a nebulizer", False, True),
        ("Q0513", "Pharmacy dispensing fee for inhalation drugs", False, True),
        ("X0001", "Albuterol for a nebulizer, 1 mg", False, True),
        ("G0333", "Pharmacy dispensing fee for inhalation drugs", False, False),
        ("K0740", "Service for oxygen equipment", False, False),
        ("X0002", "Repair of a wheelchair, labor component", False, False),
        ("B4150", "Enteral formula, given through a feeding tube", False, False),
        ("B9002", "Enteral nutrition infusion pump", True, True),
        ("A4216", "Sterile saline for a nebulizer, 10 ml", True, True),
        ("Q0480", "Driver pneumatic vad", True, True),
    ],
)
def test_only_devices_have_prices(code, description, counts, counts_with_drugs):
    prices = price_rows((description, 7)).assign(hcpcs_code=code)
    found = [run(prices, drugs=drugs)["specialty_prices"].codes.sum() for drugs in (False, True)]
    assert found == [counts, counts_with_drugs]


def test_a_product_that_names_several_devices_takes_one_share():
    rows = products(("1", "A", "80"), ("1", "B", "80"), ("1", None, "80"))
    assert recall_units(rows.assign(product_id=[1, 1, 2]), END).units.tolist() == [20, 20]


def many_devices(size=400):
    random = np.random.default_rng(0)
    decisions = DataFrame(
        {
            "k_number": [f"K{n:06}" for n in range(size)],
            "split": random.choice(["train", "test"], size),
            "risk": random.random(size).round(1),
            "recalled": random.random(size) < 0.5,
            "specialty": random.choice(["OR", "SU", "RA"], size),
        }
    )
    decisions["decision"] = np.where(decisions.risk >= 0.6, "reject", "defer")
    quantities = [None, "7", "40 units", "95 total"]
    rows = [
        (str(random.integers(size)), number, random.choice(quantities))
        for number in [*decisions.k_number[decisions.recalled]] * 2
    ]
    return decisions, products(*rows)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("A", "90 units"), ("A", "90 total"), ("A", "90")], {"A": 90}),
        ([("A", "90"), ("B", "90"), ("B", "90"), ("C", "90")], {"A": 30, "B": 30, "C": 30}),
        ([("A", "10"), ("A", "5"), ("B", "7")], {"A": 15, "B": 7}),
        ([("A", "80 for all products"), ("A", "10"), ("B", None)], {"A": 40, "B": 40}),
        ([("A", "80, all sizes"), ("B", "10, all sizes")], {"A": 80, "B": 10}),
        ([("A", "500"), ("A", "200"), ("B", "300")], {"A": 250, "B": 250}),
        ([("A", "3"), ("A", "2"), ("A", "1")], {"A": 6}),
        ([("A", "10"), (None, "10"), (None, "70")], {"A": 5}),
        ([("A", "10"), (None, "70")], {"A": 10}),
        ([("A", "80 for all products"), (None, None), (None, "5"), (None, None)], {"A": 20}),
        ([("A", "90"), ("B", "90"), (None, "90")], {"A": 30, "B": 30}),
        ([("A", "10"), ("A", None), ("B", "unknown")], {"A": 10, "B": np.nan}),
        ([("A", None)], {"A": np.nan}),
        ([(None, "10")], {}),
    ],
)
def test_an_events_units_count_once(rows, expected):
    table = recall_units(products(*(("1", *row) for row in rows)), END)
    assert table.set_index("k_number").units.to_dict() == pytest.approx(expected, nan_ok=True)


def test_only_recalls_begun_by_the_end_of_follow_up_count():
    last, late = products(("1", "A", "5"), day=END), products(("2", "A", "9"), day="2022-01-01")
    assert recall_units(pd.concat([last, late], ignore_index=True), END).units.tolist() == [5]


def test_savings_equal_a_worked_example():
    tables = run(submissions_per_year=50, market_usd=1e6)
    total = tables["savings_summary"].iloc[0]
    high_fill = (2 * 200 + 1 * 2) / 3  # two OR test devices and one SU
    low, high = 10 * 200 + 5 * 2, 10 * 200 + 5 * high_fill  # A shares its event with F
    assert (total.devices, total.units, total.price_basis) == (3, 15, "rough")
    assert total.unknown_quantity_share == pytest.approx(1 / 3)
    assert [total.savings_low_usd, total.savings_high_usd] == pytest.approx([low, high])
    assert [total.annual_low_usd, total.annual_high_usd] == pytest.approx([10 * low, 10 * high])
    assert total.market_share_high == pytest.approx(10 * high / 1e6)
    assert total.price_coverage == pytest.approx(3 / 5)
    rows = tables["cost_savings"]
    assert rows.specialty.tolist() == ["OR", "RA", "SU", "unknown"]
    assert rows.recalls_avoided_share.tolist() == [1, 1, 0, 1]
    assert rows.savings_high_usd.tolist() == pytest.approx([2000, 5 * high_fill, 0, 0])


CLAIMS = price_rows(
    ("Knee orthosis", 100, 2013, 30, 30, False),
    ("Hip orthosis", 500, 2020, 10, 90, False),
    ("Hip orthosis", 20, 2020, 60, 60, True),
    ("Hip orthosis", 9000, 2022, 100, 100, False),
    ("Hand orthosis", 7777),
)


@pytest.mark.parametrize(
    ("costs", "price"),
    [
        ({}, 200),
        ({"weight_by": "services"}, 400),
        ({"rentals": True}, 92),
        ({"first_year": 2021, "last_year": 2022}, 9000),
    ],
)
def test_claims_weight_the_chosen_rows(costs, price):
    tables = run(CLAIMS, **costs)
    assert tables["specialty_prices"].set_index("specialty").price_usd["OR"] == price
    assert tables["savings_summary"].price_basis[0] == "claims"


def test_a_price_list_stands_in_for_claims_only_with_a_note():
    total = run(CLAIMS, first_year=2015, last_year=2016)["savings_summary"].iloc[0]
    assert total.price_basis == "rough"
    assert "no claims are from 2015 to 2016" in total.price_note


def test_weights_that_the_prices_lack_are_refused():
    with pytest.raises(InputError, match="weight_by = 'claims'"):
        run(price_rows(("Gauze", 2, None, 5)), weight_by="services")


@pytest.mark.parametrize(
    ("prices", "reason"),
    [
        (price_rows(), "has no prices"),
        (price_rows(("Gauze", 2, 2024, 5, 5, False)), "from 2024, outside the chosen years"),
        (price_rows(("Gauze", 2, 2020, 5, 5, True)), "only rentals"),
        (price_rows(("Teapot", 2)), "matches a keyword"),
    ],
)
def test_without_prices_dollars_are_null_and_units_remain(prices, reason):
    tables = run(prices)
    total = tables["savings_summary"]
    assert (total.price_basis[0], total.units[0], total.top_five_share[0]) == ("none", 15, 1)
    assert reason in total.price_note[0]
    explored = savings.savings_at([np.nan, 0.5], tables["device_savings"])
    for table in (total, tables["cost_savings"], explored):
        assert table.filter(regex="^(savings|annual|market)").isna().all(axis=None)


def test_a_policy_that_rejects_nothing_saves_nothing():
    total = run(decisions=DECISIONS.assign(decision="defer"))["savings_summary"].iloc[0]
    assert (total.devices, total.annual_high_usd, total.annual_interval_high_usd) == (0, 0, 0)
    assert np.isnan(total.top_five_share)


def test_savings_at_a_threshold_equal_the_summary_of_that_policy():
    decisions, recalls = many_devices()
    highs = [0.6, np.nan, 0, 0.65, 1, 2]
    fast = savings.savings_at(highs, run(PRICE_LIST, decisions, recalls)["device_savings"])
    for high, row in zip(highs, fast.drop(columns="high").to_dict("records"), strict=True):
        decided = decisions.assign(decision=np.where(decisions.risk >= high, "reject", "defer"))
        total = run(PRICE_LIST, decided, recalls)["savings_summary"].iloc[0]
        assert row == pytest.approx(total[list(row)].to_dict(), nan_ok=True)


def test_the_interval_equals_a_plain_bootstrap_of_devices():
    tables = run(PRICE_LIST, *many_devices())
    devices, total = tables["device_savings"], tables["savings_summary"].iloc[0]
    amounts = devices[savings.ANNUAL].mul(devices.decision == "reject", axis=0).to_numpy()
    draws = np.random.default_rng(1).integers(len(devices), size=(4000, len(devices)))
    low, high = amounts[draws].sum(axis=1).T
    assert total.annual_interval_low_usd == pytest.approx(np.quantile(low, 0.025), rel=0.04)
    assert total.annual_interval_high_usd == pytest.approx(np.quantile(high, 0.975), rel=0.04)


def test_the_five_largest_recalls_are_events_and_not_devices():
    own = [(str(units), "A", str(units)) for units in (1, 2, 3, 4, 5)]
    recalls = products(*own, ("shared", "A", "10"), ("shared", "B", "10"))
    total = run(decisions=DECISIONS.assign(specialty="OR"), recalls=recalls)["savings_summary"]
    assert total.top_five_share[0] == pytest.approx(24 / 25)


@pytest.mark.parametrize(("prices", "charts"), [(PRICE_LIST, 3), (price_rows(), 2)])
def test_charts_draw_what_there_is(prices, charts):
    tables = run(prices)
    with style.styled():
        figures = [chart(tables[asset.name]) for asset in ASSETS for chart in asset.charts]
        drawn = [style.to_svg(figure, simulated=False) for figure in figures if figure]
    assert len(drawn) == charts
    assert all("Orthopedic" in svg for svg in drawn)
    assert ("$" in drawn[-1]) == bool(len(prices))
