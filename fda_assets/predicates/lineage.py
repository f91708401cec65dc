"""A device's ancestors and descendants."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fda_assets.predicates.recalls import NEVER, Recalls
from fda_assets.record.graph import Adjacency, Record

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


def recalled_among(members: Sequence[dict[str, Any]]) -> str:
    """Such as "35 of 397 recalled, 85 unknown". Every count of a family is worded here."""
    return tally(
        len(members), sum(bool(each["recalls"]) for each in members), count_unknown_recalls(members)
    )


def tally(total: int, recalled: int, unknown: int) -> str:
    if total and unknown == total:
        return "recalls unknown" + f" for all {total:,}" * (total > 1)
    return f"{recalled:,} of {total:,} recalled" + f", {unknown:,} unknown" * bool(unknown)


def name_of(device: dict[str, Any]) -> str:
    """Its kind, in brackets, where the record has no name for it."""
    return device["device_name"] or f"[{device.get('product_name') or 'name unknown'}]"


def describe(
    record: Record, recalls: Recalls, devices: list[int], recalled_by: int = NEVER
) -> list[dict[str, Any]]:
    rows = record.devices.iloc[devices][FACTS].astype(object)
    codes = record.product_codes.set_index("product_code").reindex(columns=["product_name"])
    rows["product_name"] = codes.product_name.reindex(rows.product_code).to_numpy(object)
    rows["date_received"] = np.datetime_as_string(record.received[devices].astype("datetime64[D]"))
    rows["recalls_known"] = recalls.covered[devices].tolist()
    rows["predicates_known"] = record.parents.has_any[devices].tolist()
    return [
        facts | {"recalls": [recall.as_json() for recall in recalls.of(device, recalled_by)]}
        for device, facts in zip(
            devices, rows.where(rows.notna(), None).to_dict("records"), strict=True
        )
    ]
