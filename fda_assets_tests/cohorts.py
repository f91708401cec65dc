"""The demo's simulation as a `features` table with each device's true risk, without any files."""

from functools import cache

import pandas as pd

from fda_assets.ingest.demo.simulation import LAST_DAY, simulate
from fda_assets.record import cohort
from fda_assets.record.split import assign

STUDY_WINDOW = pd.DataFrame(
    [["2008-01-01", "2020-12-31", str(LAST_DAY)]],
    columns=["window_start", "window_end", "follow_up_end"],
).astype("datetime64[ms]")


@cache
def simulated_cohort(size=3000, seed=0):
    """`features` joined with `splits`, and `true_risk`. Shared between tests: do not change it."""
    world = simulate(seed, size)
    devices = pd.DataFrame(
        {
            "k_number": device.number,
            "date_received": pd.Timestamp(device.received),
            "decision_date": pd.Timestamp(device.decided),
            "product_code": device.code.code,
            "country": device.firm.country,
            "true_risk": device.true_risk,
        }
        for device in world.devices
    )
    codes = pd.DataFrame(world.codes).rename(columns={"code": "product_code"})
    codes["device_class"] = pd.to_numeric(codes.device_class, errors="coerce")
    links = pd.DataFrame(
        [(d.number, p.number) for d in world.devices if d.has_summary for p in d.predicates],
        columns=["k_number", "predicate"],
    )
    events = pd.DataFrame(
        {
            "k_number": device.number,
            "date_initiated": pd.Timestamp(day),
            "recall_class": (2, 1, 2, 3, 2, 2, 2)[day.toordinal() % 7],
            "class_assumed": day.toordinal() % 7 == 0,
        }
        for device in world.devices
        for day in device.recalls
    )
    features = cohort.build(devices, codes, links, events, STUDY_WINDOW)
    splits = assign(features, "hash", 0.3, 0, seed)
    return features.merge(splits).merge(devices[["k_number", "true_risk"]])
