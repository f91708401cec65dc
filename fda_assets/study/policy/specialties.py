"""A pair of thresholds for each specialty, compared with the shared pair on the test rows."""

from typing import Any

import numpy as np
from pandas import DataFrame

from fda_assets.config.settings import PolicySettings
from fda_assets.policy.solving import solve
from fda_assets.policy.thresholds import decide, objective, rates


def by_specialty(decisions: DataFrame, thresholds: DataFrame, targets: PolicySettings) -> DataFrame:
    shared = thresholds.iloc[0]
    decisions = decisions.assign(own=decisions.decision)
    rows = []
    for name, group in decisions.groupby(decisions.specialty.fillna("unknown")):
        fitting = group[group.fits_thresholds]
        low, high, basis = shared.low, shared.high, "shared: too few recalls"
        if fitting.recalled.sum() >= targets.min_specialty_recalls:
            solution = solve(fitting.risk, fitting.recalled, targets)
            basis = "own" if solution.feasible else "shared: targets out of reach"
            if solution.feasible:
                low, high = solution.low, solution.high
        decisions.loc[group.index, "own"] = decide(group.risk, low, high)
        row = {"specialty": name, "basis": basis, "low": low, "high": high}
        rows.append(row | _compared(decisions.loc[group.index], targets.weight))
    return DataFrame([{"specialty": "all"} | _compared(decisions, targets.weight), *rows])


def _compared(group: DataFrame, weight: float) -> dict[str, Any]:
    test = group[group.split == "test"]
    row = {"training_recalls": (group.recalled & group.fits_thresholds).sum(), "devices": len(test)}
    for prefix, decision in (("", test.own), ("shared_", test.decision)):
        side = np.select([decision == "accept", decision == "reject"], [-1, 1], 0)
        got = rates(side, test.recalled, -1, 1)
        if test.recalled.nunique() == 2:  # else half of the objective is missing
            got["objective"] = objective(weight, got["accept_unsafe"], got["reject_safe"])
        row |= {prefix + name: value for name, value in got.items()}
    return row
