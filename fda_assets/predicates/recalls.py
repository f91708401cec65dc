"""A device's recalls, and where the record cannot tell them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pandas import DataFrame
from pydantic import computed_field

from fda_assets.common.formatting import iso
from fda_assets.common.notices import Notice, notice
from fda_assets.common.typed import NotInJson
from fda_assets.record.coverage import lacking
from fda_assets.record.graph import Record, days

NEVER = np.iinfo(np.int64).max
ROMAN = {1: "I", 2: "II", 3: "III"}
LEAST_UNNUMBERED_SHARE = 0.005


@dataclass(slots=True)
class Recall:
    """The `reason` is in the firm's words, and the `root_cause` in FDA's."""

    event_id: str
    initiated: NotInJson[int]
    public: NotInJson[int]
    recall_class: int | None
    root_cause: str | None
    reason: str | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def date_initiated(self) -> str:
        return iso(self.initiated)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def summary(self) -> str:
        return f"{self.date_initiated} ({self.facts})"

    @property
    def details(self) -> str:
        """Such as "device design, Class I"."""
        cause = self.root_cause.lower() if self.root_cause else "cause not on record"
        return f"{cause}, Class {ROMAN[self.recall_class]}" if self.recall_class else cause

    @property
    def facts(self) -> str:
        """The details, with a word on a class that is unknown."""
        return self.details if self.recall_class else f"{self.details}, class unknown"


class Recalls:
    """Looks up recalls by a device's position in the record."""

    def __init__(self, record: Record, coverage: DataFrame) -> None:
        self._record, self.lacking = record, lacking(coverage)
        self.covered_from, share = coverage.recalls_from[0], coverage.unnamed_share[0]
        self.covered = record.cleared >= days(self.covered_from)
        self.notes = [notice("source_incomplete", text=each) for each in self.lacking]
        if share >= LEAST_UNNUMBERED_SHARE:
            self.notes.append(notice("unnumbered_recalls", share=float(share)))
        events = record.recalls
        public, texts = days(events.date_public), events[["event_id", "root_cause", "reason"]]
        classes = events.recall_class.mask(events.class_assumed.astype(bool)).fillna(0)
        self._numbers = np.c_[days(events.date_initiated), public, classes].astype(int)
        self._texts = texts.to_numpy(object, na_value=None)
        self._by_device: dict[int, list[Recall]] = {}
        self.first_public = np.full(len(record.numbers), NEVER)
        np.minimum.at(self.first_public, events.device.to_numpy(), public)

    def of(self, device: int, initiated_by: int = NEVER) -> list[Recall]:
        """Oldest first."""
        if self.first_public[device] == NEVER:
            return []
        if device not in self._by_device:
            self._by_device[device] = list(map(self._recall, self._record.recalls_of.of([device])))
        return [each for each in self._by_device[device] if each.initiated <= initiated_by]

    def _recall(self, row: int) -> Recall:
        initiated, public, recall_class = self._numbers[row].tolist()
        event_id, root_cause, reason = self._texts[row]
        return Recall(event_id, initiated, public, recall_class or None, root_cause, reason)

    def tally(self, devices: np.ndarray, before: int) -> tuple[int, int]:
        """How many had a public recall, of how many whose recalls the source covers."""
        known = devices[self.covered[devices]]
        return int((self.first_public[known] < before).sum()), len(known)

    def gaps(self, devices: np.ndarray, family: bool = False) -> Iterator[Notice]:
        """Whose recalls or predicates are unknown. A `family` is counted, and others are named."""
        numbers, uncovered = self._record.numbers, devices[~self.covered[devices]]
        recalled = self.first_public[uncovered] < NEVER
        for some, in_part in ((uncovered[~recalled], False), (uncovered[recalled], True)):
            if len(some):
                yield notice(
                    "recalls_not_covered",
                    numbers=[numbers[each] for each in some],
                    family=family,
                    in_part=in_part,
                    since=f"{self.covered_from:%Y-%m-%d}",
                )
        if len(unlinked := devices[~self._record.parents.has_any[devices]]):
            yield notice("ancestry_ends", numbers=[numbers[e] for e in unlinked], family=family)
