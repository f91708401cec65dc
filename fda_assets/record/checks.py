"""What can be wrong with the features. Each function returns the problem, or None."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.recalls import with_assumed_class

MIN_USUAL_RECALLS = 12  # with fewer, a lull could well be chance


def later_recalls(
    features: DataFrame,
    links: DataFrame,
    recall_events: DataFrame,
    known_from: str = "date_initiated",
) -> Measured:
    """Recount the recall predictors from earlier recalls alone, sharing no code with the SQL."""
    rows = features.set_index("k_number")
    pairs = (
        features[["k_number", "date_received"]]
        .merge(links[["k_number", "predicate"]])
        .merge(
            with_assumed_class(recall_events).rename(columns={"k_number": "predicate"}),
            on="predicate",
        )
    )
    pairs = pairs[pairs[known_from] <= pairs.date_received]
    years = (pairs.date_received - pairs.date_initiated).dt.days / DAYS_PER_YEAR
    expected = {
        f"class{grade}_recalls": (pairs.recall_class == grade).groupby(pairs.k_number).sum()
        for grade in (1, 2, 3)
    }
    expected["weighted_recall_score"] = (1 - years / 10).clip(0).groupby(pairs.k_number).mean()
    per_predicate = pairs.groupby(["k_number", "predicate"]).size()
    total, squares = ((per_predicate**p).groupby("k_number").sum() for p in (1, 2))
    n = rows.n_predicates.reindex(total.index)
    expected["recall_variance"] = ((squares - total**2 / n) / (n - 1)).where(n > 1, 0)
    for column, values in expected.items():
        wrong = ~np.isclose(rows[column], values.reindex(rows.index, fill_value=0))
        if wrong.any():
            return Measured(devices_that_disagree=wrong.sum()).failed(
                f"{column} disagrees with the recalls known at receipt for {wrong.sum():,} "
                f"devices, such as {rows.index[wrong][0]}"
            )
    return Measured(devices_that_disagree=0)


def thin_follow_up(study_window: DataFrame, recalls: DataFrame) -> Measured:
    """Months that the source does not cover would pass for months without recalls."""
    end = study_window.follow_up_end.iloc[0]
    starts = recalls.groupby("event_id").date_initiated.min()
    starts = starts[starts <= end]
    if starts.empty:
        return Measured()
    found = Measured()
    yearly = starts.dt.year.value_counts().median()
    for months in (6, 24):  # a small source needs the longer span to show a lull
        usual = yearly * months / 12
        recent = int((starts > end - pd.DateOffset(months=months)).sum())
        found.values[f"share_of_usual_in_{months}_months"] = float(recent / usual)
        if usual >= MIN_USUAL_RECALLS and recent < usual / 3:
            return found.failed(
                f"The {months} months to {end:%Y-%m-%d} hold {recent:,} recalls, against about "
                f"{usual:,.0f} usually. If the source ends earlier, all risks are too low: set "
                "study.follow_up_end"
            )
    return found


def implausible_recall_rate(features: DataFrame) -> str | None:
    rate = features.recalled.mean()
    if 0.02 <= rate <= 0.3:
        return None
    return f"{rate:.1%} of the cohort is recalled, against about 10% in FDA's record"
