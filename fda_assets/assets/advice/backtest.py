"""The forward test: the network model frozen in earlier years, on the submissions that followed."""

from functools import partial
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward import audit, decisions, evaluation, frequencies
from fda_assets.advice.model.rules import Aims
from fda_assets.assets import columns as c
from fda_assets.assets.advice.network import REVIEWS, SAMPLE
from fda_assets.common.measured import Measured
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import (
    AdviceSettings,
    BacktestSettings,
    ModelSettings,
    PolicySettings,
)
from fda_assets.record.adverse_events import covered_months
from fda_assets.record.graph import Record
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import flag, integer, real, text

MODEL = text("model", "`network`, or `paper` (the study's gradient boosting) while the study is on")


@table_asset(c.CUTOFF, MODEL, *SAMPLE, key=("cutoff", "model", "variant", "part", "k_number"))
def backtest_samples(
    network_features: DataFrame,
    devices: DataFrame,
    product_codes: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    recall_products: DataFrame,
    study_window: DataFrame,
    *,
    backtest: BacktestSettings,
    model: ModelSettings,
    study__enabled: bool,
    seed: int,
    workers: Workers,
) -> DataFrame:
    """Each cutoff's risks before any rule: what one is fitted on, and what it is tested on."""
    from fda_assets.advice.forward.backtest import periods, samples

    paper = None
    if study__enabled:
        from fda_assets.study.models.tuning import yardstick

        paper = partial(yardstick, settings=model, seed=seed)
    found = list(periods(network_features, recall_events, study_window, backtest))
    tables = devices, product_codes, predicate_links, recall_events
    record = Record(*tables, study_window.follow_up_end.iloc[0], backtest, recall_products)
    predict = partial(samples, record=record, yardstick=paper, leave_out=model.leave_out, seed=seed)
    parts = workers.for_rows(len(network_features)).map(predict, found, "Backtest")
    return pd.concat(parts or [DataFrame()])


@table_asset(
    c.K_NUMBER,
    MODEL,
    c.CUTOFF,
    c.RISK,
    c.DECISION,
    flag("recalled", "Whether it was recalled within three years; null until they have passed"),
    key=("cutoff", "model", "k_number"),
)
def backtest_predictions(
    backtest_samples: DataFrame, *, policy: PolicySettings, advice: AdviceSettings
) -> DataFrame:
    """One row per cutoff, model and device received in the three years after the cutoff."""
    return decisions.predictions(backtest_samples, Aims(policy, advice))


@table_asset(
    real("risk_from", "The band's least risk"),
    real("risk_to", "The risk at which the next band begins"),
    c.DEVICES,
    c.RECALLED_DEVICES,
    *c.with_interval(real("recall_rate", "The share of them recalled within three years")),
    key="risk_from",
)
def backtest_frequencies(backtest_predictions: DataFrame) -> DataFrame:
    """How often the forward test's devices were recalled, by risk: what stands beside each risk."""
    return frequencies.bands(backtest_predictions)


@table_asset(
    c.CUTOFF,
    text("feature_group", "A group of the network model's inputs"),
    real("auc_alone", "The AUC on later submissions of a model with this group alone"),
    real("auc_without", "The AUC of a model with all the other groups"),
    real("auc_added", "The whole model's AUC less `auc_without`"),
    key=("cutoff", "feature_group"),
    keep_order=True,
)
def backtest_feature_groups(
    network_features: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    *,
    backtest: BacktestSettings,
    model__leave_out: tuple[str, ...],
    workers: Workers,
) -> DataFrame:
    """What each group of inputs adds to the network model on later submissions."""
    from fda_assets.advice.forward.backtest import group_gains, periods

    found = list(periods(network_features, recall_events, study_window, backtest))
    measure = partial(group_gains, leave_out=model__leave_out)
    gains = workers.for_rows(len(network_features)).map(measure, found, "Feature groups")
    return pd.concat(gains or [DataFrame()])


@table_asset(
    c.CUTOFF,
    integer("devices", "The later devices received while the source's reports were current"),
    integer("with_reports", "Those with a public report on any predicate at receipt"),
    real("auc", "The AUC on them of the network model, which uses no reports"),
    real("auc_with_reports", "That of one that also learns from the predicates' reports"),
    *c.with_interval(real("auc_gain", "The paired difference")),
    key="cutoff",
    headline=("auc_gain",),
)
def backtest_adverse_events(
    network_features: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    adverse_event_counts: DataFrame,
    adverse_event_coverage: DataFrame,
    adverse_event_tally: DataFrame,
    devices: DataFrame,
    *,
    backtest: BacktestSettings,
    model__leave_out: tuple[str, ...],
) -> DataFrame:
    """What the predicates' adverse event reports would add, at each cutoff that they cover."""
    from fda_assets.advice.forward.adverse_events import gain, with_reports
    from fda_assets.advice.forward.backtest import periods

    if adverse_event_counts.empty:
        return DataFrame()
    known = adverse_event_coverage.iloc[0]
    reports = adverse_event_tally[adverse_event_tally.month <= known.last_month]
    missing_years = None if pd.isna(known.missing_years) else known.missing_years
    covered = covered_months(reports.set_index("month").reports, len(devices), missing_years)
    rows = with_reports(network_features, predicate_links, adverse_event_counts, covered)
    found = periods(rows, recall_events, study_window, backtest)
    return pd.concat([gain(each, model__leave_out) for each in found] or [DataFrame()])


@table_asset(
    c.CUTOFF,
    c.MODEL,
    c.DEVICES,
    real("auc", "The AUC for a recall within three years of receipt"),
    real("auc_low", "The lower end of its 95% interval (DeLong)"),
    real("auc_high", "The upper end of that interval"),
    real("auc_gain", "The network model's AUC less that of the paper's model"),
    real("auc_gain_low", "The lower end of the gain's paired 95% interval"),
    real("auc_gain_high", "The upper end of that interval"),
    real("caught_share", "The share of recalled devices caught at 9.7% false rejections"),
    real("predicted_recalls", "The sum of the risks; the paper's model has no three-year horizon"),
    integer("observed_recalls", "The devices recalled within three years"),
    real("reject_unsafe", "The share of recalled devices that the frozen thresholds rejected"),
    real("accept_safe", "The share of the other devices that they accepted"),
    real("accept_unsafe", "The share of recalled devices that they accepted"),
    real("reject_safe", "The share of the other devices that they rejected"),
    real("workload", "The share of all devices that they deferred"),
    REVIEWS,
    *c.with_interval(real("auc_within_code", "The AUC over pairs of one product code")),
    *c.with_interval(
        real("auc_plain", "The AUC of the product code's past recall rate alone"),
        real("auc_over_plain", "`auc` less `auc_plain`, paired"),
        real("auc_design", "The AUC for a design-related recall against none; null for under 20"),
        real("auc_class1", "The AUC for a Class I recall against none; null for under 20"),
    ),
    integer("design_recalls", "The devices with a recall known to be for design in three years"),
    integer("class1_recalls", "The devices with a recall known to be of Class I in three years"),
    key=("cutoff", "model"),
    keep_order=True,
    headline=("auc",),
)
def backtest_performance(
    backtest_predictions: DataFrame, network_features: DataFrame, recall_events: DataFrame
) -> DataFrame:
    """One row per cutoff and model: how it did on the submissions of the next three years."""
    return evaluation.performance(backtest_predictions, network_features, recall_events)


@backtest_performance.check(blocking=False)
def every_cutoff_tested(
    backtest_performance: DataFrame, study_window: DataFrame, *, backtest__cutoffs: tuple[int, ...]
) -> Measured:
    """The record is long enough for a backtest at each cutoff."""
    data_date = study_window.follow_up_end.iloc[0]
    return Measured(
        evaluation.untested_cutoffs(backtest_performance, backtest__cutoffs, data_date),
        cutoffs_tested=backtest_performance.cutoff.nunique(),
    )


@backtest_performance.check(blocking=False)
def network_beats_chance(backtest_performance: DataFrame) -> Measured:
    """At its newest cutoff, the network model's AUC is above 0.5 with 95% confidence."""
    newest = backtest_performance.query("model == 'network'").nlargest(1, "cutoff")
    return Measured(
        evaluation.no_better_than_chance(backtest_performance), **newest[["auc", "auc_low"]].max()
    )


@backtest_performance.chart
def forward_auc(backtest_performance: DataFrame) -> Any:
    """Each model's AUC on later submissions, with 95% intervals; 0.5 is chance."""
    from fda_assets.report.charts import forward

    return forward.auc_by_cutoff(backtest_performance)


@table_asset(
    c.CUTOFF,
    c.MODEL,
    integer("tenth", "The tenth of the devices by risk, from 1 (lowest) to 10"),
    c.DEVICES,
    real("mean_risk", "Their mean predicted risk"),
    real("recall_rate", "The share of them recalled within three years"),
    key=("cutoff", "model", "tenth"),
)
def backtest_calibration(backtest_predictions: DataFrame) -> DataFrame:
    """Predicted against observed recalls on later submissions, by tenth of risk."""
    return evaluation.calibration(backtest_predictions)


@backtest_calibration.chart
def forward_calibration(backtest_calibration: DataFrame) -> Any:
    """The network model's risks against later recalls; below the line, it overstated them."""
    from fda_assets.report.charts import forward

    return forward.calibration(backtest_calibration)


@table_asset(
    text(
        "dimension",
        "`all`, `specialty`, `product_code`, `country`, `firm_size` or `first_time_applicant`",
    ),
    text("group", "The group; a firm's size is its earlier devices on record"),
    c.DEVICES,
    c.RECALLED_DEVICES,
    *c.with_interval(c.REJECT_SAFE, c.REJECT_UNSAFE, c.RATES[2], c.REJECTED),
    key=("dimension", "group"),
    keep_order=True,
)
def advice_audit(backtest_predictions: DataFrame, network_features: DataFrame) -> DataFrame:
    """Who bears the errors: the forward test's rates in each group, over all its cutoffs."""
    return audit.audit(backtest_predictions, network_features)
