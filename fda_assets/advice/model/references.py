"""Reference predictions: a model's risks for a few submissions in a small made-up record.

They are stored with the model and computed again when it is opened, inputs and all. The record
below is therefore part of the model format: to change it is to refuse every stored model.
"""

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.inputs import describe
from fda_assets.advice.model.variants import Models
from fda_assets.config.settings import BacktestSettings
from fda_assets.record.graph import Record

DEVICES, EXAMPLES = 48, 6
TODAY = pd.Timestamp("2020-01-15")


def reference_predictions(models: Models, model_format: int) -> DataFrame:
    record = _record(model_format)
    newest = record.devices.nlargest(EXAMPLES, "date_received").assign(date_received=TODAY)
    rows = describe(record, newest, record.links[record.links.k_number != newest.k_number.iloc[0]])
    tables = []
    for variant, model in models.by_variant.items():
        levels = {
            term: np.resize(sorted(effects)[:: len(effects) // EXAMPLES + 1], EXAMPLES)
            for term, effects in model.whole.effects.items()
        }
        found = DataFrame(model.figures(rows.assign(**levels), np.arange(EXAMPLES) * 1.5))
        tables.append(found.assign(variant=variant, example=range(EXAMPLES), related=rows.related))
    return pd.concat(tables, ignore_index=True)[
        ["variant", "example", "risk", "whole_risk", "related"]
    ]


def _record(model_format: int) -> Record:
    place = np.arange(DEVICES)
    numbers = np.array([f"K{each:06}" for each in place])
    received = pd.Series(pd.Timestamp("2008-01-01") + pd.to_timedelta(place * 83, "D"))
    firms = ["Medical Arts, Inc.", "Medical Optics LLC", "Acme Corp", "ACME Spine", "Zed GmbH"]
    devices = DataFrame(
        {
            "k_number": numbers,
            "date_received": received,
            "decision_date": (received + pd.Timedelta(days=70)).where(place % 3 > 0),
            "product_code": np.resize(["AAA", "BBB", "AAA", "CCC"], DEVICES),
            "applicant": np.resize(firms, DEVICES),
            "country": "US",
            "clearance_type": "Special",
        }
    )
    codes = DataFrame(
        [
            ("AAA", "1", "CV", 2, True, False),
            ("BBB", "1", "CV", 1, False, True),
            ("CCC", "2", "OR", 2, False, False),
        ],
        columns=[
            "product_code",
            "regulation",
            "specialty",
            "device_class",
            "implantable",
            "life_sustaining",
        ],
    ).assign(review_panel=None)
    pairs = [(i, i - back) for i in place for back in (5, 7 + i % 4, 12)[: 1 + i % 3] if back <= i]
    recalled = np.r_[place[::3], place[::10]]
    initiated = received[recalled].reset_index(drop=True) + pd.Timedelta(days=200)
    recalls = DataFrame(
        {
            "k_number": numbers[recalled],
            "event_id": np.arange(len(recalled)).astype(str),
            "date_initiated": initiated,
            "date_posted": (initiated + pd.Timedelta(days=40)).where(recalled % 2 > 0),
            "recall_class": 1 + recalled % 7 % 3,
            "root_cause": np.resize(["Device Design", "Process control"], len(recalled)),
        }
    )
    links = DataFrame(numbers[np.array(pairs)], columns=["k_number", "predicate"])
    lags = BacktestSettings(recall_lag_days=90, clearance_lag_days=180)
    products = recalls.assign(recalling_firm=np.resize(firms[:3], len(recalls)))
    return Record(devices, codes, links, recalls, TODAY, lags, products, model_format)
