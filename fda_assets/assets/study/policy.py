"""From one model's risks to thresholds, decisions and what they achieve."""

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.common.metrics import auc, no_better_than_chance
from fda_assets.config.settings import PolicySettings
from fda_assets.report.charts import policy as charts
from fda_assets.study.policy import fitting, outcomes
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Asset, table_asset, taking
from fda_assets.warehouse.store.schema import flag, integer, real, text

FITS_THRESHOLDS = flag("fits_thresholds", "Whether the thresholds are fitted on this row")


def declare(roster: Roster) -> list[Asset]:
    @table_asset(
        c.K_NUMBER,
        c.SPLIT,
        text("part", "`fit`, `calibration` or `test`"),
        c.RISK,
        real("held_out_risk", "The same, unless `policy.risks` asks for in-sample risks"),
        c.RECALLED,
        FITS_THRESHOLDS,
        key="k_number",
    )
    @taking("features", "splits", *(f"{name}_risks" for name in roster.drivers))
    def risks(*tables: DataFrame, policy__model: str, policy__risks: str) -> DataFrame:
        """One row per cohort device: the risk that drives the policy, out of fold in training."""
        features, splits, *by_model = tables
        chosen = by_model[roster.drivers.index(policy__model)]
        return fitting.driving_risks(chosen, features, splits, policy__risks == "in_sample")

    risks.check(blocking=True)(better_than_chance)
    return [risks]


def better_than_chance(risks: DataFrame) -> Measured:
    """Held-out risks rank recalled devices above the others by more than luck would."""
    return Measured(no_better_than_chance(risks), auc=auc(risks.recalled, risks.held_out_risk))


@table_asset(
    c.MODEL,
    c.WEIGHT,
    *c.TARGETS,
    real("confidence", "The probability with which the targets hold on new devices, if asked"),
    text("method", "`exact` or `nested`"),
    integer("devices", "The training rows that fitted the thresholds"),
    *c.THRESHOLDS,
    real("paper_low", "The paper's low threshold"),
    real("paper_high", "The paper's high threshold"),
    c.OBJECTIVE,
    *c.RATES,
    real("low_bound", "The closed-form bound: the least `low` that accepts enough safe devices"),
    real(
        "high_bound", "The closed-form bound: the greatest `high` that rejects enough unsafe ones"
    ),
    text("theorem_case", "The case of the paper's Theorem 2 that applies"),
    real("nested_gap", "How far the nested search's objective lies above the exact optimum"),
    headline=("low", "high", "reject_unsafe", "reject_safe", "workload"),
)
def thresholds(risks: DataFrame, *, policy: PolicySettings) -> DataFrame:
    """One row: the two thresholds, and their rates on the training rows that fitted them."""
    return fitting.fit_thresholds(risks, policy)


@thresholds.check(blocking=True)
def targets_met(thresholds: DataFrame, risks: DataFrame) -> Measured:
    """The thresholds meet all three targets on the rows that fitted them."""
    return fitting.recount_misses(thresholds, risks)


@table_asset(
    c.K_NUMBER,
    c.SPLIT,
    c.RISK,
    c.DECISION,
    c.RECALLED,
    c.SPECIALTY,
    c.COUNTRY,
    FITS_THRESHOLDS,
    key="k_number",
)
def decisions(risks: DataFrame, thresholds: DataFrame, features: DataFrame) -> DataFrame:
    """One row per cohort device: accept, defer or reject, as advice to a human reviewer."""
    return fitting.decisions(risks, thresholds, features)


@table_asset(
    text("measure", "The figure's name"),
    text("meaning", "The figure in words"),
    real("share", "Its value on the test rows"),
    real("share_low", "The low end of its 95% interval"),
    real("share_high", "The high end of its 95% interval"),
    real(
        "paper_share",
        "Its value in the paper, under its own targets; `recall_rate_fall` is derived",
    ),
    key="measure",
    keep_order=True,
    headline=("share",),
)
def policy_outcomes(decisions: DataFrame, features: DataFrame, *, seed: int) -> DataFrame:
    """What the policy achieves on the test rows, if every deferred device is cleared as it was."""
    return outcomes.headline_outcomes(decisions, features, seed)


decisions.charts += [charts.risk_distributions]
policy_outcomes.charts += [charts.headline_figures]
