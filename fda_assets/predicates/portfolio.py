"""Every recall in the families of the devices that a user follows."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.common.formatting import counted, some_of
from fda_assets.predicates.firm_matching import FirmIndex
from fda_assets.predicates.recalls import NEVER, Recalls
from fda_assets.record.graph import Record
from fda_assets.warehouse.history.journal import Journal

RELATIONS = np.array(["itself", "predicate", "ancestor"])
RECALL = ["event_id", "date_initiated", "recall_class", "root_cause", "reason"]


def alerts(
    followed: Iterable[str], record: Record, journal: Journal, max_depth: float = np.inf
) -> DataFrame:
    """A firm or a product code brings the recalls of its devices, without their families'."""
    wanted = sorted(set(followed))
    devices = record.find(wanted)
    parts = [_families(record, devices[devices >= 0], max_depth)]
    for group, members in _members(record, [each for each in wanted if ": " in each]).items():
        relation = group.partition(":")[0]
        parts.append(
            DataFrame({"own": members, "device": members, "depth": 0, "relation": relation})
        )
    recalls = record.recalls.assign(
        recall_class=record.recalls.recall_class.mask(record.recalls.class_assumed.astype(bool))
    )
    rows = pd.concat(parts).merge(recalls[["device", *RECALL]], on="device")
    rows = rows.drop_duplicates(["own", "device", "event_id"])
    named = rows.assign(k_number=record.numbers[rows.own], relative=record.numbers[rows.device])
    found = named[["k_number", "relative", "relation", "depth", *RECALL]]
    seen = _first_seen(journal if len(found) else None, found.relative)
    found = found.merge(
        seen.astype(dict.fromkeys(["relative", "event_id"], found.relative.dtype)), "left"
    )
    order = ["first_seen_refresh", "date_initiated", "k_number", "relative", "event_id"]
    return found.sort_values(order, ascending=[False, False, True, True, True], ignore_index=True)


def _families(record: Record, devices: np.ndarray, max_depth: float = np.inf) -> DataFrame:
    """Each `own` device with itself and with each ancestor, at its least depth."""
    size = len(record.numbers)
    generations = [devices * size + devices]  # a pair of devices is one number
    while len(generations[-1]) and len(generations) <= max_depth:
        own, newest = np.divmod(generations[-1], size)
        place, parents = record.parents.pairs(newest)
        generations.append(np.setdiff1d(own[place] * size + parents, np.concatenate(generations)))
    own, device = np.divmod(np.concatenate(generations), size)
    depth = np.arange(len(generations)).repeat(list(map(len, generations)))
    relation = RELATIONS[depth.clip(max=len(RELATIONS) - 1)]
    return DataFrame({"own": own, "device": device, "depth": depth, "relation": relation})


def _members(record: Record, groups: Sequence[str]) -> dict[str, np.ndarray]:
    """The devices of each, such as `firm: Acme` or `code: MAX`."""
    applicants, codes = record.devices.applicant, record.devices.product_code
    has_firm = any(each.startswith("firm: ") for each in groups)
    index = FirmIndex(applicants.dropna().tolist() if has_firm else ())
    firms, found = applicants.map(index.firm_of), {}
    for group in groups:
        kind, name = group.split(": ", 1)
        found[group] = np.flatnonzero(
            firms == index.find(name) if kind == "firm" else codes == name
        )
    return found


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
    ancestors = _families(record, np.array([device])).device.to_numpy()[1:]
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
    groups = _members(record, portfolio.followed[portfolio.k_number.isna()].dropna().tolist())
    blind = np.isin(devices, record.child[~recalls.covered[record.parent]])
    kinds = {
        "rows that hold no number": portfolio.row[portfolio.problem.notna()].to_numpy(),
        "not in the record": numbers[~known],
        "predicates unknown": numbers[known & ~record.parents.has_any[devices]],
        "cleared before the source's recalls begin": numbers[known & ~recalls.covered[devices]],
        "with a predicate whose recalls are not all known": numbers[blind],
        "no device on record": [name for name, members in groups.items() if not len(members)],
    }
    found = [f"{kind}: {some_of(list(names), 5)}" for kind, names in kinds.items() if len(names)]
    return f"The portfolio's alerts may be incomplete; {'; '.join(found)}" if found else None
