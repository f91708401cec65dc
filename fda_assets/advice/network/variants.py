"""The stored models: a floor under each risk, and a variant for a named applicant."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.hazard import COLUMNS, Hazard
from fda_assets.policy.thresholds import decide

WITH_APPLICANT, WITHOUT_APPLICANT = "with applicant", "without applicant"
OWN, FLOOR = ", own facts", "floor"
HELD_ABOVE = 0.0001
PEER_YEARS = 10


@dataclass(frozen=True)
class Model:
    """Predicates may raise a risk, but not take it below `floor` times that of own facts."""

    whole: Hazard
    own: Hazard | None = None  # format 1 has none
    floor: float = 0.0

    def assess(self, rows: DataFrame, age: Any = 0.0) -> DataFrame:
        """The `risk`, the `whole_risk` before the floor, and whether own facts prevailed."""
        risk = whole = self.whole.risk(rows, age)
        on_own = np.zeros(len(rows), dtype=bool)
        if self.own:
            unlinked = rows.n_predicates.to_numpy() == 0
            least = self.own.risk(rows, age) * np.where(unlinked, 1, self.floor)
            on_own = unlinked | (least > whole)
            risk = np.where(on_own, least, whole)
        return DataFrame({"risk": risk, "whole_risk": whole, "on_own_facts": on_own}, rows.index)

    def risk(self, rows: DataFrame, age: Any = 0.0) -> np.ndarray:
        return self.assess(rows, age).risk.to_numpy()

    def to_table(self, variant: str) -> DataFrame:
        assert self.own
        own = self.own.to_table()
        own.loc[len(own), ["term", "level", "weight"]] = FLOOR, "", self.floor
        return pd.concat(
            [self.whole.to_table().assign(variant=variant), own.assign(variant=variant + OWN)]
        )


class Models:
    def __init__(self, table: DataFrame) -> None:
        parts = defaultdict(list)
        for row in zip(*(table[n].to_numpy().tolist() for n in ("variant", *COLUMNS)), strict=True):
            parts[row[0]].append(row[1:])
        self.by_variant = {}
        for name in sorted(name for name in parts if not name.endswith(OWN)):
            own = parts.get(name + OWN, [])
            floor = sum(row[-1] for row in own if row[0] == FLOOR)
            whole = Hazard.from_rows(parts[name])
            self.by_variant[name] = Model(whole, Hazard.from_rows(own) if own else None, floor)

    @property
    def inputs(self) -> list[str]:
        """The columns that `advise` reads."""
        hazards = [h for each in self.by_variant.values() for h in (each.whole, each.own) if h]
        terms = (term for each in hazards for term in (*each.slopes, *each.effects))
        return sorted({"firm", "related", "n_predicates", *terms})

    def assess(self, rows: DataFrame, age: np.ndarray | None = None) -> DataFrame:
        """Each row's `variant`, with what `Model.assess` gives."""
        named = rows.firm.notna() & (WITH_APPLICANT in self.by_variant)
        variant = np.where(named, WITH_APPLICANT, WITHOUT_APPLICANT)
        ages = np.zeros(len(rows)) if age is None else age
        parts = [
            self.by_variant[name]
            .assess(rows[variant == name], ages[variant == name])
            .assign(variant=name)
            for name in np.unique(variant).tolist() or [WITHOUT_APPLICANT]
        ]
        return pd.concat(parts).loc[rows.index]

    def peer_risks(self, rows: DataFrame, end: pd.Timestamp) -> DataFrame:
        """The risks of each product code's recent submissions, for percentiles."""
        peers = rows[rows.date_received > end - pd.DateOffset(years=PEER_YEARS)]
        return pd.concat(
            peers[["product_code"]].assign(variant=name, risk=model.risk(peers))
            for name, model in self.by_variant.items()
        )

    def advise(self, rows: DataFrame, thresholds: DataFrame) -> DataFrame:
        """`assess`, with the `decision` under the variant's thresholds; None where it has none.

        Without a related predicate a risk is `held` above `low`; in format 1, without any.
        """
        found = self.assess(rows)
        limits = thresholds.loc[found.variant].set_axis(found.index)
        low, high = (limits[side].astype(float).to_numpy() for side in ("low", "high"))
        has_floor = self.by_variant[WITHOUT_APPLICANT].own is not None
        may_accept = rows.related.astype(bool) if has_floor else rows.n_predicates > 0
        held = ~may_accept.to_numpy() & (found.risk.to_numpy() <= low)
        just_above = np.maximum(np.fmin(low + HELD_ABOVE, (low + high) / 2), np.nextafter(low, 1))
        risk = np.where(held, just_above, found.risk)
        decision = pd.Series(decide(risk, low, high), found.index, object).where(
            limits.feasible, None
        )
        return found.assign(risk=risk, held=held, decision=decision, low=low, high=high)
