"""A device's ancestors and descendants, and their tree for a terminal."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from fda_assets.common.formatting import iso, printable, provenance
from fda_assets.predicates.devices import Lineage, RecordedDevice, Relative
from fda_assets.predicates.recalls import NEVER, Recalls
from fda_assets.record.graph import Adjacency, Record, code_facts

FACTS = ["k_number", "product_code", "device_name", "applicant"]


def relatives(
    record: Record,
    recalls: Recalls,
    first: Iterable[int],
    links: Adjacency,
    max_depth: int | None = None,
    recalled_by: int = NEVER,
) -> list[Relative]:
    """Each device once, at its least depth."""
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
    described = dict(zip(depths, describe(record, recalls, list(depths), recalled_by), strict=True))
    found = [
        Relative(
            **vars(facts),
            depth=depths[device],
            via=sorted(described[each].k_number for each in via[device]),
        )
        for device, facts in described.items()
    ]
    return sorted(found, key=lambda each: (each.depth, each.k_number))


def count_unknown_recalls(members: Iterable[RecordedDevice]) -> int:
    """Those with no recall on record, whose recalls the source does not cover."""
    return sum(not (each.recalls or each.recalls_known) for each in members)


def recalled_among(members: Sequence[RecordedDevice]) -> str:
    """Such as "35 of 397 recalled, 85 unknown". Every count of a family is worded here."""
    return tally(
        len(members), sum(bool(each.recalls) for each in members), count_unknown_recalls(members)
    )


def tally(total: int, recalled: int, unknown: int) -> str:
    if total and unknown == total:
        return "recalls unknown" + f" for all {total:,}" * (total > 1)
    return f"{recalled:,} of {total:,} recalled" + f", {unknown:,} unknown" * bool(unknown)


def name_of(device: RecordedDevice) -> str:
    """Its kind, in brackets, where the record has no name for it."""
    return device.device_name or f"[{device.product_name or 'name unknown'}]"


def describe(
    record: Record, recalls: Recalls, devices: list[int], recalled_by: int = NEVER
) -> list[RecordedDevice]:
    rows = record.devices.iloc[devices]
    rows = rows[FACTS].join(code_facts(rows, record.product_codes, ["product_name"]))
    return [
        RecordedDevice(
            **dict(zip([*FACTS, "product_name"], facts, strict=True)),
            date_received=iso(record.received[device]),
            recalls_known=bool(recalls.covered[device]),
            predicates_known=bool(record.parents.has_any[device]),
            recalls=recalls.of(device, recalled_by),
        )
        for device, facts in zip(devices, rows.to_numpy(object, na_value=None), strict=True)
    ]


def family_tree(lineage: Lineage) -> str:
    above, below = lineage.ancestors, lineage.descendants
    unknown = "unknown, since no predicate of it is on record"
    lines = [
        _device(lineage),
        "",
        f"Ancestors: {recalled_among(above) if above else unknown}",
        *_branches(above),
        "",
        f"Descendants: {recalled_among(below) if below else 'none on record'}",
        *_branches(below),
    ]
    if lineage.warnings:
        lines += ["", *(f"Warning: {each}" for each in lineage.warnings)]
    source = provenance(lineage.data_date, lineage.simulated)
    return printable([*lines, "", f"Each device stands once, at its least depth. {source}"])


def _branches(members: Sequence[Relative]) -> Iterator[str]:
    below = defaultdict(list)
    for member in members:
        below[member.via[0] if member.via else None].append(member)

    def under(number: str | None, indent: str) -> list[tuple[Relative, str, bool]]:
        return [(each, indent, i == 0) for i, each in enumerate(reversed(below[number]))]

    waiting = under(None, "")
    while waiting:
        member, indent, is_last = waiting.pop()
        mark = "" if member.predicates_known else "  (predicates unknown)"
        yield f"{indent}{'└─' if is_last else '├─'} {_device(member)}{mark}"
        waiting += under(member.k_number, indent + ("   " if is_last else "│  "))


def _device(facts: RecordedDevice) -> str:
    parts = [facts.k_number, facts.date_received, facts.product_code]
    line = "  ".join(filter(None, [*parts, name_of(facts)]))
    recalls = "; ".join(
        ": ".join(filter(None, [each.summary, each.reason])) for each in facts.recalls
    )
    if recalls:
        return f"{line}  RECALLED {recalls}"
    return line if facts.recalls_known else f"{line}  recalls unknown"
