"""The stored models: a floor under each risk, and a variant for a named applicant."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.hazard import COLUMNS, Hazard
from fda_assets.advice.model.inputs import KIND_FACTS
from fda_assets.policy.thresholds import decide, high_of_each, specialty_highs

WITH_APPLICANT, WITHOUT_APPLICANT = "with applicant", "without applicant"
OWN, FLOOR = ", own facts", "floor"
HELD_ABOVE = 0.0001
PEER_YEARS = 10
TIE = 1e-9  # processors differ in a risk's last digits
Rules = Mapping[Any, Mapping[Any, Any]]  # each variant's row of `network_thresholds`


@dataclass(frozen=True)
class Model:
    """Predicates may raise a risk, but not take it below `floor` times that of own facts."""

    whole: Hazard
    own: Hazard | None = None  # format 1 has none
    floor: float = 0.0

    def risk(self, rows: DataFrame, age: Any = 0.0) -> np.ndarray:
        return self.figures(rows, age)["risk"]

    def figures(self, rows: DataFrame, age: Any = 0.0) -> dict[str, Any]:
        """The `risk`, the `whole_risk` before the floor, and the least that any predicates give."""
        risk = whole = self.whole.risk(rows, age)
        on_own, least = np.zeros(len(rows), dtype=bool), np.zeros(len(rows))
        if self.own:
            unlinked, own = rows.n_predicates.to_numpy() == 0, self.own.risk(rows, age)
            floor, least = own * np.where(unlinked, 1, self.floor), own * min(self.floor, 1)
            on_own = unlinked | (floor > whole)
            risk = np.where(on_own, floor, whole)
        return {"risk": risk, "whole_risk": whole, "least_risk": least, "on_own_facts": on_own}

    def kind_risk(self, rows: DataFrame) -> np.ndarray:
        """What the kind of device gives, from the same country, for an average applicant."""
        return (self.own or self.whole).only(KIND_FACTS).risk(rows)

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
        return sorted({"firm", "related", "n_predicates", "specialty", *terms})

    def choose(self, rows: DataFrame) -> Iterator[tuple[str, Model, np.ndarray]]:
        """Each variant that is needed, with a mask of the rows that it scores."""
        named = rows.firm.notna() & (WITH_APPLICANT in self.by_variant)
        variant = np.where(named, WITH_APPLICANT, WITHOUT_APPLICANT)
        for name in np.unique(variant).tolist() or [WITHOUT_APPLICANT]:
            yield name, self.by_variant[name], variant == name

    def assess(self, rows: DataFrame, age: np.ndarray | None = None) -> DataFrame:
        """Each row's `variant`, with its `Model.figures`."""
        ages = np.zeros(len(rows)) if age is None else age
        parts = []
        for name, model, chosen in self.choose(rows):
            figures = model.figures(rows[chosen], ages[chosen])
            parts.append(DataFrame(figures | {"variant": name}, rows.index[chosen]))
        return pd.concat(parts).loc[rows.index] if parts[1:] else parts[0]

    def peer_risks(self, rows: DataFrame, end: pd.Timestamp) -> DataFrame:
        """The risks of each product code's recent submissions, for percentiles."""
        peers = rows[rows.date_received > end - pd.DateOffset(years=PEER_YEARS)]
        return pd.concat(
            peers[["product_code"]].assign(variant=name, risk=model.risk(peers))
            for name, model in self.by_variant.items()
        )

    @property
    def has_hold(self) -> bool:
        """Format 1 has neither the floor nor the hold, and accepts with any predicate."""
        return self.by_variant[WITHOUT_APPLICANT].own is not None

    def advise(self, rows: DataFrame, rules: Rules) -> DataFrame:
        """`assess` and `ruled`, and whether all predicates would get the same decision."""
        found = self.assess(rows)
        may_accept = rows.related.astype(bool) if self.has_hold else rows.n_predicates > 0
        cases = found.assign(specialty=rows.get("specialty"), usual_risk=rows.get("usual_risk"))
        advice = ruled(cases, may_accept.to_numpy(), rules)
        low, high = advice["low"], advice["high"]
        fixed = decide(found.least_risk, low, high) == decide(np.ones(len(rows)), low, high)
        fixed &= pd.notna(advice["decision"]) & (
            not any(each["spares_usual"] for each in rules.values())
        )
        texts = {
            name: pd.Series(advice[name], found.index, object) for name in ("decision", "spared")
        }
        return DataFrame({**found, **advice, **texts, "kind_decides": fixed}, rows.index)


def above_usual(rows: DataFrame) -> np.ndarray:
    return rows.risk.to_numpy(float) > rows.usual_risk.to_numpy(float) * (1 + TIE)


def could_be_accepted(least_risk: np.ndarray, low: Any) -> np.ndarray:
    """With the best of predicates. A model without a floor cannot tell."""
    return (least_risk > 0) & (least_risk <= low)


def ruled(rows: DataFrame, may_accept: np.ndarray, rules: Rules) -> dict[str, Any]:
    """The `decision` for each `risk`, `variant` and `specialty`; None where there is no rule.

    A risk that may not be accepted is `held` just above `low`. One at `high` is `spared`, and
    deferred, if it is `usual` for its product code or would be `acceptable` with other predicates.
    """
    low, high = np.full((2, len(rows)), np.nan)
    feasible, own_high = np.zeros((2, len(rows)), dtype=bool)
    for variant, rule in rules.items():
        at = (rows.variant == variant).to_numpy()
        low[at], high[at] = np.array([rule["low"], rule["high"]], dtype=float)
        feasible[at] = rule["feasible"]
        if highs := specialty_highs(rule):
            high[at] = high_of_each(rows.specialty[at], highs, rule["high"])
            own_high[at] = high[at] != rule["high"]
    held = ~may_accept & (rows.risk.to_numpy() <= low)
    just_above = np.maximum(np.fmin(low + HELD_ABOVE, (low + high) / 2), np.nextafter(low, 1))
    risk = np.where(held, just_above, rows.risk)
    decision = np.where(feasible, decide(risk, low, high), np.array(None))
    spared = np.full(len(rows), None)
    if any(rule["spares_usual"] for rule in rules.values()):
        rejected = decision == "reject"
        spared[rejected & could_be_accepted(rows.least_risk.to_numpy(float), low)] = "acceptable"
        spared[rejected & ~above_usual(rows)] = "usual"
        decision[pd.notna(spared)] = "defer"
    thresholds = {"low": low, "high": high, "own_high": own_high}
    return {"risk": risk, "held": held, "spared": spared, "decision": decision, **thresholds}
