"""The devices that a user follows, and every recall in their families."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.record import Record
from fda_assets.advice.scoring.lineage import relatives
from fda_assets.advice.scoring.recalls import Recalls
from fda_assets.ingest.readers.tables import Field, read_table
from fda_assets.settings import InputSettings
from fda_assets.warehouse.history.journal import Journal

FILE = "portfolio.csv"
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
    return read_table(path, [Field("k_number", "number", required=True)], options)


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
