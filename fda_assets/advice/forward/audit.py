"""Who bears the advice's errors in the forward test."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward.frequencies import tested
from fda_assets.common.formatting import percent
from fda_assets.common.metrics import share_with_interval
from fda_assets.common.vocabulary import SPECIALTIES

SIZES = {
    0: "no earlier device",
    1: "1 to 9 devices",
    10: "10 to 99 devices",
    100: "100 or more devices",
}
MIN_DEVICES = 100  # a smaller group's rate is mostly chance


def audit(predictions: DataFrame, inputs: DataFrame) -> DataFrame:
    """Over all cutoffs. Where their cohorts overlap, a device counts under the latest."""
    rows = tested(predictions).dropna(subset="decision")[["k_number", "recalled", "decision"]]
    rows = rows.merge(inputs, on="k_number")
    earlier = rows.firm_devices.astype(float)
    dimensions = {
        "all": pd.Series("all", rows.index),
        "specialty": rows.specialty,
        "country": rows.country,
        "firm_size": pd.cut(earlier, [*SIZES, np.inf], right=False, labels=list(SIZES.values())),
        "first_time_applicant": earlier.eq(0).map({True: "yes", False: "no"}).mask(earlier.isna()),
    }
    table = []
    for dimension, labels in dimensions.items():
        groups = rows.groupby(labels.astype("str").fillna("unknown"))
        for name, group in sorted(groups, key=lambda pair: -len(pair[1])):
            unsafe = group.recalled.astype(bool)
            rejected, accepted = group.decision == "reject", group.decision == "accept"
            table.append(
                {"dimension": dimension, "group": name, "devices": len(group)}
                | {"recalled_devices": unsafe.sum()}
                | share_with_interval("reject_safe", rejected[~unsafe])
                | share_with_interval("reject_unsafe", rejected[unsafe])
                | share_with_interval("accept_unsafe", accepted[unsafe])
            )
    return DataFrame(table)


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
