"""A small invented record for the tests of the network model and of scoring."""

from functools import cache, reduce

import duckdb
import numpy as np
import pandas as pd

from fda_assets.assets.registry import all_assets
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import Settings
from fda_assets.warehouse.engine.asset import parameters
from fda_assets.warehouse.store.schema import conform, to_frame

ASSETS = all_assets()
CODES = ["AAA", "BBB", "CCC", "DDD", "EEE", "FFF"]
CAUSES = ["Device Design", "Process control", "Use error", None]
SETTINGS = Settings.model_validate({"model": {"folds": 2}})


def days(count):
    return pd.to_timedelta(count, "D")


@cache
def world(size=2000):
    """Firms differ in their hazard and mostly cite themselves; some dates are unknown."""
    random = np.random.default_rng(7)
    received = pd.Timestamp("2005-01-01") + days(np.sort(random.choice(6000, size, replace=False)))
    firm = random.integers(40, size=size)
    code = (firm + (random.random(size) < 0.2)) % len(CODES)
    numbers = np.array([f"K{100000 + i}" for i in range(size)])
    decided = pd.Series(received + days(random.integers(20, 300, size)))
    devices = pd.DataFrame(
        {
            "k_number": numbers,
            "date_received": received,
            "decision_date": decided.where(random.random(size) < 0.7),
            "product_code": np.array(CODES)[code],
            "device_name": [f"Device {i}" for i in range(size)],
            "applicant": [f"Firm{f} Medical, Inc." for f in firm],
            "country": np.where(firm % 3, "US", "DE"),
            "clearance_type": random.choice(["Traditional", "Special"], size),
        }
    )
    links = []
    for i in range(20, size):
        for _ in range(random.integers(1, 4)):
            pool = np.flatnonzero(
                firm[:i] == firm[i] if random.random() < 0.8 else code[:i] == code[i]
            )
            links += [(numbers[i], numbers[random.choice(pool[-12:])])] if len(pool) else []
    hazard = 0.03 * np.exp(1.3 * random.normal(size=40))[firm]
    recalled = np.repeat(np.arange(size), random.poisson(6 * hazard))
    initiated = pd.Series(received[recalled] + days(random.integers(100, 2290, len(recalled))))
    posted = initiated + days(random.integers(10, 200, len(recalled)))
    recalls = pd.DataFrame(
        {
            "k_number": numbers[recalled],
            "event_id": np.arange(len(recalled)).astype(str),
            "date_initiated": initiated,
            "date_posted": posted.where(random.random(len(recalled)) < 0.7),
            "recall_class": random.choice([1, 2, 2, 2, 3], len(recalled)),
            "class_assumed": False,
            "reason": pd.Series(dtype="str", index=range(len(recalled))),
            "root_cause": pd.Series(random.choice(CAUSES, len(recalled)), dtype="str"),
        }
    )
    end = pd.Timestamp("2021-12-31")
    return {
        "devices": devices,
        "product_codes": pd.DataFrame(
            {
                "product_code": [*CODES, "ZZZ"],
                "product_name": [f"Kind <b>{code}</b>" for code in [*CODES, "ZZZ"]],
                "specialty": ["CV", "CV", "CV", "OR", "OR", "RA", "RA"],
                "device_class": [2, 2, 1, 2, 2, 2, 3],
                "regulation": ["870.1", "870.1", "870.2", "888.1", "888.1", None, None],
                "implantable": [False, False, False, True, True, False, True],
                "life_sustaining": False,
                "review_panel": pd.Series([None] * 7, dtype="str"),
            }
        ),
        "predicate_links": pd.DataFrame(sorted(set(links)), columns=["k_number", "predicate"]),
        "recall_events": recalls[recalls.date_initiated <= end],
        "recall_products": recalls[recalls.date_initiated <= end].assign(
            product_id=lambda rows: rows.event_id,
            recalling_firm=lambda rows: rows.k_number.map(devices.set_index("k_number").applicant),
        ),
        "study_window": pd.DataFrame(
            {
                "window_start": [pd.Timestamp("2008-01-01")],
                "window_end": pd.Timestamp("2020-12-31"),
                "follow_up_end": end,
            }
        ),
    }


def call(function, tables, settings=SETTINGS):
    """Run an asset's function, check or chart as the engine would."""
    given = tables | {"workers": Workers(1)}
    return function(
        **{
            name: given[name] if name in given else reduce(getattr, name.split("__"), settings)
            for name, _ in parameters(function)
        }
    )


def build(tables, *names, settings=SETTINGS):
    tables = dict(tables)
    for name in names:
        asset = ASSETS[name]
        tables[name] = to_frame(conform(call(asset.compute, tables, settings), asset.columns))
    return tables


@cache
def fitted():
    names = ("features", "model", "held_out", "samples", "thresholds", "references")
    unknown = dict.fromkeys(("recall_export", "oldest_export", "lacking"))
    status = pd.DataFrame([{"simulated": True, "downloaded": False, **unknown}])
    tables = world() | {"source_status": status, "source_extent": status}
    network = (f"network_{name}" for name in names)
    return build(tables, "record_coverage", *network, "peer_risks")


@cache
def forward_tested():
    """With the network model's forward test at one cutoff."""
    settings = Settings(study={"enabled": False}, backtest={"cutoffs": [2016]})
    names = (f"backtest_{n}" for n in ("samples", "predictions", "performance", "frequencies"))
    return build(fitted(), *names, "advice_audit", settings=settings)


def checked(name, passed):
    return pd.DataFrame([{"check_name": name, "passed": passed, "problem": f"{name} failed"}])


def store(folder, **changed):
    """A catalogue of the fitted world, as a run would publish it. None leaves a table out."""
    tables = fitted() | {
        "check_results": checked("follow_up_is_covered", passed=True),
        "refresh_history": pd.DataFrame({"refresh": [1], "input_hashes": '{"devices": "abc"}'}),
        **{
            name: to_frame(conform(pd.DataFrame(), ASSETS[name].columns))
            for name in ("backtest_samples", "backtest_performance", "backtest_frequencies")
        },
    }
    (folder / "fda.duckdb").unlink(missing_ok=True)
    with duckdb.connect(folder / "fda.duckdb") as catalogue:
        for name, table in (tables | changed).items():
            if table is not None:
                catalogue.from_df(table).create(name)
    return folder


def own_submissions(numbers):
    cited = world()["predicate_links"].groupby("k_number").predicate.agg(list)
    devices = world()["devices"]
    return devices[devices.k_number.isin(numbers)].join(cited.rename("predicates"), on="k_number")
