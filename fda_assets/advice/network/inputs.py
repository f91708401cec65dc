"""The network model's inputs, for the whole record or for one new submission."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.pools import KINDS, POOLS, histories
from fda_assets.advice.network.record import Record, with_groups
from fda_assets.record.predictors import NUMERIC_PREDICTORS, predictors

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
NEED_APPLICANT = (*_pools("firm", "brand"), "firm", "firm_devices", "own_predicates")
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
LOGGED = (*NUMERIC_PREDICTORS, "firm_devices")
NEVER_PROTECTIVE = (*_pools(*POOLS), *PREDICATE_RECALLS, "recall_variance")


def terms_without(left_out: Collection[str]) -> list[str]:
    """The model's terms. Leaving out the product code or specialty also drops its history."""
    dropped = {*left_out, *_pools(*left_out)}
    return [term for terms in TERM_GROUPS.values() for term in terms if term not in dropped]


def describe(record: Record, submissions: DataFrame, links: DataFrame) -> DataFrame:
    """One row per submission that has a link, from what was public on its `date_received`."""
    cited = record.devices[record.devices.k_number.isin(links.predicate.unique())]
    rows = predictors(
        submissions, links, cited, record.product_codes, record.recalls, "date_public"
    )
    own = with_groups(submissions[SUBMISSION_COLUMNS], record.product_codes)
    rows = rows.merge(own[["k_number", "clearance_type", "regulation", "firm", "brand"]], "left")
    row, predicate = (
        pd.Index(rows.k_number).get_indexer(links.k_number),
        record.find(links.predicate),
    )
    order = np.lexsort((predicate, row))
    order = order[row[order] >= 0]
    row, predicate = row[order], predicate[order]
    same_firm = rows.brand.array.take(row) == record.devices.brand.array.take(predicate)
    own_predicates = np.bincount(row, same_firm, len(rows)) / rows.n_predicates
    rows = pd.concat([rows, histories(record, rows, row, predicate)], axis=1)
    rows["own_predicates"] = own_predicates
    rows["clearance_type"] = rows.clearance_type.astype("str").str.strip().str.capitalize()
    rows.loc[rows.firm.isna(), list(NEED_APPLICANT)] = np.nan
    return rows


def describe_record(
    record: Record, first: pd.Timestamp, last: pd.Timestamp | None = None
) -> DataFrame:
    """The class I and II devices with a link, each as on the day it was received."""
    codes, devices = record.product_codes, record.devices
    members = devices[
        devices.date_received.between(first, last or devices.date_received.max())
        & devices.product_code.isin(codes.product_code[codes.device_class.isin([1, 2])])
    ]
    rows = describe(record, members, record.links)
    return rows.merge(members[["k_number", "date_public"]], "left")
