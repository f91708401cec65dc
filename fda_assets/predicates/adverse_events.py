"""Adverse event reports on a device or a firm: counts by type and year, or why they are unknown."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from fda_assets.common.notices import Notice, notice
from fda_assets.predicates.devices import EventReports
from fda_assets.predicates.recalls import NEVER
from fda_assets.record.adverse_events import EVENT_TYPES, NUMBERED_FROM, public_from
from fda_assets.record.graph import Adjacency, Record, days

CAVEAT = (
    "A count is no rate, since nobody knows how many units are in use, and a report proves no "
    "cause. One event may be reported several times."
)
LABELS = dict(zip(EVENT_TYPES, ("Deaths", "Injuries", "Malfunctions", "Other"), strict=True))
COUNTS = f"""
    select k_number, date_diff('month', date '1970-01-01', month)::smallint as month,
           (list_position({list(EVENT_TYPES)}, event_type) - 1)::tinyint as type,
           reports::integer as reports
    from adverse_event_counts
"""


class AdverseEvents:
    """Devices are known by their position in the record."""

    def __init__(self, record: Record, catalogue: DuckDBPyConnection) -> None:
        self._record, self._months = record, pd.DatetimeIndex([])
        self._of_code = lru_cache(256)(self._counted_code)
        if ("adverse_event_coverage",) not in catalogue.sql("show tables").fetchall():
            return
        ((first, last, self._missing),) = catalogue.sql(
            "select first_month, last_month, missing_years from adverse_event_coverage"
        ).fetchall()
        if last is None:
            return
        self._months = pd.date_range(first, last, freq="MS")
        self._public = days(public_from(self._months.to_series()))
        table = catalogue.sql(COUNTS).to_arrow_table()
        numbers = pa.array(record.numbers.tolist(), table["k_number"].type)
        table = table.append_column("device", pc.index_in(table["k_number"], numbers)).drop_null()
        self._device, self._type, self._reports, months = (
            table[name].to_numpy() for name in ("device", "type", "reports", "month")
        )
        self._month = months - np.datetime64(first, "M").astype(int)
        self._rows = Adjacency(self._device, np.arange(len(table)), len(record.numbers))

    def of_device(self, device: int, public_by: int = NEVER) -> EventReports:
        """With its product code's other devices under `others`, over the same years."""
        own, code = np.array([device]), self._record.devices.product_code[device]
        if not ((months := self._months_by(public_by)) and isinstance(code, str)):
            return self.of_devices(own, public_by)
        (counts, reported), (members, whole, all_reported) = (
            self._counted(own, months),
            self._of_code(code, months),
        )
        since, others = self._first_year(own, whole), members[members != device]
        rest = self._worded(others, whole - counts, all_reported - reported, months, since)
        found = self._worded(own, counts, reported, months, since)
        return replace(found, others=replace(rest, product_code=code) if len(others) else None)

    def of_devices(self, devices: np.ndarray, public_by: int = NEVER) -> EventReports:
        if not (months := self._months_by(public_by)):
            cause = "no_events_public" if len(self._months) else "no_event_files"
            return EventReports(gaps=[notice(cause)])
        counts, reported = self._counted(devices, months)
        return self._worded(devices, counts, reported, months, self._first_year(devices, counts))

    def _first_year(self, devices: np.ndarray, counts: np.ndarray) -> int:
        """Of a chart: that of the first receipt or report, within the files' years."""
        start = self._months[0].year
        received = self._record.devices.date_received.iloc[devices].dt.year - start
        return start + max(int(min([len(counts) - 1, *received, *counts.nonzero()[0]])), 0)

    def _months_by(self, day: int) -> int:
        return int((self._public <= day).sum()) if len(self._months) else 0

    def _counted(self, devices: np.ndarray, months: int) -> tuple[np.ndarray, int]:
        """By year and type, and how many of the devices have any."""
        rows = self._rows.of(devices)
        rows = rows[self._month[rows] < months]
        years = self._months.year.to_numpy() - self._months[0].year
        counts = np.zeros((years[months - 1] + 1, len(EVENT_TYPES)), int)
        np.add.at(counts, (years[self._month[rows]], self._type[rows]), self._reports[rows])
        return counts, len(np.unique(self._device[rows]))

    def _counted_code(self, code: str, months: int) -> tuple[np.ndarray, np.ndarray, int]:
        members = self._record.members["product_code"][code]
        counts, reported = self._counted(members, months)
        return members, counts, reported

    def _worded(
        self, devices: np.ndarray, counts: np.ndarray, reported: int, months: int, since: int
    ) -> EventReports:
        first, last = self._months[0], self._months[months - 1]
        received = self._record.received[devices]
        early, late = received < days(NUMBERED_FROM), received > days(last + pd.offsets.MonthEnd())
        blind = bool((early | late).all())
        known, start = counts.any() or not blind, since - first.year
        years, missing = list(range(since, last.year + 1)), self._missing or ""
        totals = dict(zip(EVENT_TYPES, counts.sum(axis=0).tolist(), strict=True))
        return EventReports(
            totals=totals if known else None,
            partial=bool(early.any()),
            zero_is_unknown=blind,
            devices=int((~late).sum()),
            devices_reported=reported,
            period=f"{first:%B %Y} to {last:%B %Y}",
            years=years,
            unknown_years=[y for y in years if y < NUMBERED_FROM.year or str(y) in missing],
            by_year=dict(zip(EVENT_TYPES, counts[start:].T.tolist(), strict=True)),
            gaps=list(self._gaps(early, bool(known), bool((received < days(first)).any()))),
        )

    def _gaps(self, early: np.ndarray, known: bool, predates_files: bool) -> Iterator[Notice]:
        if not len(early):
            yield notice("no_devices")
        elif early.any():
            who = {"early": int(early.sum()), "devices": len(early), "year": NUMBERED_FROM.year}
            yield notice("events_unnumbered", in_part=known, **who)
        elif not known:
            yield notice("events_end_earlier")
        if known and predates_files:
            yield notice("events_begin_later", month=f"{self._months[0]:%B %Y}")
        if self._missing:
            yield notice("events_missing", periods=self._missing)


def count_of(reports: EventReports, kind: str) -> str:
    """A zero is unknown where the early reports are missing."""
    count = reports.totals[kind] if reports.totals else None
    unknown = count is None or (not count and reports.zero_is_unknown)
    return "unknown" if unknown else f"{count:,}"


def in_words(reports: EventReports) -> str:
    """Such as "deaths 0, injuries 3, malfunctions 12, other 0"."""
    counts = (f"{label.lower()} {count_of(reports, kind)}" for kind, label in LABELS.items())
    return ", ".join(counts) + " (known in part)" * bool(reports.gaps)
