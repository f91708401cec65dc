"""Every recall in the families of the devices that a user follows."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.common.formatting import counted
from fda_assets.common.typed import as_json
from fda_assets.predicates.firms import firms_of_devices
from fda_assets.predicates.lineage import relatives
from fda_assets.predicates.recalls import NEVER, Recalls
from fda_assets.record.graph import Record
from fda_assets.warehouse.history.journal import Journal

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
    "reason",
]


def alerts(
    followed: Iterable[str], record: Record, recalls: Recalls, journal: Journal
) -> DataFrame:
    """A firm or a product code brings the recalls of its devices, without their families'."""
    wanted = sorted(set(followed))
    rows = [
        as_json(recall)
        | {
            "k_number": record.numbers[device],
            "relative": each.k_number,
            "depth": each.depth - 1,
        }
        | {"relation": RELATIONS[min(each.depth - 1, 2)]}
        for device in record.find(wanted)
        if device >= 0
        for each in relatives(record, recalls, [device], record.parents)
        for recall in each.recalls
    ]
    rows += [
        as_json(recall)
        | dict.fromkeys(("k_number", "relative"), record.numbers[device])
        | {"depth": 0, "relation": kind}
        for kind, name in (each.split(": ", 1) for each in wanted if ": " in each)
        for device in _members(record, kind, name)
        for recall in recalls.of(device)
    ]
    found = DataFrame(rows, columns=COLUMNS).drop_duplicates(["k_number", "relative", "event_id"])
    found["date_initiated"] = pd.to_datetime(found.date_initiated)
    seen = _first_seen(journal if rows else None, found.relative)
    found = found.merge(
        seen.astype(dict.fromkeys(["relative", "event_id"], found.relative.dtype)), "left"
    )
    order = ["first_seen_refresh", "date_initiated", "k_number", "relative", "event_id"]
    return found.sort_values(order, ascending=[False, False, True, True, True], ignore_index=True)


def _members(record: Record, kind: str, name: str) -> list[int]:
    names = firms_of_devices(record) if kind == "firm" else record.devices.product_code
    return np.flatnonzero(names == name).tolist()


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


def family_gaps(record: Record, recalls: Recalls, device: int) -> list[str]:
    """Why a device may lack alerts."""
    ancestors = newest = record.parents.of([device])
    while len(newest := np.setdiff1d(record.parents.of(newest), ancestors)):
        ancestors = np.r_[ancestors, newest]
    unknown = (~recalls.covered[ancestors] & (recalls.first_public[ancestors] == NEVER)).sum()
    family = counted(len(ancestors), "ancestor")
    gaps = {
        "its own recalls are not all known": not recalls.covered[device],
        "its predicates are unknown": not len(ancestors),
        f"recalls are unknown for {unknown:,} of its {family}": unknown,
    }
    return [gap for gap, holds in gaps.items() if holds]


def blind_spots(portfolio: DataFrame, record: Record, recalls: Recalls) -> str | None:
    """Where silence is not good news."""
    numbers = portfolio.k_number[portfolio.problem.isna()].dropna().to_numpy()
    devices = record.find(numbers)
    known = devices >= 0
    groups = portfolio.followed[portfolio.k_number.isna()].dropna()
    cited = (record.parents.of([each] * (each >= 0)) for each in devices.tolist())
    blind = np.array([not recalls.covered[each].all() for each in cited], bool)
    kinds = {
        "rows that hold no number": portfolio.row[portfolio.problem.notna()].to_numpy(),
        "not in the record": numbers[~known],
        "predicates unknown": numbers[known & ~record.parents.has_any[devices]],
        "cleared before the source's recalls begin": numbers[known & ~recalls.covered[devices]],
        "with a predicate whose recalls are not all known": numbers[blind],
        "no device on record": [g for g in groups if not _members(record, *g.split(": ", 1))],
    }
    found = [
        f"{kind}: "
        f"{', '.join(map(str, names[:5]))}{f' and {len(names) - 5} more' * (len(names) > 5)}"
        for kind, names in kinds.items()
        if len(names)
    ]
    return f"The portfolio's alerts may be incomplete; {'; '.join(found)}" if found else None
