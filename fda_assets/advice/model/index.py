"""A record's links, groups and recalls, laid out once for the sums that the pools need."""

from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.graph import GROUPS, Record, days
from fda_assets.record.lists import NOBODY, Lists


class RecordIndex:
    """Never changed once built, so threads can share it."""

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


_indexes: WeakKeyDictionary[Record, RecordIndex] = WeakKeyDictionary()
_building = Lock()


def index_of(record: Record) -> RecordIndex:
    """Built on first use, and freed with the record."""
    with _building:
        if record not in _indexes:
            _indexes[record] = RecordIndex(record)
        return _indexes[record]
