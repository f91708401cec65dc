"""The risk of a product code's usual recent submission, which a reject must exceed.

It is the median risk of the code's latest public submissions, its *peers*. Each is scored as if it
had come in at the start of the month in question, so that it shares the history of the submission
that it is compared with. A recall that raises the risk of a whole code then raises both alike.
"""

from collections import defaultdict
from datetime import date
from statistics import median

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.citations import Citations
from fda_assets.advice.model.inputs import SUBMISSION_COLUMNS, describe
from fda_assets.advice.model.rules import NEWEST, SAMPLED
from fda_assets.advice.model.variants import Model, Models
from fda_assets.record.graph import Record, days

# docs/rule.md says how these were chosen.
MOST_PEERS, LEAST_PEERS, RECENT_DAYS = 11, 3, 365
PEER = "~"  # begins a peer's key, which so sorts after every submission's


def describe_with_usual(
    models: Models, record: Record, submissions: DataFrame, links: DataFrame
) -> DataFrame:
    """`describe` and `with_usual_risks` in one pass over the history, which takes half as long."""
    peers, cited, ages = _peers(record, submissions)
    both = describe(
        record,
        pd.concat([submissions[SUBMISSION_COLUMNS], peers]),
        pd.concat([links[["k_number", "predicate"]], cited]),
    )
    rows, peer_inputs = both.iloc[: len(submissions)], both.iloc[len(submissions) :]
    return with_usual_risks(models, rows, peer_inputs.assign(**ages))


def describe_peers(record: Record, rows: DataFrame) -> DataFrame:
    """The inputs of the peers of each product code and month of receipt among these rows."""
    peers, links, ages = _peers(record, rows)
    return describe(record, peers, links).assign(**ages)


def usual_risks(model: Model, rows: DataFrame, peers: DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's usual risk, and the peers behind it: 0 where it is the risk of the kind alone."""
    by_group = defaultdict(list)
    for group, risk in zip(_groups(peers), model.risk(peers).tolist(), strict=True):
        by_group[group].append(risk)
    own = [by_group[group] for group in _groups(rows)]
    usual = np.array([median(risks) if len(risks) >= LEAST_PEERS else np.nan for risks in own])
    counts = np.array([len(risks) for risks in own], dtype=int)
    # With no known predicate a risk rests on the kind of device, which must not suffice.
    doubtful = np.isnan(usual) | (rows.n_predicates.to_numpy() == 0)
    if doubtful.any():
        kind = model.kind_risk(rows)
        by_kind = doubtful & ~(usual >= kind)
        usual[by_kind], counts[by_kind] = kind[by_kind], 0
    return usual, counts


def with_usual_risks(models: Models, rows: DataFrame, peers: DataFrame) -> DataFrame:
    """Each row's peers are scored by the variant that scores the row."""
    usual, counts = np.zeros(len(rows)), np.zeros(len(rows), dtype=int)
    for _, model, chosen in models.choose(rows):
        usual[chosen], counts[chosen] = usual_risks(model, rows[chosen], peers)
    return rows.assign(usual_risk=usual, usual_peers=counts)


def sampled(model: Model, rows: DataFrame, peers: DataFrame) -> DataFrame:
    """All that a rule needs to know of each row."""
    found, usual = model.figures(rows), usual_risks(model, rows, peers)[0]
    return rows[SAMPLED].assign(
        risk=found["risk"], least_risk=found["least_risk"], usual_risk=usual
    )


def newest_samples(models: Models, record: Record, rows: DataFrame) -> DataFrame:
    """These devices under each variant. They set the level of a rule's thresholds."""
    peers = describe_peers(record, rows)
    return pd.concat(
        sampled(model, rows, peers).assign(variant=variant, part=NEWEST, recalled=None)
        for variant, model in models.by_variant.items()
    )


def _peers(record: Record, rows: DataFrame) -> tuple[DataFrame, DataFrame, dict[str, np.ndarray]]:
    """As submissions, with their links. Their predicates stay as old as when they were cited."""
    groups = list(dict.fromkeys(_groups(rows)))
    months = np.array([month for _, month in groups], dtype="datetime64[D]")
    history_days = record.history_day(months).tolist()
    latest = [
        _latest(record, code, day) for (code, _), day in zip(groups, history_days, strict=True)
    ]
    devices = np.array([device for each in latest for device in each], dtype=int)
    # A device is a peer in several months, so each time it gets a key that sorts in order.
    keys = pd.array([f"{PEER}{place:09d}" for place in range(len(devices))], dtype="str")
    peers = record.devices.iloc[devices][SUBMISSION_COLUMNS].assign(k_number=keys)
    citing, cited = record.parents.pairs(devices)
    links = DataFrame({"k_number": keys[citing], "predicate": record.numbers[cited]})
    received = months.repeat([len(each) for each in latest])
    return peers.assign(date_received=received), links, Citations(record, peers, links).ages()


def _groups(rows: DataFrame) -> list[tuple[str, date]]:
    """Each row's product code and month of receipt."""
    months = rows.date_received.to_numpy("datetime64[M]").tolist()
    return list(zip(rows.product_code.tolist(), months, strict=True))


def _latest(record: Record, code: str, history_day: int) -> np.ndarray:
    """Past the end of the data, the record's last year stays the recent one."""
    members = record.members["product_code"].get(code, record.child[:0])
    since = min(history_day, int(days(record.data_date))) - RECENT_DAYS
    first, last = record.public[members].searchsorted([since, history_day])
    recent = members[first:last]
    return recent[record.parents.has_any[recent]][-MOST_PEERS:]
