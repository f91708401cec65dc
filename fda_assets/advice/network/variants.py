"""The stored models, and which of them scores a submission."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.hazard import Hazard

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
