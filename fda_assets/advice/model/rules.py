"""The rule: the thresholds that turn a model's risks into advice, and what they must achieve."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np
from pandas import DataFrame

from fda_assets.advice.model.variants import above_usual, could_be_accepted
from fda_assets.common.formatting import is_missing
from fda_assets.config.settings import AdviceSettings, BacktestSettings, PolicySettings, Settings
from fda_assets.policy.limits import LimitedRanking, nearest
from fda_assets.policy.solving import Solution, target_columns
from fda_assets.policy.thresholds import OTHER, UNKNOWN, high_of_each, rates_of
from fda_assets.record.graph import MODEL_FORMAT

PAST, NEWEST, LATER = "past", "newest", "later"
SAMPLED = ["k_number", "product_code", "specialty", "related"]
TARGETS = ("weight", "reject_unsafe", "accept_safe", "workload", "confidence")
LIMITS = ("max_reviews", "max_specialty_rejects")
LOOSEST = {"reject_unsafe": 0.0, "accept_safe": 0.0, "workload": 1.0}
FULL_SPECIALTY = 50  # docs/rule.md says how this was chosen


@dataclass(frozen=True)
class Aims:
    """The `[policy]` targets and the `[advice]` limits."""

    policy: PolicySettings = field(default_factory=PolicySettings)
    limits: AdviceSettings = field(default_factory=AdviceSettings)
    spares_usual: bool = True  # every new rule does

    @classmethod
    def from_columns(cls, row: Mapping[str, Any]) -> Self:
        plain = {name.removeprefix("min_"): value for name, value in row.items()}
        return cls(spares_usual=bool(row["spares_usual"])).changed(
            **plain | {"workload": row["max_workload"]}
        )

    def columns(self) -> dict[str, Any]:
        policy = self.policy
        targets = {"weight": policy.weight, **target_columns(policy)}
        more = {"confidence": policy.confidence, "spares_usual": self.spares_usual}
        return targets | more | self.limits.model_dump()

    def values(self) -> dict[str, Any]:
        """By the settings' own names."""
        return self.policy.model_dump(include={*TARGETS}) | self.limits.model_dump()

    def changed(self, **values: Any) -> Self:
        """A limit of 1 is no limit, which lets a flag switch one off."""
        targets = {name: values[name] for name in (*TARGETS, "method") if name in values}
        limits = {n: None if values[n] == 1 else values[n] for n in LIMITS if n in values}
        policy, advice = (
            self.policy.model_copy(update=targets),
            self.limits.model_copy(update=limits),
        )
        return replace(self, policy=policy, limits=advice)

    def under(self, settings: Settings) -> Self:
        """Those of a new rule, with whatever the settings state in their file or by a flag."""
        stated = (
            each.model_dump(exclude_unset=True) for each in (settings.policy, settings.advice)
        )
        values = {name: value for each in stated for name, value in each.items()}
        return replace(self.changed(**values), spares_usual=True)


class Sample:
    """What one variant's rule is fitted on.

    Outcomes are known only for `past` devices, which are years old, and risk levels drift. So each
    takes the risk that has its out-of-fold rank among the `newest` devices.
    """

    def __init__(self, rows: DataFrame) -> None:
        rows = rows.assign(specialty=rows.specialty.astype("str").fillna(UNKNOWN))
        past, self._newest = rows[rows.part == PAST], rows[rows.part == NEWEST]
        self._risk = np.quantile(self._newest.risk, past.risk.rank(pct=True))
        self._least = self._risk * (past.least_risk / past.risk).to_numpy()
        self._recalled, self._related = (past[n].to_numpy(bool) for n in ("recalled", "related"))
        self._specialty, self._unusual = past.specialty, above_usual(past)
        self._ranking = LimitedRanking(self._risk, self._recalled, self._related)
        self._shares_rejected = cache(self._shares_by_threshold)

    def rule(self, aims: Aims) -> dict[str, Any]:
        """The thresholds of least weighted error, with their rates out of fold."""
        floors = self._least_highs(aims)
        may_reject = self._risk >= high_of_each(self._specialty, floors, -np.inf)
        if aims.spares_usual:
            may_reject &= self._unusual
        # The lowest `low` leaves most to reject, so that search finds a rule if there is any.
        found = self._solve(may_reject, aims) or self._solve(may_reject, aims, lowest=True)
        if not found:
            nobody = np.zeros(0, dtype=bool)
            unknown = dict.fromkeys(("low", "high", "reviews"), np.nan)
            return {"feasible": False, "specialty_highs": None} | unknown | rates_of(*[nobody] * 3)
        low, high = _or(found[0], -np.inf), _or(found[1], np.inf)
        accepted = self._related & (self._risk <= low)
        rejected = may_reject & (self._risk >= high) & ~self._acceptable(low, aims)
        highs = {name: None if t == np.inf else max(t, high) for name, t in floors.items()}
        differ = max(floors.values(), default=-np.inf) > high
        return {
            "feasible": True,
            "low": found[0],
            "high": found[1],
            **rates_of(accepted, rejected, self._recalled),
            "reviews": float(np.mean(~accepted)),
            "specialty_highs": json.dumps(highs) if differ else None,
        }

    def _solve(
        self, may_reject: np.ndarray, aims: Aims, lowest: bool = False
    ) -> tuple[Any, Any] | None:
        """Who could be accepted depends on `low`, so they are set aside until it rises no more."""
        max_reviews = _or(aims.limits.max_reviews, 1)
        while found := self._ranking.solve(may_reject, aims.policy, max_reviews, lowest):
            acceptable = may_reject & self._acceptable(_or(found[0], -np.inf), aims)
            if not acceptable.any():
                break
            may_reject = may_reject & ~acceptable
        return found

    def _acceptable(self, low: float, aims: Aims) -> np.ndarray:
        return could_be_accepted(self._least, low) & aims.spares_usual

    def _least_highs(self, aims: Aims) -> dict[str, float]:
        """The least threshold at which at most the cap of a specialty's newest is rejected."""
        if (cap := aims.limits.max_specialty_rejects) is None:
            return {}
        risks, shares = self._shares_rejected(aims.spares_usual)
        return {name: float(risks[np.argmax(share <= cap)]) for name, share in shares.items()}

    def _shares_by_threshold(self, spares_usual: bool) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """A small specialty is filled up with devices like all the others."""
        newest = self._newest
        if spares_usual:
            newest = newest.assign(risk=newest.risk.where(above_usual(newest), 0))
        newest = newest.sort_values("risk")
        everyone = newest.risk.to_numpy()
        risks = np.append(np.unique(everyone), np.inf)
        overall = len(everyone) - everyone.searchsorted(risks)
        shares = {OTHER: overall / len(everyone)}
        for name, rows in newest.groupby("specialty"):
            own = len(rows) - rows.risk.to_numpy().searchsorted(risks)
            others = len(everyone) - len(rows)
            borrowed = min(max(FULL_SPECIALTY - len(rows), 0), others)
            lent = (overall - own) * borrowed / max(others, 1)
            shares[str(name)] = (own + lent) / (len(rows) + borrowed)
        return risks, shares


class Samples:
    """One for each variant of a model."""

    def __init__(self, rows: DataFrame) -> None:
        self._by_variant = {str(name): Sample(own) for name, own in rows.groupby("variant")}

    def rules(self, aims: Aims) -> dict[str, dict[str, Any]]:
        return {name: each.rule(aims) | aims.columns() for name, each in self._by_variant.items()}

    def thresholds(self, aims: Aims) -> DataFrame:
        """One row per variant. Where any has no rule, `problem` names the nearest that all have."""
        rows = [{"variant": name, **rule} for name, rule in self.rules(aims).items()]
        remedy = self.remedy(aims)
        return DataFrame(rows).assign(problem=_refusal(remedy) if remedy else None)

    def remedy(self, aims: Aims) -> dict[str, float]:
        """Nothing if the aims can be met. Else the nearest limits or, if none helps, targets."""

        def can_meet(changed: Mapping[str, float]) -> bool:
            return all(each["feasible"] for each in self.rules(aims.changed(**changed)).values())

        if can_meet({}):
            return {}
        values = aims.values()
        loosest = {name: 1.0 for name in LIMITS if values[name] is not None}
        if not can_meet(loosest):
            loosest |= LOOSEST
        return nearest(can_meet, {name: values[name] for name in loosest}, loosest)


def _refusal(remedy: dict[str, float]) -> str:
    limits = [f"advice.{name} = {remedy[name]:g}" for name in LIMITS if name in remedy]
    if remedy.keys() >= LOOSEST.keys():
        return ", ".join([Solution(False, "c", nearest=remedy).refusal, *limits])
    return (
        "No rule meets both the targets and the limits. The nearest limits that can be met: "
        + ", ".join(limits)
    )


def stamped(thresholds: DataFrame, weights_format: int, lags: BacktestSettings) -> DataFrame:
    """With all else that a stored model needs to compute its inputs."""
    return thresholds.assign(
        recall_lag_days=lags.recall_lag_days,
        clearance_lag_days=lags.clearance_lag_days,
        model_format=MODEL_FORMAT,
        weights_format=weights_format,
    )


def _or(value: Any, otherwise: float) -> float:
    return otherwise if is_missing(value) else value
