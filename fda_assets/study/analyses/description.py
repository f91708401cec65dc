"""The cohort in numbers: recalled devices beside the rest, and when recalls happen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.common.metrics import wilson_interval
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.predictors import Predictor
from fda_assets.study import paper
from fda_assets.study.models.encoding import DeviceArrays, Encoder, level_label

WORDS = {"device_class": {1: "I", 2: "II"}}
YES_OR_NO = {0: "no", 1: "yes"}


def device_characteristics(features: DataFrame, predictors: Sequence[Predictor]) -> DataFrame:
    """Counts by level and outcome, with a chi-squared test per characteristic."""
    sample = DeviceArrays.of(features, (), predictors)
    encoder = Encoder(sample)
    levels = {
        name: Series(category.names[encoder.levels(sample, name)], features.index)
        for name, category in sample.categories.items()
    }
    for name in (each.name for each in predictors if each.kind == "flag"):
        words = features[name].astype(float).map(WORDS.get(name, YES_OR_NO))
        levels[name] = words.astype("str").fillna("unknown")
    order = dict.fromkeys([*paper.LEVEL_COUNTS, *levels])
    return pd.concat(
        _counts(name, levels[name], features.recalled).assign(characteristic=sample.labels[name])
        for name in order
    )


def _counts(name: str, levels: Series, recalled: Series) -> DataFrame:
    from scipy import stats

    counts = pd.crosstab(levels, recalled).set_axis(["not_recalled", "recalled"], axis=1)
    counts = counts.sort_values("recalled", ascending=False, kind="stable")
    theirs = DataFrame(paper.LEVEL_COUNTS.get(name, {}), index=counts.columns).T / list(
        paper.COHORT
    )
    return (
        counts.join((counts / counts.sum()).add_suffix("_share"))
        .join(theirs.add_prefix("paper_").add_suffix("_share"))
        .assign(
            level=[level_label(name, level) for level in counts.index],
            p_value=stats.chi2_contingency(counts).pvalue if len(counts) > 1 else np.nan,
            paper_p_value=paper.P_VALUES.get(name),
        )
    )


def predicate_characteristics(features: DataFrame, predictors: Sequence[Predictor]) -> DataFrame:
    """Means by outcome, with Welch's t-test."""
    from scipy import stats

    moments = ("not_recalled_mean", "not_recalled_sd", "recalled_mean", "recalled_sd")
    rows = []
    for name, label in ((each.name, each.label) for each in predictors if each.kind == "number"):
        safe, unsafe = features[name][~features.recalled], features[name][features.recalled]
        ours = (safe.mean(), safe.std(), unsafe.mean(), unsafe.std())
        test = stats.ttest_ind_from_stats(
            *ours[:2], safe.count(), *ours[2:], unsafe.count(), equal_var=False
        )
        rows.append(
            {
                "characteristic": label,
                **dict(zip(moments, ours, strict=True)),
                "p_value": test.pvalue,
                **{
                    f"paper_{m}": v
                    for m, v in zip(moments, paper.MOMENTS.get(name, ()), strict=False)
                },
                "paper_p_value": paper.P_VALUES.get(name),
            }
        )
    return DataFrame(rows)


def recalls_by_year(features: DataFrame, follow_up_end: pd.Timestamp) -> DataFrame:
    """By year of receipt, the share ever recalled; by calendar year, the share first recalled."""
    received = features.date_received.dt.year
    years = pd.RangeIndex(received.min(), follow_up_end.year + 1, name="year")
    days = pd.to_timedelta((features.years_observed * DAYS_PER_YEAR).round(), unit="D")
    last_observed = (features.date_received + days).clip(upper=follow_up_end).dt.year

    def per_year(of: Series) -> Series:
        return of.value_counts().reindex(years, fill_value=0)

    devices, recalled = per_year(received), per_year(received[features.recalled])
    first_recalls, leaving = per_year(last_observed[features.recalled]), per_year(last_observed)
    at_risk = devices.cumsum() - leaving.cumsum() + leaving
    low, high = wilson_interval(recalled, devices.where(devices > 0))
    return DataFrame(
        {
            "devices": devices,
            "recalled_devices": recalled,
            "recall_rate": recalled / devices,
            "recall_rate_low": low,
            "recall_rate_high": high,
            "first_recalls": first_recalls,
            "first_recall_rate": first_recalls / at_risk,
        }
    ).reset_index()


def time_to_recall(features: DataFrame) -> DataFrame:
    years = np.ceil(features.years_observed[features.recalled]).astype(int)
    counts = years.value_counts().reindex(range(1, years.max() + 1), fill_value=0)
    return DataFrame(
        {
            "recalled_devices": counts,
            "share": counts / counts.sum(),
            "cumulative_share": counts.cumsum() / counts.sum(),
            "paper_cumulative_share": counts.index.map(paper.RECALLS_WITHIN_YEARS),
        }
    ).reset_index(names="year")
