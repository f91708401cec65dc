"""A record's links, groups and recalls, laid out once for the sums that the pools need."""

from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from fda_assets.advice.network.lists import NOBODY, Lists
from fda_assets.advice.network.record import Record, days
from fda_assets.vocabulary import DAYS_PER_YEAR

GROUPS = ("product_code", "regulation", "specialty", "firm", "brand")


class RecordIndex:
    """Never changed once built, so threads can share it.

    The device at position `i` of the record is known here as `place[i]`. Devices mostly cite their
    own kind, so places go by kind: neighbours then lie close in memory. No result depends on them.
    """

    def __init__(self, record: Record) -> None:
        size = len(record.devices)
        position = np.arange(size)
        factors = {name: pd.factorize(record.devices[name]) for name in GROUPS}
        groups = {name: codes for name, (codes, _) in factors.items()}
        self.labels = {name: labels for name, (_, labels) in factors.items()}
        self.firm = groups["firm"]
        by_kind = np.lexsort([groups[name] for name in ("product_code", "regulation", "specialty")])
        self.place = np.empty_like(position)
        self.place[by_kind] = position

        child, parent, needs = self.place[record.child], self.place[record.parent], record.link_needs
        year, years = pd.factorize(record.devices.date_received.dt.year)
        both = np.c_[child, parent]
        self.lists = {
            **{g: Lists(groups[g], self.place, position, len(self.labels[g])) for g in GROUPS},
            "year": Lists(year, self.place, position, len(years)),
            "parents": Lists(child, parent, needs, size),
            "children": Lists(parent, child, needs, size),
            "neighbours": Lists(both.ravel(), both[:, ::-1].ravel(), needs.repeat(2), size),
        }
        gap = (record.received[record.child] - record.received[record.parent]) / DAYS_PER_YEAR
        self.child, self.link_needs, self.log_gap = child, needs, np.log1p(gap.clip(0))

        self.recalled = record.recalls.device.to_numpy()
        self.design = record.recalls.design.to_numpy()
        self.initiated = days(record.recalls.date_initiated)
        self.posted = days(record.recalls.date_public)
        # The devices of a year that are never recalled have the same figures, and share a profile.
        recalled = np.unique(self.recalled[self.recalled >= 0])
        profile = year.copy()
        profile[recalled] = len(years) + np.arange(len(recalled))
        self.profile = np.append(profile[by_kind], NOBODY).astype(np.int32)
        self.profile_year = np.r_[np.arange(len(years)), year[recalled]]
        self.recalled_profile = profile[self.recalled]


_indexes: WeakKeyDictionary[Record, RecordIndex] = WeakKeyDictionary()
_building = Lock()


def index_of(record: Record) -> RecordIndex:
    """Built on first use, and freed with the record."""
    with _building:
        if record not in _indexes:
            _indexes[record] = RecordIndex(record)
        return _indexes[record]
