"""What is left out of a submission's risk, as warnings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fda_assets.advice.model.variants import WITH_APPLICANT, Models
from fda_assets.common.formatting import iso
from fda_assets.common.notices import Notice, notice
from fda_assets.predicates.recalls import Recalls
from fda_assets.record.graph import Record


def about_fresh_recalls(
    record: Record, recalls: Recalls, cited: np.ndarray, day: int
) -> Iterator[Notice]:
    for device in cited:
        for recall in recalls.of(device, initiated_by=day):
            if recall.public > day:
                yield notice(
                    "recall_not_yet_public",
                    number=record.numbers[device],
                    initiated=iso(recall.initiated),
                    public=iso(recall.public),
                )


def about_firm(record: Record, row: Mapping[str, Any], day: int) -> Iterator[Notice]:
    if row["variant"] == WITH_APPLICANT and record.model_format > 1:
        initiated, public = record.recalls_of_brand(row["brand"])
        fresh = (initiated <= day) & (public >= record.history_day(row["date_received"]))
        if fresh.any():
            yield notice("firm_recalls_not_yet_public", count=int(fresh.sum()))


def about_inputs(
    given: Mapping[str, Any], row: Mapping[str, Any], models: Models
) -> Iterator[Notice]:
    if WITH_APPLICANT not in models.by_variant:
        if given["applicant"]:
            yield notice("applicant_not_learned")
    elif not given["applicant"]:
        yield notice("no_applicant")
    elif row["variant"] != WITH_APPLICANT:
        yield notice("unusable_applicant")
    elif not row["firm_devices"]:
        yield notice("new_applicant")
    effects = models.by_variant[row["variant"]].whole.effects
    for name in ("country", "clearance_type"):
        if given[name] and row[name] not in effects.get(name, ()):
            yield notice("unseen_value", column=name, value=given[name])
