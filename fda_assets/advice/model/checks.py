"""What makes a fitted network model unfit to advise. Each function returns the problem, or None."""

from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.common.metrics import auc, no_better_than_chance
from fda_assets.config.settings import PolicySettings
from fda_assets.policy.thresholds import missed_targets


def ranks_like_chance(held_out: DataFrame) -> Measured:
    """Ranks are taken within a year, since older devices have had longer to be recalled."""
    reached = {}
    for variant, rows in held_out.groupby("variant"):
        years = rows.groupby(rows.date_received.dt.year).held_out_risk
        ranks = (years.rank() - 0.5) / years.transform("size")
        reached[f"auc {variant}"] = auc(rows.recalled, ranks)
        if problem := no_better_than_chance(rows.assign(held_out_risk=ranks)):
            return Measured(f"{problem} (the network model, {variant})", **reached)
    return Measured(**reached)


def unsound_thresholds(thresholds: DataFrame, policy: PolicySettings) -> str | None:
    targets = policy.reject_unsafe, policy.accept_safe, policy.workload
    for row in thresholds[thresholds.feasible].to_dict("records"):
        if problem := missed_targets(row, row["low"], row["high"], *targets):
            return f"{problem} ({row['variant']})"
        if row["max_reviews"] is not None and row["reviews"] > row["max_reviews"]:
            return f"reviews is {row['reviews']:.4f}, which is over its limit ({row['variant']})"
    return None
