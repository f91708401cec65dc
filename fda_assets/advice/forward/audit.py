"""Who bears the advice's errors in the forward test."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward.frequencies import tested
from fda_assets.common.formatting import percent
from fda_assets.common.metrics import wilson_interval
from fda_assets.common.vocabulary import SPECIALTIES

SIZES = {
    0: "no earlier device",
    1: "1 to 9 devices",
    10: "10 to 99 devices",
    100: "100 or more devices",
}
MIN_DEVICES = 100  # a smaller group's rate is mostly chance
MIN_CODE_DEVICES = 20  # enough to show that a product code is rejected whole
LISTED_CODES = 10


def audit(predictions: DataFrame, inputs: DataFrame) -> DataFrame:
    """Over all cutoffs. Where their cohorts overlap, a device counts under the latest."""
    rows = tested(predictions).dropna(subset="decision")[["k_number", "recalled", "decision"]]
    rows = rows.merge(inputs, on="k_number")
    earlier = rows.firm_devices.astype(float)
    dimensions = {
        "all": pd.Series("all", rows.index),
        "specialty": rows.specialty,
        "product_code": rows.product_code,
        "country": rows.country,
        "firm_size": pd.cut(earlier, [*SIZES, np.inf], right=False, labels=list(SIZES.values())),
        "first_time_applicant": earlier.eq(0).map({True: "yes", False: "no"}).mask(earlier.isna()),
    }
    if rows.empty:
        return DataFrame(columns=["dimension", "group", "devices"])
    tables = [burden(rows, labels).assign(dimension=name) for name, labels in dimensions.items()]
    return pd.concat(tables).rename_axis("group").reset_index()


def burden(rows: DataFrame, labels: pd.Series) -> DataFrame:
    """By label, largest group first: the shares of `decision` by `recalled`, with intervals."""
    unsafe = rows.recalled.astype(bool)
    rejected, accepted = rows.decision == "reject", rows.decision == "accept"
    flags = {"devices": True, "recalled_devices": unsafe, "caught": rejected & unsafe}
    flags |= {"wronged": rejected & ~unsafe, "missed": accepted & unsafe}
    counts = DataFrame(flags).groupby(labels.astype("str").fillna("unknown")).sum()
    counts = counts.sort_values("devices", ascending=False, kind="stable")
    table = counts[["devices", "recalled_devices"]]
    for name, (hits, total) in {
        "reject_safe": (counts.wronged, counts.devices - counts.recalled_devices),
        "reject_unsafe": (counts.caught, counts.recalled_devices),
        "accept_unsafe": (counts.missed, counts.recalled_devices),
        "rejected": (counts.caught + counts.wronged, counts.devices),
    }.items():
        known = total.where(total > 0)
        table[name] = hits / known
        table[f"{name}_low"], table[f"{name}_high"] = wilson_interval(hits, known)
    return table


def without_small_codes(table: DataFrame) -> DataFrame:
    """Most product codes have a handful of submissions, whose rates tell a reader nothing."""
    return table[(table.dimension != "product_code") | (table.devices >= MIN_CODE_DEVICES)]


def most_rejected_codes(table: DataFrame) -> DataFrame:
    codes = without_small_codes(table[table.dimension == "product_code"])
    return codes.sort_values("rejected", ascending=False, kind="stable").head(LISTED_CODES)


def largest_disparities(table: DataFrame) -> list[str]:
    """In each dimension, the groups whose safe devices are rejected most and least often."""
    if table.empty:
        return []
    large = table[(table.devices >= MIN_DEVICES) & (table["group"] != "unknown")].dropna(
        subset="reject_safe"
    )
    found = []
    for dimension, groups in large.groupby("dimension"):
        ends = groups.sort_values("reject_safe", kind="stable").iloc[[-1, 0]].to_dict("records")
        names = SPECIALTIES if dimension == "specialty" else {}
        most, least = (
            f"{names.get(each['group'], each['group'])} {percent(each['reject_safe'])} "
            f"({percent(each['reject_safe_low'])} to {percent(each['reject_safe_high'])})"
            for each in ends
        )
        if len(groups) > 1:
            words = f"Safe devices rejected, by {str(dimension).replace('_', ' ')}: {most}, {least}"
            words += f", among known groups of {MIN_DEVICES} devices or more"
            found.append((ends[1]["reject_safe"] - ends[0]["reject_safe"], words))
    return [words for _, words in sorted(found)]
