"""The stored models, and which of them scores a submission."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.hazard import Hazard
from fda_assets.policy.thresholds import decide

WITH_APPLICANT, WITHOUT_APPLICANT = "with applicant", "without applicant"
# A format fixes what the stored numbers mean, and how the inputs that they apply to are computed.
MODEL_FORMAT = 1


class Models:
    def __init__(self, table: DataFrame) -> None:
        self.by_variant = {name: Hazard.from_table(part) for name, part in table.groupby("variant")}

    def variant(self, rows: DataFrame) -> np.ndarray:
        named = rows.firm.notna() & (WITH_APPLICANT in self.by_variant)
        return np.where(named, WITH_APPLICANT, WITHOUT_APPLICANT)

    def assess(self, rows: DataFrame, age: np.ndarray | None = None) -> DataFrame:
        """Each row's `variant`, its `risk` and the contribution of each group of terms."""
        variant = self.variant(rows)
        ages = np.zeros(len(rows)) if age is None else age
        parts = []
        for name, model in self.by_variant.items():
            chosen = rows[variant == name]
            risk = model.risk(chosen, ages[variant == name])
            parts.append(model.contributions(chosen).assign(variant=name, risk=risk))
        return pd.concat(parts).loc[rows.index]

    def advise(self, rows: DataFrame, thresholds: DataFrame) -> DataFrame:
        """`assess`, with the `decision` under the variant's thresholds; None where it has none."""
        found = self.assess(rows)
        limits = thresholds.loc[found.variant].set_axis(found.index)
        low, high = limits.low.astype(float), limits.high.astype(float)
        decision = pd.Series(
            decide(found.risk, low.to_numpy(), high.to_numpy()), found.index, object
        )
        return found.assign(decision=decision.where(limits.feasible, None), low=low, high=high)

    @property
    def inputs(self) -> list[str]:
        """The columns that `assess` reads."""
        terms = (
            term for each in self.by_variant.values() for term in (*each.slopes, *each.effects)
        )
        return sorted({"firm", *terms})
