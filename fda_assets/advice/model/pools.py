"""Recall history around a submission: observed over expected recalls in pools of devices.

A device's expected recalls are the mean among devices received in the same year. That allows for
age, for trends in reporting and for years that a source does not cover. Totals travel along links,
one pass over them per step, so a predicate cited thousands of times costs no more than its links.
"""

from collections.abc import Iterator
from functools import lru_cache, partial, reduce

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.walks import Walk
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.graph import GROUPS, Record, days
from fda_assets.record.lists import NOBODY, Lists, PastLists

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
RECENCY_YEARS = 3
NEAR_STEPS, FAR_STEPS = 2, 6
TYPICAL_LOG_GAP = 1.25  # log(1 + years): a device follows its newest predicate by about 2.5 years

# Rows of a pool's totals.
OBSERVED, EXPECTED = slice(0, len(KINDS)), slice(len(KINDS), 2 * len(KINDS))
COUNT, CITES, LOG_GAP = range(2 * len(KINDS), 2 * len(KINDS) + 3)
RECALLS, GAPS = slice(COUNT), slice(CITES, LOG_GAP + 1)


def histories(
    record: Record, submissions: DataFrame, row: np.ndarray, predicate: np.ndarray
) -> dict[str, np.ndarray]:
    """The pools of each submission. Submission `row[i]` cites the device at `predicate[i]`."""
    past = _Past(record)
    own_groups = {name: past.index.labels[name].get_indexer(submissions[name]) for name in GROUPS}
    totals = {pool: np.zeros((LOG_GAP + 1, len(submissions))) for pool in POOLS}
    month = record.history_day(submissions.date_received)
    link_month = month[row]
    for day in np.unique(month):
        rows, links = np.flatnonzero(month == day), np.flatnonzero(link_month == day)
        citing, cited = np.searchsorted(rows, row[links]), predicate[links]
        past.advance(day)
        for name in GROUPS:
            members, groups = past.lists[name], own_groups[name][rows]
            totals[name][RECALLS, rows] = members.totals(groups, past.recalls).T
            totals[name][COUNT, rows] = members.lengths[groups]
        firms = past.lists["firm"].totals(past.index.groups["firm"][cited], past.recalls)
        totals["predicate_firms"][RECALLS, rows] = _sum_by(citing, firms.T, len(rows))
        public = cited < past.size
        for pool, part, values in _graph_pools(past, cited[public]):
            totals[pool][part, rows] = _sum_by(citing[public], values.T, len(rows))
    for pool in ("near", "far", "predicate_firms"):
        totals[pool] /= np.bincount(row, minlength=len(submissions)).clip(1)
    return _as_features(totals)


class _Index:
    """A record's links, groups and recalls, laid out once. Threads can share it."""

    def __init__(self, record: Record) -> None:
        size = len(record.devices)
        position = np.arange(size)
        factors = {name: pd.factorize(record.devices[name]) for name in GROUPS}
        self.groups = {name: codes for name, (codes, _) in factors.items()}
        self.labels = {name: labels for name, (_, labels) in factors.items()}
        child, parent, needs = record.child, record.parent, record.link_needs
        ends = np.c_[child, parent]
        self.lists = {
            **{g: Lists(self.groups[g], position, position, len(self.labels[g])) for g in GROUPS},
            "parents": Lists(child, parent, needs, size),
            "children": Lists(parent, child, needs, size),
            "neighbours": Lists(ends.ravel(), ends[:, ::-1].ravel(), needs.repeat(2), size),
        }
        gap = (record.received[child] - record.received[parent]) / DAYS_PER_YEAR
        self.log_gap = np.log1p(gap.clip(0))

        self.recalled = record.recalls.device.to_numpy()
        self.design = record.recalls.design.to_numpy()
        self.initiated = days(record.recalls.date_initiated)
        self.posted = days(record.recalls.date_public)

        # The devices of a year that are never recalled have the same figures, and share a profile.
        self.year, years = pd.factorize(record.devices.date_received.dt.year)
        recalled = np.unique(self.recalled)
        self.profile = np.append(self.year, NOBODY).astype(np.int32)
        self.profile[recalled] = len(years) + np.arange(len(recalled))
        self.profile_year = np.r_[np.arange(len(years)), self.year[recalled]]


_index_of = lru_cache(2)(_Index)


class _Past:
    """What was public before a day, which only moves forward."""

    def __init__(self, record: Record) -> None:
        self.record, self.index, self.size = record, _index_of(record), 0
        self.lists = {name: PastLists(lists) for name, lists in self.index.lists.items()}
        self._gaps = np.zeros((len(record.devices) + 1, 2))

    def advance(self, day: int) -> None:
        before, self.size = self.size, self.record.public_before(day)
        for lists in self.lists.values():
            lists.advance(self.size)
        self._profiles = self._recall_profiles(day)
        new = slice(*np.searchsorted(self.record.link_needs, [before, self.size]))
        child, (cites, log_gap) = self.record.child[new], self._gaps.T
        log_gap[child[cites[child] == 0]] = np.inf
        cites[child] = 1
        np.minimum.at(log_gap, child, self.index.log_gap[new])

    def recalls(self, devices: np.ndarray) -> np.ndarray:
        """Observed and expected recalls of each kind."""
        return self._profiles.take(self.index.profile.take(devices), axis=0)

    def gaps(self, devices: np.ndarray) -> np.ndarray:
        """Whether a device has a predicate, and the log of the gap to its newest."""
        return self._gaps.take(devices, axis=0)

    def _recall_profiles(self, day: int) -> np.ndarray:
        index = self.index
        known = (index.posted < day) & (index.recalled < self.size)
        freshness = np.exp((index.initiated[known] - day) / DAYS_PER_YEAR / RECENCY_YEARS)
        events = np.stack([np.ones_like(freshness), freshness, index.design[known]])
        year = index.profile_year
        count, recent, design = _sum_by(index.profile[index.recalled[known]], events, len(year))
        observed = np.stack([count > 0, np.log2(1 + recent), design > 0, np.log2(count.clip(1))])
        peers = np.bincount(index.year[: self.size], minlength=year.max(initial=0) + 1)
        expected = _sum_by(year, observed, len(peers)) / peers.clip(1)
        profiles = np.zeros((len(year) + 1, COUNT))
        profiles[:NOBODY, OBSERVED] = observed.T
        profiles[:NOBODY, EXPECTED] = expected.T.take(year, axis=0)
        return profiles


def _graph_pools(past: _Past, cited: np.ndarray) -> Iterator[tuple[str, slice, np.ndarray]]:
    """What each of the `cited` devices brings to a part of each pool's totals."""
    parents, children = past.lists["parents"], past.lists["children"]
    siblings = partial(children.totals, values=past.recalls)
    yield "predicates", RECALLS, past.recalls(cited)
    yield "predicates", GAPS, past.gaps(cited)
    yield "grandparents", RECALLS, parents.totals(cited, past.recalls)
    yield "siblings", RECALLS, siblings(cited)
    yield "uncles", RECALLS, parents.totals(cited, siblings)
    walk = Walk(past.lists["neighbours"], cited, FAR_STEPS)
    means = walk.means(past.recalls, FAR_STEPS)
    yield "near", RECALLS, reduce(np.add, means[:NEAR_STEPS]) / NEAR_STEPS
    yield "near", GAPS, reduce(np.add, walk.means(past.gaps, NEAR_STEPS)) / NEAR_STEPS
    yield "far", RECALLS, reduce(np.add, means[NEAR_STEPS:]) / (FAR_STEPS - NEAR_STEPS)


def _sum_by(group: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    return np.array([np.bincount(group, row, size) for row in values], dtype=float)


def _as_features(totals: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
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
    return columns
