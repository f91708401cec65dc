"""Whether a source has lost rows or columns since it was last published.

The rows are counted as they were read, so `as_of` changes nothing. They are counted by month, so
that new rows cannot hide the loss of old ones.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypedDict

import duckdb
from pandas import DataFrame, NaT, Series

from fda_assets.common.errors import InputError
from fda_assets.common.measured import Measured
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import hash_value
from fda_assets.warehouse.store.schema import to_frame
from fda_assets.warehouse.store.warehouse import Warehouse

# Agencies do withdraw and correct a few records.
TOLERATED_SHARE, TOLERATED_ROWS = 0.01, 5
BOOKKEEPING = ["problem", "file", "row", "content"]

ByMonth = dict[str, int]  # such as "202403", or "0" for rows with no date


class Census(TypedDict):
    files: str  # one hash of all the files that were read; the same files have lost nothing
    rows: ByMonth
    values: dict[str, ByMonth]  # in each column


@dataclass(frozen=True)
class SourceTable:
    name: str
    contents: str
    files: tuple[str, ...]
    dated_by: str | None = None

    def census(self, read: Callable[[str], DataFrame]) -> Census:
        rows = read(self.name)
        if self.name == "summary_readings":  # what is read from a document may change
            rows = rows[["file"]].drop_duplicates()
        else:
            rows = rows[rows.problem.isna()]
        days = rows[self.dated_by] if self.dated_by else Series(NaT, rows.index, "datetime64[s]")
        months = (100 * days.dt.year + days.dt.month).fillna(0).astype(int).astype(str)
        values = rows.drop(columns=BOOKKEEPING, errors="ignore").notna()
        if "k_numbers" in rows:  # a recall can lose some of its devices
            values["k_numbers"] = rows.k_numbers.str.count(r"\S+").fillna(0).astype(int)
        files = sorted(each for name in self.files for each in read(name).sha256)
        return {
            "files": hash_value(files or len(rows)),
            "rows": months.value_counts().to_dict(),
            "values": values.groupby(months).sum().to_dict(),
        }

    def published(self, store: Warehouse, simulated: bool) -> Census | None:
        """None if there is nothing to compare with: simulated data is no measure of real data."""
        with suppress(InputError, duckdb.Error), open_catalogue(store.root) as catalogue:
            if catalogue.sql("select simulated from source_status").fetchall()[0][0] > simulated:
                return None
            return self.census(lambda name: to_frame(catalogue.table(name).to_arrow_table()))
        # Without a catalogue, as after a restore, the history still knows.
        for entry in Journal(store).published()[-1:]:
            if entry.facts["simulated"] <= simulated:
                return entry.facts["source"].get(self.name)
        return None

    def lost_rows(self, before: Census | None, now: Census) -> Measured:
        if not before or before["files"] == now["files"]:
            return Measured(rows_lost=0)
        lost, total = _fall(before["rows"], now["rows"]), sum(before["rows"].values())
        found = Measured(rows_lost=lost)
        if lost > _tolerated(total) or lost == total > 0:
            return found.failed(f"The source has lost {lost:,} of its {total:,} {self.contents}")
        newest = max(now["rows"], default="0")
        if sum(n for month, n in before["rows"].items() if month > newest) > TOLERATED_ROWS:
            return found.failed(
                f"The source has lost its newest {self.contents}, as an older export would"
            )
        return found

    def lost_columns(self, before: Census | None, now: Census) -> Measured:
        """Those that lost more values than went with lost rows."""
        if not before or before["files"] == now["files"]:
            return Measured(columns_lost=0)
        rows_lost, lost = _fall(before["rows"], now["rows"]), []
        for column, counts in before["values"].items():
            fall, total = _fall(counts, now["values"].get(column, counts)), sum(counts.values())
            if fall - rows_lost > _tolerated(total):
                lost.append(f"{column} ({fall:,} of {total:,} values)")
        problem = f"The source's {self.contents} have lost {', '.join(lost)}"
        return Measured(problem if lost else None, columns_lost=len(lost))


SOURCE_TABLES = (
    SourceTable("device_rows", "devices", ("clearance_files", "approval_files"), "date_received"),
    SourceTable("product_code_rows", "product codes", ("classification_files",)),
    SourceTable("recall_rows", "recalled products", ("recall_files",), "date_initiated"),
    SourceTable("enforcement_rows", "enforcement reports", ("enforcement_files",)),
    SourceTable("link_rows", "links", ("link_files",)),
    SourceTable("summary_readings", "summaries", ()),
    SourceTable("price_rows", "prices", ("price_files",)),
)


def accepted_follow_up(store: Warehouse, end: object) -> bool:
    """Whether follow-up to this day outran the recalls, and was published on the user's word."""
    with suppress(InputError, duckdb.Error), open_catalogue(store.root) as catalogue:
        query = """select check_name, passed from check_results, study_window
                   where asset = 'study_window' and follow_up_end = ?"""
        passed = dict(catalogue.execute(query, [end]).fetchall())
        return passed.get("follow_up_within_data", False) and not passed["follow_up_is_covered"]
    return False


def _fall(before: ByMonth, now: ByMonth) -> int:
    return sum(max(count - now.get(month, 0), 0) for month, count in before.items())


def _tolerated(total: int) -> float:
    return max(TOLERATED_SHARE * total, TOLERATED_ROWS)
