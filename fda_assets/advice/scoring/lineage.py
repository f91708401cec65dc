"""A device's ancestors and descendants."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fda_assets.advice.network.record import Adjacency, Record
from fda_assets.advice.scoring.recalls import NEVER, Recalls

FACTS = ["k_number", "product_code", "device_name", "applicant"]


def relatives(
    record: Record,
    recalls: Recalls,
    first: Iterable[int],
    links: Adjacency,
    max_depth: int | None = None,
    recalled_by: int = NEVER,
) -> list[dict[str, Any]]:
    """Each device once, at its least depth. `via` lists its links to the generation before."""
    generation: dict[int, list[int]] = {device: [] for device in first}
    depths: dict[int, int] = {}
    via: dict[int, list[int]] = {}
    depth = 1
    while generation and (max_depth is None or depth <= max_depth):
        depths |= dict.fromkeys(generation, depth)
        via |= generation
        following: dict[int, list[int]] = {}
        for device in generation:
            for relative in links.of([device]).tolist():
                if relative not in depths:
                    following.setdefault(relative, []).append(device)
        generation, depth = following, depth + 1
    found = describe(record, recalls, list(depths), recalled_by)
    numbers = {device: facts["k_number"] for device, facts in zip(depths, found, strict=True)}
    for device, facts in zip(depths, found, strict=True):
        facts |= {"depth": depths[device], "via": sorted(numbers[each] for each in via[device])}
    return sorted(found, key=lambda facts: (facts["depth"], facts["k_number"]))


def count_unknown_recalls(members: Iterable[dict[str, Any]]) -> int:
    """Those with no recall on record, whose recalls the source does not cover."""
    return sum(not (each["recalls"] or each["recalls_known"]) for each in members)


def describe(
    record: Record, recalls: Recalls, devices: list[int], recalled_by: int = NEVER
) -> list[dict[str, Any]]:
    rows = record.devices.iloc[devices][FACTS].astype(object)
    rows["date_received"] = np.datetime_as_string(record.received[devices].astype("datetime64[D]"))
    rows["recalls_known"] = recalls.covered[devices].tolist()
    rows["predicates_known"] = record.parents.has_any[devices].tolist()
    return [
        facts | {"recalls": [recall.as_json() for recall in recalls.of(device, recalled_by)]}
        for device, facts in zip(
            devices, rows.where(rows.notna(), None).to_dict("records"), strict=True
        )
    ]
