"""The cohort, described as in the paper's Tables 1 and 2 and its figures of recalls over time."""

from collections.abc import Sequence

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.record.predictors import Predictor
from fda_assets.report.charts import description as charts
from fda_assets.study.analyses import description
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import integer, real, text

CHARACTERISTIC = text("characteristic", "The predictor, in words")
PAPER_P_VALUE = text("paper_p_value", "The paper's p-value")


@table_asset(
    CHARACTERISTIC,
    text("level", "Its value; rare countries and product codes are pooled as `other`"),
    integer("not_recalled", "Devices with this level that were not recalled"),
    real("not_recalled_share", "Their share of all devices not recalled"),
    integer("recalled", "Devices with this level that were recalled"),
    real("recalled_share", "Their share of all recalled devices"),
    real("p_value", "The chi-squared test of the whole characteristic against recall"),
    real("paper_not_recalled_share", "The paper's share of devices not recalled"),
    real("paper_recalled_share", "The paper's share of recalled devices"),
    PAPER_P_VALUE,
    key=("characteristic", "level"),
    keep_order=True,
)
def device_characteristics(features: DataFrame, *, predictors: Sequence[Predictor]) -> DataFrame:
    """What kinds of device were recalled, and what kinds were not (the paper's Table 1)."""
    return description.device_characteristics(features, predictors)


@table_asset(
    CHARACTERISTIC,
    real("not_recalled_mean", "The mean among devices not recalled"),
    real("not_recalled_sd", "Its standard deviation among them"),
    real("recalled_mean", "The mean among recalled devices"),
    real("recalled_sd", "Its standard deviation among them"),
    real("p_value", "Welch's t-test of the two means"),
    real("paper_not_recalled_mean", "The paper's mean among devices not recalled"),
    real("paper_not_recalled_sd", "The paper's standard deviation among them"),
    real("paper_recalled_mean", "The paper's mean among recalled devices"),
    real("paper_recalled_sd", "The paper's standard deviation among them"),
    PAPER_P_VALUE,
    key="characteristic",
    keep_order=True,
)
def predicate_characteristics(features: DataFrame, *, predictors: Sequence[Predictor]) -> DataFrame:
    """The predicates of recalled devices, beside those of the rest (the paper's Table 2)."""
    return description.predicate_characteristics(features, predictors)


@table_asset(
    integer("year", "The calendar year"),
    integer("devices", "Cohort devices received in that year"),
    c.RECALLED_DEVICES,
    *c.with_interval(real("recall_rate", "Their share recalled by the end of follow-up")),
    integer("first_recalls", "Cohort devices, of any year, first recalled in that year"),
    real("first_recall_rate", "Their share of those still followed in it and not recalled before"),
    key="year",
)
def recall_rate_by_year(features: DataFrame, study_window: DataFrame) -> DataFrame:
    """Recalls by year. Recent devices have had less time to be recalled, so their rate is lower."""
    return description.recalls_by_year(features, study_window.follow_up_end.iloc[0])


@table_asset(
    integer("year", "The year after receipt: 1 is the first"),
    integer("recalled_devices", "Devices first recalled in that year"),
    real("share", "Their share of all recalled devices"),
    real("cumulative_share", "The share first recalled in that year or sooner"),
    real("paper_cumulative_share", "The paper's cumulative share"),
    key="year",
)
def time_to_recall(features: DataFrame) -> DataFrame:
    """How long after receipt the first recall came, among the recalls seen so far."""
    return description.time_to_recall(features)


recall_rate_by_year.charts += [charts.yearly_recall_rates]
time_to_recall.charts += [charts.years_to_recall]
