"""The policy under other settings: fitted on the training rows, and tried on the test rows."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np
from pandas import DataFrame

from fda_assets.config.settings import PolicySettings
from fda_assets.policy.solving import solve, solve_ranked, target_columns
from fda_assets.policy.thresholds import decide, objective, rates
from fda_assets.study import paper
from fda_assets.study.policy.fitting import rankings

TARGET_LEVELS = {"L": 0.3, "M": 0.5, "H": 0.7}
WORKLOAD_LEVELS = {"L": 0.4, "M": 0.6, "H": 0.8}
# The paper names three levels of the committee's skill without giving their values.
COMMITTEE_SKILLS = (2, 5, 10)
SLIDERS = {
    "weight": range(1, 10),
    "reject_unsafe": range(1, 9),
    "accept_safe": range(1, 9),
    "workload": range(11),
}


def sweep(
    risks: DataFrame, base: PolicySettings, **levels: Iterable[float]
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """For each combination of the levels, a row for the training rows and one for the test rows."""
    fitting, test = rankings(risks)
    for values in product(*levels.values()):
        targets = base.model_copy(update=dict(zip(levels, values, strict=True)))
        solution = solve_ranked(fitting, targets)
        on_train = {"weight": targets.weight, **target_columns(targets), **vars(solution)}
        on_test = dict(on_train)
        if solution.feasible:
            on_test |= test.rates(*test.cuts(solution.low, solution.high))
            mistakes = on_test["accept_unsafe"], on_test["reject_safe"]
            on_test["objective"] = objective(targets.weight, *mistakes)
        yield on_train, on_test


def sensitivity(risks: DataFrame, base: PolicySettings) -> DataFrame:
    shares = TARGET_LEVELS.values()
    results = sweep(
        risks, base, reject_unsafe=shares, accept_safe=shares, workload=WORKLOAD_LEVELS.values()
    )
    names = map("".join, product(TARGET_LEVELS, TARGET_LEVELS, WORKLOAD_LEVELS))
    rows = [
        row | {"setting": "-".join(name), "split": split} | paper.SENSITIVITY.get((name, split), {})
        for name, pair in zip(names, results, strict=True)
        for split, row in zip(("train", "test"), pair, strict=True)
    ]
    return _with_rejected(DataFrame(rows), risks).sort_values(
        "split", ascending=False, kind="stable"
    )


def workload_sweep(risks: DataFrame, base: PolicySettings) -> DataFrame:
    rows = [test for _, test in sweep(risks, base, workload=_tenths(range(11)))]
    return _with_rejected(DataFrame(rows).assign(split="test"), risks)


def explorer_grid(risks: DataFrame, base: PolicySettings) -> DataFrame:
    levels = {
        name: sorted({*_tenths(steps), getattr(base, name)}) for name, steps in SLIDERS.items()
    }
    return DataFrame(
        train | {f"test_{rate}": test[rate] for rate in paper.RATES}
        for train, test in sweep(risks, base.model_copy(update={"method": "exact"}), **levels)
    )


def committee_miss(risk: np.ndarray, low: float, skill: float) -> np.ndarray:
    """The paper's L(f, k): the chance that a committee clears an unsafe deferred device."""
    return 2 / (1 + np.exp(skill * (risk - low)))


def frontiers(risks: DataFrame, base: PolicySettings) -> DataFrame:
    """Unsafe devices stopped against safe ones rejected, with and without a committee.

    The model alone may take any policy's high threshold as its single one, deferring nothing.
    """
    unsafe = risks.risk[(risks.split == "test") & risks.recalled].to_numpy()
    rows = []
    for _, test in sweep(risks, base, weight=_tenths(range(1, 10)), workload=_tenths(range(9))):
        if not test["feasible"]:
            continue
        low, high = test["low"] or 0.0, np.inf if test["high"] is None else test["high"]
        deferred = unsafe[(unsafe > low) & (unsafe < high)]
        for skill in (0, *COMMITTEE_SKILLS):
            caught = (1 - committee_miss(deferred, low, skill)).sum() / max(len(unsafe), 1)
            name = f"Committee, k = {skill}" if skill else "Model alone"
            unaided = {} if skill else {"workload": 0.0, "max_workload": 0.0}
            rows.append(
                test
                | unaided
                | {"policy": name, "skill": skill, "stopped": test["reject_unsafe"] + caught}
            )
    points = DataFrame(rows).sort_values(
        ["skill", "reject_safe", "stopped"], ascending=[True, True, False], kind="stable"
    )
    best_so_far = points.groupby("skill").stopped.transform(
        lambda s: s.cummax().shift(fill_value=-1)
    )
    return points[points.stopped > best_so_far]


def _tenths(steps: range) -> list[float]:
    return [step / 10 for step in steps]


def _with_rejected(rows: DataFrame, risks: DataFrame) -> DataFrame:
    judged = risks[risks.fits_thresholds | (risks.split == "test")]
    unsafe = rows.split.map(judged.groupby("split").recalled.mean())
    return rows.assign(rejected=unsafe * rows.reject_unsafe + (1 - unsafe) * rows.reject_safe)


def by_specialty(decisions: DataFrame, thresholds: DataFrame, targets: PolicySettings) -> DataFrame:
    """A pair of thresholds for each specialty, against the shared pair."""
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
