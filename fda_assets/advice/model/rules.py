"""The rule: the thresholds that turn a model's risks into advice, and what they must achieve."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from pandas import DataFrame

from fda_assets.common.formatting import is_missing
from fda_assets.config.settings import AdviceSettings, BacktestSettings, PolicySettings, Settings
from fda_assets.policy.limits import LimitedRanking, nearest_limits
from fda_assets.policy.solving import Solution, solve, target_columns
from fda_assets.policy.thresholds import OTHER, UNKNOWN, high_of_each
from fda_assets.record.graph import MODEL_FORMAT

PAST, NEWEST, LATER = "past", "newest", "later"
TARGETS = ("weight", "reject_unsafe", "accept_safe", "workload", "confidence")
LIMITS = ("max_reviews", "max_specialty_rejects")
FULL_SPECIALTY = 50  # docs/model-card.md says how this was chosen


@dataclass(frozen=True)
class Aims:
    """The `[policy]` targets and the `[advice]` limits."""

    policy: PolicySettings = field(default_factory=PolicySettings)
    limits: AdviceSettings = field(default_factory=AdviceSettings)

    @classmethod
    def from_columns(cls, row: Mapping[str, Any]) -> Self:
        plain = {name.removeprefix("min_"): value for name, value in row.items()}
        return cls().changed(**plain | {"workload": row["max_workload"]})

    def columns(self) -> dict[str, Any]:
        policy = self.policy
        targets = {"weight": policy.weight, **target_columns(policy)}
        return targets | {"confidence": policy.confidence, **self.limits.model_dump()}

    def values(self) -> dict[str, Any]:
        """By the settings' own names."""
        return self.policy.model_dump(include={*TARGETS}) | self.limits.model_dump()

    def changed(self, **values: Any) -> Self:
        """A limit of 1 is no limit, which lets a flag switch one off."""
        targets = {name: values[name] for name in (*TARGETS, "method") if name in values}
        limits = {n: None if values[n] == 1 else values[n] for n in LIMITS if n in values}
        return type(self)(
            self.policy.model_copy(update=targets), self.limits.model_copy(update=limits)
        )

    def under(self, settings: Settings) -> Self:
        """With whatever the settings state, in their file or by a flag."""
        stated = (
            each.model_dump(exclude_unset=True) for each in (settings.policy, settings.advice)
        )
        return self.changed(**{name: value for each in stated for name, value in each.items()})


class Sample:
    """What one variant's rule is fitted on.

    Outcomes are known only for `past` devices, which are years old, and risk levels drift. So each
    takes the risk that has its out-of-fold rank among the `newest` devices.
    """

    def __init__(self, rows: DataFrame) -> None:
        rows = rows.assign(specialty=rows.specialty.astype("str").fillna(UNKNOWN))
        past, newest = rows[rows.part == PAST], rows[rows.part == NEWEST].sort_values("risk")
        self._risk = np.quantile(newest.risk, past.risk.rank(pct=True))
        self._recalled, self._related = (past[n].to_numpy(bool) for n in ("recalled", "related"))
        self._specialty, self._newest = past.specialty, newest
        self.unlimited = lru_cache(100)(self._unlimited)

    def rule(self, aims: Aims) -> dict[str, Any]:
        """Limits that the targets' own rule already meets leave it as it is."""
        found, limits = self.unlimited(aims.policy), aims.limits
        cap, most = limits.max_specialty_rejects, limits.max_reviews
        floors = self._least_highs(cap)
        if found.feasible and (
            self._reviews(found) > (1 if most is None else most)
            or max(floors.values(), default=-np.inf) > _or(found.high, np.inf)
        ):
            may_reject = self._risk >= high_of_each(self._specialty, floors, -np.inf)
            found = self._ranking.solve(may_reject, aims.policy, 1 if most is None else most)
        shared = _or(found.high, np.inf)
        highs = {name: None if t == np.inf else max(t, shared) for name, t in floors.items()}
        differ = max(floors.values(), default=-np.inf) > shared
        return asdict(found) | {
            "reviews": self._reviews(found) if found.feasible else np.nan,
            "specialty_highs": json.dumps(highs) if differ else None,
        }

    def _unlimited(self, policy: PolicySettings) -> Solution:
        first = solve(self._risk, self._recalled, policy)
        if first.low is None or first.high is None:
            return first
        # A device without a related predicate is never accepted, so others must meet that target.
        deferred = (first.low + first.high) / 2
        held = np.where(self._related, self._risk, np.maximum(self._risk, deferred))
        second = solve(held, self._recalled, policy)
        return second if (second.low or np.inf) < deferred < (second.high or np.inf) else first

    def _reviews(self, found: Solution) -> float:
        return float(np.mean(~self._related | (self._risk > _or(found.low, -np.inf))))

    def _least_highs(self, cap: float | None) -> dict[str, float]:
        """The least threshold at which no more than `cap` of a specialty's newest are rejected."""
        if cap is None:
            return {}
        risks, shares = self._shares_rejected
        return {name: float(risks[np.argmax(share <= cap)]) for name, share in shares.items()}

    @cached_property
    def _shares_rejected(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """At each threshold. A small specialty is filled up with devices like all the others."""
        everyone = self._newest.risk.to_numpy()
        risks = np.append(np.unique(everyone), np.inf)
        overall = len(everyone) - everyone.searchsorted(risks)
        shares = {OTHER: overall / len(everyone)}
        for name, rows in self._newest.groupby("specialty"):
            own = len(rows) - rows.risk.to_numpy().searchsorted(risks)
            others = len(everyone) - len(rows)
            borrowed = min(max(FULL_SPECIALTY - len(rows), 0), others)
            lent = (overall - own) * borrowed / max(others, 1)
            shares[str(name)] = (own + lent) / (len(rows) + borrowed)
        return risks, shares

    @cached_property
    def _ranking(self) -> LimitedRanking:
        return LimitedRanking(self._risk, self._recalled, self._related)


class Samples:
    """One for each variant of a model."""

    def __init__(self, rows: DataFrame) -> None:
        self._by_variant = {str(name): Sample(own) for name, own in rows.groupby("variant")}

    def rules(self, aims: Aims) -> dict[str, dict[str, Any]]:
        return {name: each.rule(aims) for name, each in self._by_variant.items()}

    def thresholds(self, aims: Aims) -> DataFrame:
        """One row per variant. Where any has no rule, `problem` names the nearest that all have."""
        rules = self.rules(aims)
        problem = None if all(each["feasible"] for each in rules.values()) else self._refusal(aims)
        rows = [
            {"variant": name, **rule, **aims.columns(), "problem": problem}
            for name, rule in rules.items()
        ]
        return DataFrame(rows).drop(columns=["case", "objective", "nearest"])

    def _refusal(self, aims: Aims) -> str:
        for each in self._by_variant.values():
            if not (found := each.unlimited(aims.policy)).feasible:
                return found.refusal

        def can_meet(*limits: float) -> bool:
            looser = aims.changed(**dict(zip(LIMITS, limits, strict=True)))
            return all(each["feasible"] for each in self.rules(looser).values())

        asked = {name: getattr(aims.limits, name) for name in LIMITS}
        nearest = nearest_limits(can_meet, *(_or(each, 1) for each in asked.values()))
        named = [
            f"advice.{name} = {value:g}"
            for name, value in zip(LIMITS, nearest, strict=True)
            if asked[name] is not None
        ]
        return (
            "No rule meets both the targets and the limits. The nearest limits that can be met: "
            + ", ".join(named)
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
