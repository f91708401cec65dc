"""What the record cannot tell about an answer, as warnings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fda_assets.advice.model.variants import WITH_APPLICANT, Models
from fda_assets.predicates.recalls import NEVER, Recalls, counted, iso
from fda_assets.record.coverage import lacking
from fda_assets.record.graph import Record

MAX_NAMED = 5
LEAST_SHARE = 0.005


def about_devices(
    record: Record, recalls: Recalls, devices: np.ndarray, most: int = MAX_NAMED
) -> Iterator[str]:
    uncovered = devices[~recalls.covered[devices]]
    recalled = recalls.first_public[uncovered] < NEVER
    for some, state in ((uncovered[~recalled], "unknown"), (uncovered[recalled], "known in part")):
        if len(some):
            yield (
                f"the recalls of {named(record, some, most)} are {state}, since the source covers "
                f"only clearances from {recalls.covered_from:%Y-%m-%d}"
            )
    if len(unlinked := devices[~record.parents.has_any[devices]]):
        names = named(record, unlinked, most)
        yield f"the predicates of {names} are unknown, so the ancestry ends there"


def about_fresh_recalls(
    record: Record, recalls: Recalls, cited: np.ndarray, day: int
) -> Iterator[str]:
    for device in cited:
        for recall in recalls.of(device, initiated_by=day):
            if recall.public > day:
                yield (
                    f"the recall of {record.numbers[device]} on {iso(recall.initiated)} counts as "
                    f"public only from {iso(recall.public)}, so it is not in the risk"
                )


def about_firm(record: Record, row: Mapping[str, Any], day: int) -> Iterator[str]:
    if row["variant"] == WITH_APPLICANT and record.model_format > 1:
        initiated, public = record.recalls_of_brand(row["brand"])
        if fresh := (
            (initiated <= day) & (public >= record.history_day(row["date_received"]))
        ).sum():
            yield (
                f"the risk leaves out {counted(fresh, 'recall')} in the applicant's name, not "
                "public before the month of submission"
            )


def about_inputs(given: Mapping[str, Any], row: Mapping[str, Any], models: Models) -> Iterator[str]:
    if given["applicant"] and row["variant"] != WITH_APPLICANT:
        cause = (
            "it is no usable name"
            if WITH_APPLICANT in models.by_variant
            else "the model learned from none"
        )
        yield f"the applicant is not used, since {cause}"
    elif given["applicant"] and not row["firm_devices"]:
        yield "no earlier device has this applicant, so it counts as new; check the spelling"
    effects = models.by_variant[row["variant"]].whole.effects
    for name in ("country", "clearance_type"):
        if given[name] and row[name] not in effects.get(name, ()):
            yield (
                f"the {name.replace('_', ' ')} {given[name][:20]} is not used, since the model "
                "learned from no device with it"
            )


def about_source(recalls: Recalls) -> Iterator[str]:
    yield from lacking(recalls.coverage)
    if recalls.unnamed_share >= LEAST_SHARE:
        yield (
            f"{recalls.unnamed_share:.0%} of the source's recall rows name no 510(k), so risks and "
            "counts of recalls are lower bounds"
        )


def named(record: Record, devices: np.ndarray, most: int) -> str:
    if len(devices) > most:
        return f"{len(devices):,} of these devices"
    return ", ".join(record.numbers[each] for each in devices)
