"""Recall history around a submission: observed over expected recalls in pools of devices.

A device's expected recalls are the mean among devices received in the same year. That allows for
age, for trends in reporting and for years that a source does not cover. Totals travel along links,
one pass over them per step, so a predicate cited thousands of times costs no more than its links.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.record import Record, days
from fda_assets.vocabulary import DAYS_PER_YEAR

# Each pool's members, and the expected recalls at which its own record gets half the say.
POOLS = {
    "predicates": ("the predicates", 0.7),
    "grandparents": ("the predicates' predicates", 1.0),
    "siblings": ("devices that cite the same predicates", 1.0),
    "uncles": ("devices that cite the predicates' predicates", 2.0),
    "near": ("devices 1 to 2 links from the predicates", 0.08),
    "far": ("devices 3 to 6 links from the predicates", 0.05),
    "product_code": ("the product code", 2.0),
    "regulation": ("the regulation", 2.0),
    "specialty": ("the specialty", 3.0),
    "predicate_firms": ("the devices of the predicates' applicants", 1.0),
    "firm": ("the applicant's devices", 1.0),
    "brand": ("the applicant and its sister firms", 2.0),
}
# Rarer kinds of recall get a lighter prior.
KINDS = {
    "any": ("recalled devices", 1.0),
    "recent": ("recent recalls", 0.5),
    "design": ("design-related recalls", 0.5),
    "repeat": ("repeat recalls", 0.5),
}
GROUPS = ("product_code", "regulation", "specialty", "firm", "brand")
RECENCY_YEARS = 3
NEAR_STEPS, FAR_STEPS = 2, 6
TYPICAL_LOG_GAP = 1.25  # log(1 + years): a device follows its newest predicate by about 2.5 years

# Rows of a state, which has one column per public device.
OBSERVED, EXPECTED = slice(0, len(KINDS)), slice(len(KINDS), 2 * len(KINDS))
COUNT, CITES, LOG_GAP = range(2 * len(KINDS), 2 * len(KINDS) + 3)


def histories(
    record: Record, submissions: DataFrame, row: np.ndarray, predicate: np.ndarray
) -> DataFrame:
    """The pools of each submission. Submission `row[i]` cites the device at `predicate[i]`."""
    past = _Past(record)
    own_groups = {name: past.labels[name].get_indexer(submissions[name]) for name in GROUPS}
    totals = {pool: np.zeros((LOG_GAP + 1, len(submissions))) for pool in POOLS}
    month = record.history_day(submissions.date_received)
    for day in np.unique(month):
        rows, cited = np.flatnonzero(month == day), month[row] == day
        citing = np.searchsorted(rows, row[cited])
        state, child, parent = past.before(day)
        for name in GROUPS:
            totals[name][: COUNT + 1, rows] = past.group_totals(state, name, own_groups[name][rows])
        firms = past.group_totals(state, "firm", past.groups["firm"][predicate[cited]])
        totals["predicate_firms"][: COUNT + 1, rows] = _sum_by(citing, firms, len(rows))
        public = predicate[cited] < state.shape[1]
        for pool, values in _graph_pools(state, child, parent, predicate[cited][public]):
            totals[pool][: len(values), rows] = _sum_by(citing[public], values, len(rows))
    for pool in ("near", "far", "predicate_firms"):
        totals[pool] /= np.bincount(row, minlength=len(submissions)).clip(1)
    return _as_features(totals)


class _Past:
    def __init__(self, record: Record) -> None:
        self.record = record
        factors = {name: pd.factorize(record.devices[name]) for name in GROUPS}
        self.groups = {name: codes for name, (codes, _) in factors.items()}
        self.labels = {name: labels for name, (_, labels) in factors.items()}
        self.year = pd.factorize(record.devices.date_received.dt.year)[0]
        gap = (record.received[record.child] - record.received[record.parent]) / DAYS_PER_YEAR
        self.log_gap = np.log1p(gap.clip(0))
        self.recalled = record.recalls.device.to_numpy()
        self.design = record.recalls.design.to_numpy()
        self.initiated = days(record.recalls.date_initiated)
        self.posted = days(record.recalls.date_public)

    def before(self, day: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The state of the devices that were public before `day`, and the links among them."""
        size = self.record.public_before(day)
        links = slice(np.searchsorted(self.record.link_needs, size))
        child, parent = self.record.child[links], self.record.parent[links]
        known = (self.posted < day) & (self.recalled < size)
        freshness = np.exp((self.initiated[known] - day) / DAYS_PER_YEAR / RECENCY_YEARS)
        events = np.stack([np.ones_like(freshness), freshness, self.design[known]])
        count, recent, design = _sum_by(self.recalled[known], events, size)
        observed = np.stack([count > 0, np.log2(1 + recent), design > 0, np.log2(count.clip(1))])
        year = self.year[:size]
        peers = np.bincount(year)
        expected = (_sum_by(year, observed, len(peers)) / peers.clip(1)).take(year, axis=1)
        log_gap = np.full(size, np.inf)
        np.minimum.at(log_gap, child, self.log_gap[links])
        cites = np.isfinite(log_gap)
        state = np.vstack([observed, expected, np.ones(size), cites, np.where(cites, log_gap, 0)])
        return state, child, parent

    def group_totals(self, state: np.ndarray, name: str, wanted: np.ndarray) -> np.ndarray:
        """The totals of each wanted group; zero for -1, which stands for no group."""
        if (wanted < 0).all():
            return np.zeros((COUNT + 1, len(wanted)))
        members = self.groups[name][: state.shape[1]] + 1
        totals = _sum_by(members, state[: COUNT + 1], len(self.labels[name]) + 1)
        return totals[:, wanted + 1] * (wanted >= 0)


def _graph_pools(
    state: np.ndarray, child: np.ndarray, parent: np.ndarray, cited: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """What each of the `cited` devices brings to each pool."""
    one_end, other_end = np.r_[child, parent], np.r_[parent, child]
    neighbours = np.bincount(one_end, minlength=state.shape[1]).clip(1)
    # A value matters only as far from the cited devices as it has steps left to travel.
    within = [np.bincount(cited, minlength=state.shape[1]) > 0]
    for _ in range(FAR_STEPS - 1):
        within.append(within[-1].copy())
        within[-1][other_end[within[-2][one_end]]] = True

    def carry(values: np.ndarray, source: np.ndarray, target: np.ndarray, left: int) -> np.ndarray:
        useful = np.flatnonzero(within[left][target])
        source, target = source[useful], target[useful]
        moved = np.zeros(values.shape)
        for i in np.flatnonzero(values.any(axis=1)):
            np.add.at(moved[i], target, values[i].take(source))
        return moved

    def walk(values: np.ndarray, steps: int) -> list[np.ndarray]:
        """The means over where a random walk stands after each step."""
        means = []
        for left in reversed(range(steps)):
            values = carry(values, one_end, other_end, left)
            values /= neighbours
            means.append(values[:, cited])
        return means

    recalls = state[:COUNT]
    siblings = carry(recalls, child, parent, 1)
    yield "predicates", state[:, cited]
    yield "grandparents", carry(recalls, parent, child, 0)[:, cited]
    yield "siblings", siblings[:, cited]
    yield "uncles", carry(siblings, parent, child, 0)[:, cited]
    yield "near", reduce(np.add, walk(state, NEAR_STEPS)) / NEAR_STEPS
    yield "far", reduce(np.add, walk(recalls, FAR_STEPS)[NEAR_STEPS:]) / (FAR_STEPS - NEAR_STEPS)


def _sum_by(group: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    return np.array([np.bincount(group, row, size) for row in values], dtype=float)


def _as_features(totals: dict[str, np.ndarray]) -> DataFrame:
    columns = {}
    for pool, (_, prior) in POOLS.items():
        pairs = zip(KINDS.items(), totals[pool][OBSERVED], totals[pool][EXPECTED], strict=True)
        for (kind, (_, share)), observed, expected in pairs:
            weight = prior * share
            columns[f"{pool}_{kind}"] = np.log((observed + weight) / (expected + weight))
    for pool in ("predicates", "near"):
        gaps, devices = totals[pool][LOG_GAP], totals[pool][CITES]
        columns[f"{pool}_gap"] = (gaps + 0.1 * TYPICAL_LOG_GAP) / (devices + 0.1)
    for pool in ("product_code", "regulation", "firm"):
        columns[f"{pool}_devices"] = totals[pool][COUNT]
        columns[f"{pool}_recalled"] = totals[pool][OBSERVED][0]
    return DataFrame(columns)
