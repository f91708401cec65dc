"""The network model's inputs, for the whole record or for one new submission."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.citations import Citations
from fda_assets.advice.model.pools import KINDS, POOLS, RECENCY_YEARS, histories
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.graph import Record, code_facts, days, with_groups
from fda_assets.record.predictors import BINARY_PREDICTORS, NUMERIC_PREDICTORS

SUBMISSION_COLUMNS = [
    "k_number",
    "date_received",
    "product_code",
    "applicant",
    "country",
    "clearance_type",
]
LEAD_IN_YEARS = 5  # the model also learns from these years before the study window


def _pools(*names: str) -> tuple[str, ...]:
    return tuple(f"{pool}_{kind}" for pool in names for kind in KINDS)


PREDICATE_RECALLS = ("class1_recalls", "class2_recalls", "class3_recalls", "weighted_recall_score")
AGES = ("predicate_age_median", "predicate_age_newest", "predicate_age_oldest")
FIRM_RECORD = ("firm_has_recall", "firm_recall_score")
OWN_FIRM = (*_pools("firm", "brand"), "firm", "firm_devices")
NEED_APPLICANT = (*OWN_FIRM, "own_predicates", *FIRM_RECORD)
TERM_GROUPS = {
    "predicates' recalls": (*_pools("predicates"), *PREDICATE_RECALLS, "recall_variance"),
    "close relatives": _pools("grandparents", "siblings", "uncles"),
    "wider network": _pools("near", "far"),
    "kind of device": (
        *_pools("product_code", "regulation", "specialty"),
        *("product_code", "regulation", "specialty"),
        *("device_class", "implantable", "life_sustaining"),
    ),
    "citation pattern": (
        *("n_predicates", "unmatched_specialties", "unmatched_product_codes", *AGES),
        *("predicates_gap", "near_gap"),
    ),
    "applicant": (*NEED_APPLICANT, *_pools("predicate_firms")),
    "country and clearance type": ("country", "clearance_type"),
}
CATEGORIES = ("product_code", "regulation", "specialty", "firm", "country", "clearance_type")
LOGGED = (*NUMERIC_PREDICTORS, "firm_devices", "firm_recall_score")
NEVER_PROTECTIVE = (*_pools(*POOLS), *PREDICATE_RECALLS, "recall_variance", *FIRM_RECORD)
# What a submitter cannot choose.
KIND_FACTS = (*TERM_GROUPS["kind of device"], "country")
OWN_FACTS = (*KIND_FACTS, *OWN_FIRM, *FIRM_RECORD)


def terms_without(left_out: Collection[str]) -> list[str]:
    """The model's terms. Leaving out the product code or specialty also drops its history."""
    dropped = {*left_out, *_pools(*left_out)}
    return [term for terms in TERM_GROUPS.values() for term in terms if term not in dropped]


def describe(record: Record, submissions: DataFrame, links: DataFrame) -> DataFrame:
    """One row per submission, by number, from what was public on its `date_received`."""
    codes = record.product_codes
    given = submissions[SUBMISSION_COLUMNS].sort_values("k_number", ignore_index=True)
    given["clearance_type"] = given.clearance_type.astype("str").str.strip().str.capitalize()
    rows = with_groups(given, codes, record.model_format)
    cited = Citations(record, rows, links)
    inputs = cited.inputs() | histories(record, rows, cited.row, cited.predicate)
    inputs |= zip(FIRM_RECORD, _firm_record(record, rows).T, strict=True)
    unnamed = rows.firm.isna().to_numpy()
    for name in inputs.keys() & NEED_APPLICANT:
        inputs[name] = np.where(unnamed, np.nan, inputs[name])
    return pd.concat([rows, code_facts(rows, codes, BINARY_PREDICTORS), DataFrame(inputs)], axis=1)


def _firm_record(record: Record, rows: DataFrame) -> np.ndarray:
    """Whether the firm had a public recall, and their fading count; unknown if no firm is named."""
    found = np.full((len(rows), 2), np.nan)
    if rows.brand.isna().all() or (events := record.firm_recalls).empty:
        return found
    span = DAYS_PER_YEAR * RECENCY_YEARS
    weights = pd.Series(np.exp(days(events.date_initiated) / span), events.index)
    events = events[["brand"]].assign(
        day=days(events.date_public), total=weights.groupby(events.brand).cumsum()
    )
    asked = DataFrame({"brand": rows.brand, "day": record.history_day(rows.date_received)})
    asked = asked.dropna().sort_values("day")
    known = pd.merge_asof(asked, events, on="day", by="brand", allow_exact_matches=False)
    found[asked.index] = np.c_[
        known.total.notna(), known.total.fillna(0) / np.exp(known.day / span)
    ]
    return found


def linked_devices(record: Record, first: pd.Timestamp, last: pd.Timestamp | None) -> DataFrame:
    """The class I and II devices with a link that were received between these days."""
    codes, devices = record.product_codes, record.devices
    return devices[
        devices.date_received.between(first, last or devices.date_received.max())
        & record.parents.has_any
        & devices.product_code.isin(codes.product_code[codes.device_class.isin([1, 2])])
    ]


def describe_record(
    record: Record, first: pd.Timestamp, last: pd.Timestamp | None = None
) -> DataFrame:
    """Each of the `linked_devices`, as on the day it was received."""
    members = linked_devices(record, first, last)
    rows = describe(record, members, record.links)
    return rows.merge(members[["k_number", "date_public"]], "left")
