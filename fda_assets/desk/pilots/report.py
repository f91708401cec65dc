"""A pilot's results so far, by intention to treat and under the analysis that it sealed."""

import math
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.advice.published import PublishedRecord
from fda_assets.common import metrics
from fda_assets.desk.cases.arms import ARMS, Pilot
from fda_assets.desk.monitoring.outcomes import DAY, YEAR_DAYS, FollowUp
from fda_assets.desk.monitoring.performance import FEWEST_FOR_AUC
from fda_assets.desk.pilots.enrolled import cohort_of, enrolled_cases
from fda_assets.desk.pilots.estimates import Analysis, Estimate, Share, median_days
from fda_assets.desk.pilots.lifecycle import named, sealed_analysis
from fda_assets.desk.pilots.verdict import Cohort, Evidence, weigh
from fda_assets.desk.releases import approval
from fda_assets.desk.releases.store import release_of
from fda_assets.desk.service import Desk
from fda_assets.desk.storage.database import now
from fda_assets.policy.thresholds import DECISIONS

Row = dict[str, Any]
UNLIKELY_Z = 3.3  # chance takes a fair draw this far once in a thousand


@dataclass(frozen=True)
class Arm:
    """All its cases, whatever their advice. Only `recall_share` is of those of the effect."""

    arm: str
    cases: int
    cleared: int
    refused: int
    open: int
    recalled: int
    recall_share: float | None
    complete: int
    unnumbered: int
    withdrawn: int
    replayed: int
    in_hindsight: int
    decided: int
    median_days: float | None
    overridable: int
    overridden: int


@dataclass(frozen=True)
class PilotReport:
    pilot: Pilot
    analysis: Analysis
    amended: bool
    arms: list[Arm]
    enrolled: int
    joined: int
    counted_by_advice: int
    # Of a randomized pilot:
    evidence: Evidence | None
    effect: Estimate | None
    cleared_effect: Estimate | None
    balance: Row | None
    # Of a shadow pilot:
    auc: Estimate | None
    by_advice: list[Row] | None

    rule: Row
    approval_verified: bool
    releases: dict[str, int]
    reviews: Estimate | None
    workload: Estimate | None
    months: list[Row]
    specialties: list[Row]
    # The dates of data by which the first refusal counts, and the first and last case is complete.
    first_settled: str | None
    first_complete: str | None
    all_complete: str | None
    seal: str
    reported_at: str
    data_date: str
    simulated: bool

    @property
    def verdict(self) -> str:
        evidence, auc = self.evidence, self.auc
        if evidence and evidence.more_recalls:
            return "more recalls"
        if evidence and evidence.helps is not None:
            return "helps" if evidence.helps else "does not help"
        if auc and not auc.low <= 0.5 <= auc.high:
            return "ranks recalls" if auc.low > 0.5 else "ranks wrongly"
        is_over = self.pilot.stopped_at and (self.all_complete or "") <= self.data_date
        return "inconclusive" if is_over else "too early"

    @property
    def helps(self) -> bool | None:
        return {"helps": True, "does not help": False, "more recalls": False}.get(self.verdict)

    def as_json(self) -> Row:
        return {"verdict": self.verdict, "helps": self.helps} | _flat(self)


def pilot_report(desk: Desk, published: PublishedRecord, name: str) -> PilotReport:
    desk.vault.require_intact()
    with desk.reading() as (connection, register):
        pilot = named(connection, name)
        cases, draws = enrolled_cases(connection, register, pilot, FollowUp.of(published))
    analysis, amended = sealed_analysis(pilot, release_of(published, pilot.release))
    cohort = cohort_of(cases, analysis, published.data_date)
    is_shadow, shown = pilot.design == "shadow", cohort.shown
    of_effect = cohort.advised_reject | (pilot.among == "all")
    recalled = [cohort.share_recalled(of_effect & arm) for arm in (shown, ~shown)]
    arms = list(map(_arm, ARMS, [cases] * 2, [cohort] * 2, recalled))
    advised, releases = cases.dropna(subset="advice"), cases.sort_values("draw").release
    newest = [pilot.release, *releases][-1]
    approvals = [each for each in desk.release_changes() if each["approved"]]

    def date_in(days: np.ndarray, which: Any) -> str | None:
        return f"{published.data_date + which(days) * DAY:%Y-%m-%d}" if len(days) else None

    return PilotReport(
        pilot=pilot,
        analysis=analysis,
        amended=amended,
        arms=arms[1:] if is_shadow else arms,
        enrolled=len(cases),
        joined=max(draws - len(cases), 0),
        counted_by_advice=len(advised),
        evidence=None if is_shadow else weigh(cohort),
        effect=analysis.difference(*recalled),
        cleared_effect=_cleared_effect(cohort),
        balance=None if is_shadow else _balance(cases),
        auc=_ranking(cases, cohort) if is_shadow else None,
        by_advice=_by_advice(cases.assign(recalled=cohort.recalled)) if is_shadow else None,
        rule=approval.summary(release_of(published, newest)),
        approval_verified=any(each["name"] == newest and each["verified"] for each in approvals),
        releases=releases.value_counts(sort=False).to_dict(),
        reviews=_share_advised(cases, analysis, "defer", "reject"),
        workload=_share_advised(cases, analysis, "defer"),
        months=_counts(advised, "month", advised.received.dt.strftime("%Y-%m")),
        specialties=_counts(advised, "specialty", advised.specialty.fillna("unknown")),
        first_settled=date_in(analysis.refused_after_days - cohort.since_receipt, min),
        first_complete=date_in(analysis.horizon_days - cohort.on_market, min),
        all_complete=date_in(analysis.horizon_days - cohort.on_market, max),
        seal=register.seal,
        reported_at=now(),
        **published.provenance,
    )


def _arm(name: str, cases: DataFrame, cohort: Cohort, recalled: Share | None) -> Arm:
    members = cohort.shown == (name == "shown")
    own = cases[members]

    def count(flags: Any) -> int:
        return int(flags[members].sum())

    return Arm(
        arm=name,
        cases=len(own),
        cleared=count(cohort.cleared),
        refused=count(cohort.refused),
        open=count(~cohort.cleared & ~cohort.refused),
        recalled=count(cohort.recalled),
        recall_share=recalled.value if recalled else None,
        complete=count(cohort.complete),
        unnumbered=count(np.isnan(cohort.followed)),
        withdrawn=count(cases.withdrawn),
        replayed=count(cases.replayed),
        in_hindsight=count(cases.in_hindsight),
        decided=int(own.judged.count()),
        median_days=median_days(own.to_decision, own.waited),
        overridable=int(own.overrode.count()),
        overridden=int(own.overrode.sum()),
    )


def _cleared_effect(cohort: Cohort) -> Estimate | None:
    """The difference so far, in an interval that allows for the cases that are still open."""
    cleared, arms = cohort.cleared, (cohort.shown, ~cohort.shown)
    known = cleared | cohort.refused | cohort.complete
    found = cohort.analysis.difference(*(Share.of(cleared[own], known[own]) for own in arms))
    return found and found._replace(value=float(cleared[arms[0]].mean() - cleared[arms[1]].mean()))


def _balance(cases: DataFrame) -> Row:
    """On what was known at the draw. A measure is `unlikely` if chance hardly explains its gap.

    Only cases a year old are measured: which younger ones are decided depends on their arm.
    """
    old = cases[cases.age >= YEAR_DAYS]
    is_shown = old.arm == "shown"
    measures = {
        "risk": old.risk,
        **{each: old.advice == each for each in DECISIONS},
        "day_of_receipt": (old.received - pd.Timestamp(0)) / DAY,
    }
    table = []
    for name, values in measures.items() if 0 < is_shown.sum() < len(old) else ():
        shown, hidden = values[is_shown], values[~is_shown]
        error = values.std() * math.sqrt(1 / len(shown) + 1 / len(hidden))
        unlikely = bool(abs(shown.mean() - hidden.mean()) > UNLIKELY_Z * error + 1e-9)
        means = {"shown": shown.mean(), "hidden": hidden.mean()}
        table.append({"measure": name, **means, "unlikely": unlikely})
    lead = 2 * (cases.arm == "shown").sum() - len(cases)
    is_even = abs(lead) <= UNLIKELY_Z * math.sqrt(len(cases))
    balanced = bool(is_even) and not any(each["unlikely"] for each in table)
    return {"balanced": balanced, "measured": len(old), "measures": table}


def _by_advice(cases: DataFrame) -> list[Row]:
    decided = cases.dropna(subset="judged")
    return [
        {"advice": advice, "cases": len(own)}
        | {each: int((own.judged == each).sum()) for each in DECISIONS}
        | {"cleared": int(own.cleared.sum()), "recalled": int(own.recalled.sum())}
        for advice in DECISIONS
        if len(own := decided[decided.advice == advice])
    ]


def _ranking(cases: DataFrame, cohort: Cohort) -> Estimate | None:
    """The AUC among the cleared cases that are as old as the horizon of their risks."""
    done = cohort.cleared & (cohort.since_receipt >= cohort.analysis.horizon_days)
    recalled, risk = cohort.recalled[done], cases.risk.to_numpy()[done]
    if min(recalled.sum(), (~recalled).sum()) < FEWEST_FOR_AUC:
        return None
    error = metrics.delong_margin(recalled, metrics.placements(recalled, risk)) / metrics.Z_95
    auc, margin = metrics.auc(recalled, risk), error * cohort.analysis.multiplier(len(risk))
    return Estimate(auc, max(auc - margin, 0), min(auc + margin, 1))


def _share_advised(cases: DataFrame, analysis: Analysis, *kinds: str) -> Estimate | None:
    """The cases whose advice may not be counted yet widen its interval."""
    share = Share.of(cases.advice.isin(kinds).to_numpy(), cases.advice.notna().to_numpy())
    return share.interval(analysis.multiplier(share.size)) if share else None


def _counts(advised: DataFrame, name: str, keys: Series) -> list[Row]:
    return [
        {name: key, "cases": len(own)} | {d: int((own.advice == d).sum()) for d in DECISIONS}
        for key, own in advised.groupby(keys)
    ]


def _flat(result: Any) -> Any:
    """As JSON, where an estimate is three keys: its name, and that with `_low` and `_high`."""
    if isinstance(result, list):
        return [_flat(each) for each in result]
    if not is_dataclass(result):
        return result
    found: Row = {}
    for field in fields(result):
        name, value = field.name, getattr(result, field.name)
        if field.type in (Estimate, Estimate | None):
            found |= zip((name, f"{name}_low", f"{name}_high"), value or [None] * 3, strict=True)
        else:
            found[name] = _flat(value)
    return found
