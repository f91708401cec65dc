"""A scenario's one row: the study's own steps, on another outcome or population."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.common.errors import InfeasibleError
from fda_assets.common.metrics import central_95, no_better_than_chance
from fda_assets.config.settings import CostSettings, PolicySettings, Scenario
from fda_assets.policy.solving import solve, target_columns
from fda_assets.record import split
from fda_assets.record.cohort import TooFewRecallsError, require_both_outcomes
from fda_assets.study import outcome
from fda_assets.study.analyses.evaluation import MIN_PER_OUTCOME, held_out_auc
from fda_assets.study.costs import estimate, prices, units, valuation
from fda_assets.study.policy import fitting, outcomes

BASE = "base"
RATES = (
    *("reject_unsafe", "reject_safe", "accept_safe", "accept_unsafe"),
    *("workload", "rejected", "recall_rate_fall"),
)
SAVINGS = [
    "annual_usd",
    "annual_low_usd",
    "annual_high_usd",
    "annual_units",
    "largest_share",
    "unknown_quantity_share",
    "price_basis",
]
THRESHOLD_RESAMPLES = 200
Row = dict[str, Any]


@dataclass(frozen=True)
class Shared:
    """What every scenario has in common with the study."""

    cohort: DataFrame  # all of it, with its predictors
    splits: DataFrame
    test_share: float
    recall_events: DataFrame
    recall_products: DataFrame
    end: pd.Timestamp
    prices: DataFrame
    crosswalk: DataFrame
    costs: CostSettings
    seed: int


def run(
    scenario: Scenario,
    shared: Shared,
    model_risks: Callable[[DataFrame], tuple[DataFrame, str | None]],
) -> Row:
    """`model_risks` takes features with their `part`, and gives risks and the tuned parameters."""
    row = outcome.summary(scenario, shared.cohort, shared.recall_events, shared.end)
    try:
        features = outcome.narrowed(scenario, shared.cohort, shared.recall_events, shared.end)
        require_both_outcomes(features)
        splits = _splits(scenario, features, shared)
        scored, row["parameters"] = model_risks(features.merge(splits, on="k_number"))
        risks = fitting.driving_risks(scored, features, splits, scenario.risks == "in_sample")
        row |= ranking_figures(risks, shared.seed)
        thresholds = fitting.fit_thresholds(risks, scenario)
    except (TooFewRecallsError, InfeasibleError) as error:
        return row | asked_of(scenario) | {"problem": str(error)}
    decisions = fitting.decisions(risks, thresholds, features)
    rates = outcomes.headline_outcomes(decisions, features, shared.seed)
    high = thresholds.high.astype(float).iloc[0]
    savings = _savings(scenario, features, risks, high, row["population_share"], shared)
    return row | policy_figures(scenario, risks, thresholds, rates, savings, shared.seed)


def asked_of(policy: PolicySettings) -> Row:
    return {"model": policy.model, "weight": policy.weight, **target_columns(policy)}


def ranking_figures(risks: DataFrame, seed: int) -> Row:
    test = risks[risks.split == "test"]
    counts = {"test_devices": len(test), "test_recalled": int(test.recalled.sum())}
    return counts | held_out_auc(test.recalled, test.risk, seed)


def policy_figures(
    policy: PolicySettings,
    risks: DataFrame,
    thresholds: DataFrame,
    policy_outcomes: DataFrame,
    savings_estimate: DataFrame,
    seed: int,
) -> Row:
    row = asked_of(policy) | thresholds[["low", "high"]].iloc[0].to_dict()
    rates, savings = policy_outcomes.set_index("measure"), savings_estimate.iloc[0]
    for end in ("", "_low", "_high"):
        row |= {f"{name}{end}": rates[f"share{end}"][name] for name in RATES}
    row |= _threshold_intervals(policy, risks, seed) | savings[SAVINGS].to_dict()
    return row | {"note": _cautions(risks)}


def _splits(scenario: Scenario, features: DataFrame, shared: Shared) -> DataFrame:
    """A device keeps its side in the study. One outside the study's cohort gets it by its hash."""
    by_hash = split.hashed_into_test(features, shared.test_share, shared.seed)
    in_study = features.k_number.map(shared.splits.set_index("k_number").split)
    is_test = np.where(in_study.isna(), by_hash, in_study == "test")
    kept_back = scenario.calibration_share if scenario.confidence else 0
    splits = split.parts(features, is_test, kept_back, shared.seed)
    for part, recalled in features.recalled.groupby(splits.part):
        if recalled.nunique() < 2:
            raise TooFewRecallsError(
                f"Too few recalls: the {part} devices lack one of the outcomes"
            )
    return splits


def _savings(
    scenario: Scenario,
    features: DataFrame,
    risks: DataFrame,
    high: float,
    population_share: float,
    shared: Shared,
) -> DataFrame:
    counted = outcome.counted_recalls(scenario, shared.recall_events, features, shared.end)
    of_events = shared.recall_products[shared.recall_products.event_id.isin(counted.event_id)]
    products = units.product_units(of_events, shared.end).merge(counted[units.RECALL])
    priced = shared.prices, shared.crosswalk, shared.costs
    costs = valuation.recall_costs(products, features, prices.code_prices(*priced))
    costs = costs.sort_values([*units.RECALL, "item"])  # as the study's table is stored
    basis = prices.usable_prices(*priced)[1:]
    return estimate.yearly(costs, risks, high, population_share, basis, shared.costs, shared.seed)


def _threshold_intervals(policy: PolicySettings, risks: DataFrame, seed: int) -> Row:
    """Resamples the rows that fit the thresholds, with the model held fixed."""
    rows = risks.loc[risks.fits_thresholds, ["risk", "recalled"]]
    exact, random = policy.model_copy(update={"method": "exact"}), np.random.default_rng(seed)
    draws = (
        rows.sample(frac=1, replace=True, random_state=random) for _ in range(THRESHOLD_RESAMPLES)
    )
    solutions = [solve(each.risk, each.recalled, exact) for each in draws]
    intervals: Row = {}
    for name in ("low", "high"):
        values = Series([getattr(each, name) for each in solutions], dtype=float).dropna()
        if len(values):
            intervals[f"{name}_low"], intervals[f"{name}_high"] = central_95(values)
    return intervals


def _cautions(risks: DataFrame) -> str | None:
    cautions = []
    if (tested := risks.recalled[risks.split == "test"].sum()) < MIN_PER_OUTCOME:
        cautions.append(f"Only {tested} of the test devices have the outcome.")
    if no_better_than_chance(risks):
        cautions.append("The model ranks devices no better than chance would.")
    return " ".join(cautions) or None
