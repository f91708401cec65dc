"""Adverse event reports on a device or a firm: counts by type and year, or why they are unknown."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from fda_assets.common.notices import Notice, notice
from fda_assets.predicates.devices import EventReports
from fda_assets.predicates.recalls import NEVER
from fda_assets.record.adverse_events import (
    EVENT_TYPES,
    NUMBERED_FROM,
    covered_months,
    due_by,
    periods,
    public_from,
)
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
MONTHLY = "select month, sum(reports) as n from adverse_event_tally where month <= ? group by month"


class AdverseEvents:
    """Devices are known by their position in the record."""

    def __init__(self, record: Record, catalogue: DuckDBPyConnection) -> None:
        self._record, self._covered = record, pd.Series([], pd.DatetimeIndex([]), bool)
        if ("adverse_event_coverage",) not in catalogue.sql("show tables").fetchall():
            return
        ((last, missing),) = catalogue.sql(
            "select last_month, missing_years from adverse_event_coverage"
        ).fetchall()
        if last is None:
            return
        monthly = catalogue.execute(MONTHLY, [last]).df().set_index("month").n
        self._covered = covered_months(monthly, len(record.numbers), missing)
        table = catalogue.sql(COUNTS).to_arrow_table()
        device = record.find(table["k_number"].to_pandas())
        self._device, table = device[device >= 0], table.filter(device >= 0)
        self._type, self._reports = table["type"].to_numpy(), table["reports"].to_numpy()
        self._month = table["month"].to_numpy().astype("datetime64[M]")
        self._rows = Adjacency(self._device, np.arange(len(table)), len(record.numbers))

    def of_device(self, device: int, public_by: int = NEVER) -> EventReports:
        """With its product code's other devices under `others`, over the same years."""
        found = self.of_devices(np.array([device]), public_by)
        code = self._record.devices.product_code[device]
        members = self._record.members["product_code"].get(code, ())
        if not found.years or len(members) < 2:
            return found
        others = self.of_devices(np.setdiff1d(members, device), public_by, found.years[0])
        return replace(found, others=replace(others, product_code=code))

    def of_devices(
        self, devices: np.ndarray, public_by: int = NEVER, first_year: int | None = None
    ) -> EventReports:
        """Counted by year from `first_year`; by default, from the first receipt or report."""
        if self._covered.empty or not len(devices):
            return EventReports(
                gaps=[notice("no_devices" if len(self._covered) else "no_event_files")]
            )
        covered = self._covered[days(public_from(self._covered.index.to_series())) <= public_by]
        if covered.empty:
            return EventReports(gaps=[notice("no_events_public")])
        first, last = covered.index[0], covered.index[-1]
        rows = self._rows.pairs(devices)[1]
        rows = rows[self._month[rows] <= np.datetime64(last, "M")]
        counts = np.zeros((last.year - first.year + 1, len(EVENT_TYPES)), int)
        year = self._month[rows].astype("datetime64[Y]").astype(int) + 1970 - first.year
        np.add.at(counts, (year, self._type[rows]), self._reports[rows])

        received = self._record.devices.date_received.iloc[devices]
        day = pd.Timestamp(min(int(public_by), int(days(self._record.data_date))), unit="D")
        gaps = list(_gaps(received, covered, due_by(day)))
        earliest = min(received.min().year, first.year + year.min(initial=len(counts) - 1))
        years = list(range(first_year or max(earliest, first.year), last.year + 1))
        whole_years = _whole_years(covered)
        totals = [total or (None if gaps else 0) for total in counts.sum(axis=0).tolist()]
        known, whole = not gaps or counts.any(), covered.index[covered]
        return EventReports(
            totals=dict(zip(EVENT_TYPES, totals, strict=True)) if known else None,
            partial=bool(gaps),
            devices=int((received < last + pd.DateOffset(months=1)).sum()),
            devices_reported=len(np.unique(self._device[rows])) if known else None,
            period=f"{whole[0]:%B %Y} to {whole[-1]:%B %Y}" if len(whole) else None,
            years=years,
            by_year={
                kind: [
                    int(column[each - first.year])
                    or (0 if each in whole_years or not gaps else None)
                    for each in years
                ]
                for kind, column in zip(EVENT_TYPES, counts.T, strict=True)
            },
            gaps=gaps,
        )


def _gaps(received: pd.Series, covered: pd.Series, due: pd.Timestamp) -> Iterator[Notice]:
    """With none, the files hold all that was reported on these devices up to the `due` month."""
    if early := int((received < NUMBERED_FROM).sum()):
        year = NUMBERED_FROM.year
        yield notice("events_unnumbered", early=early, devices=len(received), year=year)
    start, whole = max(received.min().replace(day=1), NUMBERED_FROM), covered.index[covered]
    wanted = pd.date_range(start, due, freq="MS")
    lacked = wanted.difference(whole)
    if len(whole) and whole[-1] < due:
        yield notice("events_stopped", month=f"{whole[-1]:%B %Y}")
        lacked = lacked[lacked < whole[-1]]
    elif wanted.empty and not (whole >= start).any():
        yield notice("events_too_new")
    if len(lacked):
        yield notice("events_lacking", periods=periods(lacked))


def _whole_years(covered: pd.Series) -> set[int]:
    months = covered[NUMBERED_FROM:].groupby(lambda month: month.year).sum()
    return set(months.index[months == 12])


def count_of(reports: EventReports, kind: str) -> str:
    count = reports.totals[kind] if reports.totals else None
    if count is None:
        return "unknown"
    return f"at least {count:,}" if reports.partial else f"{count:,}"


def in_words(reports: EventReports) -> str:
    """Such as "deaths 0, injuries 3, malfunctions 12, other 0"."""
    return ", ".join(f"{label.lower()} {count_of(reports, kind)}" for kind, label in LABELS.items())
