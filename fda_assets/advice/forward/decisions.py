"""The forward test of any rule: fitted on each cutoff's past, and applied to what followed."""

from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward.audit import MIN_CODE_DEVICES, burden
from fda_assets.advice.forward.frequencies import tested
from fda_assets.advice.model.rules import LATER, PAST, Aims, Samples
from fda_assets.advice.model.variants import ruled
from fda_assets.common.metrics import share_with_interval
from fda_assets.policy.solving import solve
from fda_assets.policy.thresholds import decide

KEPT = ["k_number", "model", "cutoff", "product_code", "specialty", "recalled"]


class ForwardTest:
    """Nothing is refitted but the thresholds, so a rule is tested in milliseconds."""

    def __init__(self, samples: DataFrame) -> None:
        rows = samples[samples.model == "network"]
        later = rows[rows.part == LATER]
        self._samples = {day: Samples(own) for day, own in rows.groupby("cutoff")}
        self._later = dict(iter(later.groupby("cutoff")))
        self._judged = dict(iter(tested(later).groupby("cutoff")))

    def predictions(self, aims: Aims) -> DataFrame:
        """`decision` is None at a cutoff where no rule met the aims."""
        return self._decided(self._later, aims)

    def outcome(self, aims: Aims, by_group: bool = True) -> dict[str, Any] | None:
        """Shares with their intervals, over the cutoffs at which a rule met the aims."""
        rows = self._decided(self._judged, aims).dropna(subset="decision")
        if rows.empty:
            return None
        unsafe, decision = rows.recalled.to_numpy(bool), rows.decision.to_numpy()
        rejected, accepted = decision == "reject", decision == "accept"
        flags = {
            "reject_unsafe": rejected[unsafe],
            "accept_unsafe": accepted[unsafe],
            "reject_safe": rejected[~unsafe],
            "reviews": ~accepted,
            "workload": ~accepted & ~rejected,
            "caught": rejected & unsafe,
            "missed": accepted & unsafe,
            "wronged": rejected & ~unsafe,
        }
        years = {day.year: (rows.cutoff == day).any() for day in self._judged}
        found: dict[str, Any] = {"devices": len(rows), "recalled": unsafe.sum(), "cutoffs": years}
        for name, values in flags.items():
            found |= share_with_interval(name, pd.Series(values))
        if by_group:
            found["specialties"] = burden(rows, rows.specialty).to_dict("index")
            codes = burden(rows, rows.product_code)
            found["product_codes"] = codes[codes.devices >= MIN_CODE_DEVICES].to_dict("index")
        return found

    def remedies(self, aims: Aims) -> dict[int, dict[str, float]]:
        """By year, the cutoffs at which no rule met the aims, with the nearest that one did."""
        rows = self._decided(self._judged, aims)
        untested = rows.cutoff[rows.decision.isna()].unique()
        return {day.year: self._samples[day].remedy(aims) for day in untested}

    def _decided(self, cohorts: dict[Any, DataFrame], aims: Aims) -> DataFrame:
        tables = []
        for day, rows in cohorts.items():
            found = ruled(rows, rows.related.to_numpy(bool), self._samples[day].rules(aims))
            decision = pd.Series(found["decision"], rows.index, object)
            if decision.isna().any():  # one variant's devices alone would be no fair test
                decision[:] = None
            tables.append(rows[KEPT].assign(risk=found["risk"], decision=decision))
        return pd.concat(tables) if tables else DataFrame(columns=[*KEPT, "risk", "decision"])


def predictions(samples: DataFrame, aims: Aims) -> DataFrame:
    """Of both models. The paper's follows the targets alone."""
    tables = [ForwardTest(samples).predictions(aims)]
    for _, rows in samples[samples.model == "paper"].groupby("cutoff"):
        past, later = rows[rows.part == PAST], rows[rows.part == LATER]
        found = solve(past.risk, np.asarray(past.recalled, dtype=bool), aims.policy)
        decision = decide(later.risk, found.low, found.high) if found.feasible else None
        tables.append(later[[*KEPT, "risk"]].assign(decision=decision))
    return pd.concat(tables)
