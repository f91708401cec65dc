"""The policy under other settings, in other groups, and against a model that decides alone."""

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.assets.study.costs import ANNUAL
from fda_assets.config.settings import PolicySettings
from fda_assets.report.charts import policy as charts
from fda_assets.study.costs.savings import savings_at
from fda_assets.study.policy import posthoc, sweeps
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import integer, real, text

GROUP_MEANS = (
    text("variable", "The risk or a predictor"),
    text("devices_that_are", "The group of test devices"),
    c.DEVICES,
    real("mean", "The variable's mean in the group"),
    real("standard_deviation", "Its standard deviation"),
    real("paper_mean", "The mean in the paper"),
)


@table_asset(
    c.SPLIT,
    text("setting", "The three targets, each low, medium or high"),
    *c.TARGETS,
    c.FEASIBLE,
    *c.THRESHOLDS,
    c.OBJECTIVE,
    *c.RATES,
    c.REJECTED,
    *c.prefixed("paper_", "in the paper", *c.RATES),
    key=("split", "setting"),
    keep_order=True,
)
def policy_sensitivity(risks: DataFrame, *, policy: PolicySettings) -> DataFrame:
    """The paper's 27 settings: thresholds fitted on the training rows, and their rates on both."""
    return sweeps.sensitivity(risks, policy)


@table_asset(c.TARGETS[2], *c.THRESHOLDS, *c.RATES, c.REJECTED, key="max_workload")
def workload_sweep(risks: DataFrame, *, policy: PolicySettings) -> DataFrame:
    """The policy on the test rows as the workload allowed grows from none (the model alone)."""
    return sweeps.workload_sweep(risks, policy)


@table_asset(
    text("policy", "The model alone, or with a committee of skill k"),
    c.WEIGHT,
    c.TARGETS[2],
    c.WORKLOAD,
    c.REJECT_SAFE,
    c.REJECT_UNSAFE,
    real("stopped", "The share of unsafe devices stopped by the policy or the committee"),
)
def policy_frontiers(risks: DataFrame, *, policy: PolicySettings) -> DataFrame:
    """The Pareto-efficient policies on the test rows, under an assumed model of the committee."""
    return sweeps.frontiers(risks, policy)


@table_asset(
    real("risk_quantile", "The added devices' risks lie above this quantile"),
    c.REJECT_SAFE,
    c.REJECT_UNSAFE,
    real("recalls_avoided", "The net share of today's recalls avoided"),
    real(
        "paper_improvement", "The paper's recall rate improvement, whose formula it does not state"
    ),
    key="risk_quantile",
)
def selection_bias(decisions: DataFrame) -> DataFrame:
    """The test rows with 5% more unsafe devices, which stand for those that FDA never cleared."""
    return posthoc.selection_bias(decisions)


@table_asset(*GROUP_MEANS)
def posthoc_deferred(decisions: DataFrame, features: DataFrame) -> DataFrame:
    """Deferred test devices beside those decided correctly; the deferred should lie in between."""
    return posthoc.group_means(decisions, features, posthoc.DEFERRED_GROUPS)


@table_asset(*GROUP_MEANS)
def posthoc_cleared(decisions: DataFrame, features: DataFrame) -> DataFrame:
    """The test devices that the policy would clear, beside all that were cleared."""
    return posthoc.group_means(decisions, features, posthoc.CLEARED_GROUPS)


@table_asset(
    c.SPECIALTY,
    text("basis", "Whether it has its own thresholds, or why it uses the shared pair"),
    integer("training_recalls", "Recalled devices among its rows that fit thresholds"),
    *c.THRESHOLDS,
    integer("devices", "Its test devices"),
    c.OBJECTIVE,
    *c.prefixed("shared_", "under the shared pair", c.OBJECTIVE),
    *c.RATES,
    *c.prefixed("shared_", "under the shared pair", *c.RATES),
    key="specialty",
    keep_order=True,
)
def specialty_thresholds(
    decisions: DataFrame, thresholds: DataFrame, *, policy: PolicySettings
) -> DataFrame:
    """Each specialty's own thresholds against the shared pair on test; a lower objective wins."""
    return sweeps.by_specialty(decisions, thresholds, policy)


@table_asset(
    text("dimension", "`specialty` or `country`"),
    text("level", "The specialty or country"),
    c.DEVICES,
    real("recall_rate", "The share that was recalled"),
    c.REJECTED,
    c.WORKLOAD,
    c.REJECT_SAFE,
    key=("dimension", "level"),
    keep_order=True,
)
def policy_audit(decisions: DataFrame) -> DataFrame:
    """How often test devices are rejected and deferred, by specialty and country."""
    return posthoc.audit(decisions)


@table_asset(
    c.WEIGHT,
    *c.TARGETS,
    c.FEASIBLE,
    *c.THRESHOLDS,
    *c.RATES,
    *c.prefixed("test_", "on the test rows", *c.RATES),
    real("units", "The recalled units avoided on the test rows"),
    real("unknown_quantity_share", "The share of the avoided recalls whose quantity is unknown"),
    *ANNUAL,
    key=("weight", "min_reject_unsafe", "min_accept_safe", "max_workload"),
)
def policy_grid(
    risks: DataFrame, device_savings: DataFrame, *, policy: PolicySettings
) -> DataFrame:
    """The exact solution for each choice that the report's explorer offers."""
    grid = sweeps.explorer_grid(risks, policy)
    return grid.join(savings_at(grid.high.astype(float), device_savings).drop(columns="high"))


policy_sensitivity.charts += [charts.targets_on_test]
workload_sweep.charts += [charts.workload_trade_off]
policy_frontiers.charts += [charts.committee_model, charts.pareto_frontiers]
selection_bias.charts += [charts.unseen_devices]
policy_audit.charts += [charts.burden_by_specialty]
