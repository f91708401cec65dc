"""The devices that a user follows, and every recall in their families."""

import csv
import io
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.record import Record
from fda_assets.advice.scoring.lineage import relatives
from fda_assets.advice.scoring.recalls import Recalls
from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers.cells import SEPARATORS, decode
from fda_assets.ingest.readers.fields import positions
from fda_assets.ingest.readers.tables import Field, read_table
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.files import replacing

FILE = "portfolio.csv"
FIELDS = [Field("k_number", "number", required=True)]
RELATIONS = ("itself", "predicate", "ancestor")
COLUMNS = [
    "k_number",
    "relative",
    "relation",
    "depth",
    "event_id",
    "date_initiated",
    "recall_class",
    "root_cause",
]


def read_portfolio(warehouse: Path, options: InputSettings) -> DataFrame:
    """With a `problem` for each row that holds no number. Empty where there is no file."""
    if not (path := warehouse / FILE).is_file():
        return DataFrame({"k_number": [], "row": [], "problem": []}, dtype="str")
    return read_table(path, FIELDS, options)


def edit_portfolio(
    warehouse: Path, options: InputSettings, add: Sequence[str] = (), remove: Collection[str] = ()
) -> None:
    """Other rows and columns stay as they were written."""
    path, before = warehouse / FILE, read_portfolio(warehouse, options)
    held = set(before.k_number.dropna())
    text = decode(path.read_bytes()) if path.is_file() else "k_number"
    lines = io.StringIO(text.rstrip("\n") + "\n").readlines()
    by_hand = InputError(f"{path} cannot be changed safely. Save it as plain CSV, and try again")
    separator, header = _header(lines) or (None, [])
    if separator is None:
        raise by_hand
    for row in sorted(before.row[before.k_number.isin(remove)], reverse=True):
        reader = csv.reader(lines[row - 1 :], delimiter=separator, skipinitialspace=True)
        next(reader)
        del lines[row - 1 : row - 1 + reader.line_num]
    (column,) = positions(header, FIELDS)["k_number"]
    after = separator * (len(header) - column - 1)
    lines += [
        f"{separator * column}{new}{after}\n" for new in dict.fromkeys(add) if new not in held
    ]
    text = "".join(lines)
    with replacing(path) as scratch:
        # Without the mark, Excel takes UTF-8 for the local code page.
        scratch.write_text(text, "utf-8" if text.isascii() else "utf-8-sig")
        if set(read_table(scratch, FIELDS, options).k_number.dropna()) != {*held, *add} - {*remove}:
            raise by_hand


def _header(lines: Sequence[str]) -> tuple[str, list[str]] | None:
    for line in lines:
        splits = (
            (s, next(csv.reader([line], delimiter=s, skipinitialspace=True))) for s in SEPARATORS
        )
        if fitting := [
            (separator, cells) for separator, cells in splits if positions(cells, FIELDS)
        ]:
            return max(fitting, key=lambda each: len(each[1]))
    return None


def alerts(numbers: Iterable[str], record: Record, recalls: Recalls, journal: Journal) -> DataFrame:
    rows = [
        recall
        | {
            "k_number": record.numbers[device],
            "relative": each["k_number"],
            "depth": each["depth"] - 1,
        }
        | {"relation": RELATIONS[min(each["depth"] - 1, 2)]}
        for device in record.find(sorted(set(numbers)))
        if device >= 0
        for each in relatives(record, recalls, [device], record.parents)
        for recall in each["recalls"]
    ]
    found = DataFrame(rows, columns=COLUMNS)
    found["date_initiated"] = pd.to_datetime(found.date_initiated)
    seen = _first_seen(journal if rows else None, found.relative)
    found = found.merge(
        seen.astype(dict.fromkeys(["relative", "event_id"], found.relative.dtype)), "left"
    )
    order = ["first_seen_refresh", "date_initiated", "k_number", "relative", "event_id"]
    return found.sort_values(order, ascending=[False, False, True, True, True], ignore_index=True)


def _first_seen(journal: Journal | None, numbers: pd.Series) -> DataFrame:
    parts = [
        events[events.k_number.isin(numbers)]
        .rename(columns={"k_number": "relative"})
        .assign(first_seen_refresh=entry.number, first_seen_at=entry.facts["recorded_at"])
        for entry in (journal.entries() if journal else [])
        if (events := entry.table("recall_events")) is not None
    ]
    none = DataFrame(columns=["relative", "event_id", "first_seen_refresh", "first_seen_at"])
    return pd.concat(parts or [none]).drop_duplicates(["relative", "event_id"])


def blind_spots(portfolio: DataFrame, record: Record, recalls: Recalls) -> str | None:
    """Where silence is not good news."""
    numbers = portfolio.k_number[portfolio.problem.isna()].to_numpy()
    devices = record.find(numbers)
    known = devices >= 0
    kinds = {
        "rows that hold no number": portfolio.row[portfolio.problem.notna()].to_numpy(),
        "not in the record": numbers[~known],
        "predicates unknown": numbers[known & ~record.parents.has_any[devices]],
        "cleared before the source's recalls begin": numbers[known & ~recalls.covered[devices]],
    }
    found = [
        f"{kind}: "
        f"{', '.join(map(str, names[:5]))}{f' and {len(names) - 5} more' * (len(names) > 5)}"
        for kind, names in kinds.items()
        if len(names)
    ]
    return f"Alerts may be missing for {FILE}; {'; '.join(found)}" if found else None
