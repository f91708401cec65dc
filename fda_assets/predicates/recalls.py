"""A device's recalls, as facts and as words."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from pandas import DataFrame

from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.graph import Record, days

NEVER = np.iinfo(np.int64).max
ROMAN = {1: "I", 2: "II", 3: "III"}


class Recall(NamedTuple):
    event_id: str
    initiated: int
    public: int
    recall_class: int | None
    root_cause: str | None
    design: bool
    reason: str | None = None  # in the firm's words

    @property
    def details(self) -> str:
        """Such as "device design, Class I"."""
        cause = self.root_cause.lower() if self.root_cause else "cause not on record"
        return f"{cause}, Class {ROMAN[self.recall_class]}" if self.recall_class else cause

    @property
    def facts(self) -> str:
        """The details, with a word on a class that is unknown."""
        return self.details + ", class unknown" * (not self.recall_class)

    def as_json(self) -> dict[str, Any]:
        return {
            "event_id": self.event_id,
            "date_initiated": iso(self.initiated),
            "recall_class": self.recall_class,
            "root_cause": self.root_cause,
            "reason": self.reason,
            "summary": f"{iso(self.initiated)} ({self.facts})",
        }


class Recalls:
    """Looks up recalls by a device's position in the record."""

    def __init__(self, record: Record, coverage: DataFrame) -> None:
        self.coverage = coverage
        self.covered_from, self.unnamed_share = coverage.recalls_from[0], coverage.unnamed_share[0]
        self.covered = record.cleared >= days(self.covered_from)
        events = record.recalls
        public = days(events.date_public)
        assumed = events.class_assumed.astype(bool)
        texts = events.reindex(columns=["root_cause", "reason"])  # an old catalogue has no reason
        texts = texts.astype(object).where(texts.notna(), None)
        facts = zip(
            events.event_id.tolist(),
            days(events.date_initiated).tolist(),
            public.tolist(),
            events.recall_class.astype(int).astype(object).where(~assumed, None),
            texts.root_cause,
            events.design.tolist(),
            texts.reason,
            strict=True,
        )
        self._by_device: dict[int, list[Recall]] = defaultdict(list)
        for device, fact in zip(events.device.tolist(), facts, strict=True):
            self._by_device[device].append(Recall(*fact))
        self.first_public = np.full(len(record.numbers), NEVER)
        np.minimum.at(self.first_public, events.device.to_numpy(), public)

    def of(self, device: int, initiated_by: int = NEVER) -> list[Recall]:
        """Oldest first."""
        return [r for r in self._by_device.get(device, ()) if r.initiated <= initiated_by]

    def tally(self, devices: np.ndarray, before: int) -> tuple[int, int]:
        """How many had a public recall, of how many whose recalls the source covers."""
        known = devices[self.covered[devices]]
        return int((self.first_public[known] < before).sum()), len(known)


def iso(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(length_days: float) -> str:
    """Such as "14 months"."""
    months = round(length_days / DAYS_PER_YEAR * 12)
    if months < 2:
        return counted(round(length_days), "day")
    return counted(months, "month") if months < 36 else counted(round(months / 12), "year")
