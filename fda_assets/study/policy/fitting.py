"""The study's policy: which risks drive it, its thresholds, and the decisions that follow."""

from dataclasses import asdict

from pandas import DataFrame

from fda_assets.common.errors import InfeasibleError
from fda_assets.common.measured import Measured
from fda_assets.config.settings import PolicySettings
from fda_assets.policy import search
from fda_assets.policy.quotas import quotas
from fda_assets.policy.ranking import RiskRanking
from fda_assets.policy.solving import CASES, solve_ranked, target_columns
from fda_assets.policy.thresholds import decide, missed_targets, rates
from fda_assets.study import paper


def driving_risks(
    model_risks: DataFrame, features: DataFrame, splits: DataFrame, in_sample: bool
) -> DataFrame:
    rows = features[["k_number", "recalled"]].merge(splits).merge(model_risks)
    fitting_part = "calibration" if rows.part.eq("calibration").any() else "fit"
    return rows.assign(
        held_out_risk=rows.risk,
        risk=rows.fitted_risk if in_sample else rows.risk,
        fits_thresholds=rows.part == fitting_part,
    )


def rankings(risks: DataFrame) -> tuple[RiskRanking, RiskRanking]:
    """The rows that fit the thresholds, and the test rows."""
    fitting, test = risks[risks.fits_thresholds], risks[risks.split == "test"]
    return RiskRanking(fitting.risk, fitting.recalled), RiskRanking(test.risk, test.recalled)


def fit_thresholds(risks: DataFrame, targets: PolicySettings) -> DataFrame:
    ranking, _ = rankings(risks)
    by_method = {
        method: solve_ranked(ranking, targets.model_copy(update={"method": method}))
        for method in ("exact", "nested")
    }
    solution = by_method[targets.method]
    if not solution.feasible:
        raise InfeasibleError(solution.refusal)
    bounds = ranking.thresholds(*search.loosest_cuts(ranking, quotas(ranking, targets)))
    row = targets.model_dump(include={"model", "weight", "method", "confidence"}) | asdict(solution)
    row |= target_columns(targets) | paper.THRESHOLDS
    row |= dict(zip(("low_bound", "high_bound"), bounds, strict=True))
    row["theorem_case"] = f"({solution.case}) {CASES[solution.case]}"
    row["nested_gap"] = by_method["nested"].objective - by_method["exact"].objective
    return DataFrame([row | {"devices": ranking.total}])


def recount_misses(thresholds: DataFrame, risks: DataFrame) -> Measured:
    """Recount from the stored thresholds, without the solver's cuts."""
    row, fitting = thresholds.iloc[0], risks[risks.fits_thresholds]
    got = rates(fitting.risk, fitting.recalled, row.low, row.high)
    targets = row.min_reject_unsafe, row.min_accept_safe, row.max_workload
    return Measured(missed_targets(got, row.low, row.high, *targets), **got)


def decisions(risks: DataFrame, thresholds: DataFrame, features: DataFrame) -> DataFrame:
    row = thresholds.iloc[0]
    rows = risks.merge(features[["k_number", "specialty", "country"]])
    return rows.assign(decision=decide(rows.risk, row.low, row.high))
