"""Who gets which decision, and what the devices that FDA never cleared would change."""

import pandas as pd
from pandas import DataFrame

from fda_assets.study import paper

VARIABLES = (
    "risk",
    "predicate_age_median",
    "predicate_age_newest",
    "predicate_age_oldest",
    "class2_recalls",
    "weighted_recall_score",
    "recall_variance",
)
DEFERRED_GROUPS = {
    "safe, accepted": "not recalled and decision == 'accept'",
    "safe, deferred": "not recalled and decision == 'defer'",
    "unsafe, rejected": "recalled and decision == 'reject'",
    "unsafe, deferred": "recalled and decision == 'defer'",
}
CLEARED_GROUPS = {
    "cleared under the policy": "decision != 'reject'",
    "cleared today": "risk == risk",
}
UNSEEN_SHARE = 0.05  # of submissions are found not substantially equivalent, and are not public
RISK_QUANTILES = (0.6, 0.75, 0.9, 0.95)


def group_means(decisions: DataFrame, features: DataFrame, groups: dict[str, str]) -> DataFrame:
    test = decisions[decisions.split == "test"].merge(features[["k_number", *VARIABLES[1:]]])
    members = {name: test.query(condition) for name, condition in groups.items()}
    return DataFrame(
        {
            "variable": variable,
            "devices_that_are": name,
            "devices": len(rows),
            "mean": rows[variable].mean(),
            "standard_deviation": rows[variable].std(),
            "paper_mean": paper.POSTHOC[name][position],
        }
        for position, variable in enumerate(VARIABLES)
        for name, rows in members.items()
    )


def selection_bias(decisions: DataFrame) -> DataFrame:
    """Add unsafe devices that FDA turned down, drawn from the risks above a quantile.

    These are expected values, so no seed matters. A committee still turns down those that are
    deferred; those that the policy accepts become recalls that today's practice avoids.
    """
    test = decisions[decisions.split == "test"]
    unsafe, added = test.recalled.sum(), UNSEEN_SHARE * len(test)
    caught = (test.recalled & test.decision.eq("reject")).sum()
    rows = []
    for quantile in RISK_QUANTILES:
        pool = decisions.decision[decisions.risk >= decisions.risk.quantile(quantile)]
        accepted, rejected = (added * pool.eq(each).mean() for each in ("accept", "reject"))
        rows.append(
            {
                "risk_quantile": quantile,
                "reject_safe": test.decision[~test.recalled].eq("reject").mean(),
                "reject_unsafe": (caught + rejected) / (unsafe + added),
                "recalls_avoided": (caught - accepted) / unsafe,
                "paper_improvement": paper.SELECTION_BIAS.get(quantile),
            }
        )
    return DataFrame(rows)


def audit(decisions: DataFrame) -> DataFrame:
    test = decisions[decisions.split == "test"]
    is_rejected = test.decision.eq("reject")
    flags = DataFrame(
        {
            "recall_rate": test.recalled,
            "rejected": is_rejected,
            "workload": test.decision.eq("defer"),
            "reject_safe": is_rejected.astype(float).mask(test.recalled),
        }
    )
    parts = []
    for dimension in ("specialty", "country"):
        groups = flags.groupby(test[dimension].fillna("unknown").rename("level"))
        part = groups.mean().assign(devices=groups.size(), dimension=dimension).reset_index()
        parts.append(part.sort_values("devices", ascending=False, kind="stable"))
    return pd.concat(parts)
