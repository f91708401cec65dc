"""A pilot's results so far, by intention to treat and under the analysis that it sealed."""

import math
from dataclasses import asdict
from sqlite3 import Connection
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.advice.published import PublishedRecord
from fda_assets.common import metrics
from fda_assets.desk.cases.arms import ARMS, Pilot
from fda_assets.desk.cases.register import Register
from fda_assets.desk.monitoring.outcomes import FollowUp, answered_cases, overrode, with_outcomes
from fda_assets.desk.monitoring.performance import FEWEST_FOR_AUC
from fda_assets.desk.pilots.estimates import Analysis, Estimate, Share, median_days
from fda_assets.desk.pilots.lifecycle import named
from fda_assets.desk.releases import approval
from fda_assets.desk.releases.store import release_of
from fda_assets.desk.service import Desk
from fda_assets.desk.storage.database import now
from fda_assets.policy.thresholds import DECISIONS

Row = dict[str, Any]
DAY = pd.Timedelta(days=1)
UNLIKELY_Z = 3.3  # chance takes a fair draw this far once in a thousand
DRAWS = """select id draw, assigned_at, answer, specialty,
    (select max(acted_at) from actions where case_id = arms.case_id and +action = 'withdraw')
    withdrawn_at from arms where pilot = ?"""


def pilot_report(desk: Desk, published: PublishedRecord, name: str) -> Row:
    desk.vault.require_intact()
    with desk.reading() as (connection, cases):
        pilot = named(connection, name)
        enrolled, draws = _enrolled(connection, cases, pilot, FollowUp.of(published))
    analysis = Analysis(**pilot.protocol["analysis"])
    enrolled["recalled"] = enrolled.to_recall <= analysis.horizon_days
    enrolled["complete"] = enrolled.followed >= analysis.horizon_days
    analysed = enrolled if pilot.among == "all" else enrolled[enrolled.advice == pilot.among]
    is_shadow = pilot.design == "shadow"
    groups = {arm: analysed[analysed.arm == arm] for arm in ARMS[is_shadow:]}
    releases = enrolled.sort_values("draw").release
    found = {
        "pilot": asdict(pilot),
        "arms": [{"arm": arm} | _arm(own, analysis) for arm, own in groups.items()],
        **_effects(groups, analysis),
        "enrolled": len(enrolled),
        "joined": draws - len(enrolled),
        "balance": None if is_shadow else _balance(analysed),
        "by_advice": _by_advice(analysed) if is_shadow else None,
        **_named("auc", _ranking(analysed, analysis) if is_shadow else None),
        "rule": approval.summary(release_of(published, [pilot.release, *releases][-1])),
        "releases": releases.value_counts(sort=False).to_dict(),
        **_workload(enrolled, analysis),
        **_outlook(analysed, pilot, analysis),
        "seal": cases.seal,
        "reported_at": now(),
        **published.provenance,
    }
    return found | {"verdict": _verdict(found)}


def _enrolled(
    connection: Connection, register: Register, pilot: Pilot, record: FollowUp
) -> tuple[DataFrame, int]:
    """Its cases with their first answers, and how many were drawn before any were joined."""
    draws = pd.read_sql(DRAWS, connection, params=[pilot.id])
    cases, answers = answered_cases(connection, register)
    table = cases.merge(draws.astype({"draw": object}), on="draw").astype({"answer": int})
    table = with_outcomes(table.join(answers, on="answer"), record)
    advice = answers.advice.to_dict()
    reviewed = DataFrame(
        [_reviewed(each, advice) for each in table.itertuples()],
        table.index,
        ["decided_at", "judged", "overrode"],
    )
    start, decided = _moments(table.assigned_at), _moments(reviewed.decided_at)
    end = _moments(table.withdrawn_at.where(table.withdrawn)).fillna(pd.Timestamp(now()))
    learned = dict(connection.execute("select sha256, data_date from models").fetchall())
    table = table.assign(
        in_hindsight=table.recorded_on <= pd.to_datetime(table.model.map(learned)),
        judged=reviewed.judged,
        overrode=reviewed.overrode.astype(float),
        to_decision=((decided - start) / DAY).clip(lower=0),
        waited=((decided.fillna(end) - start) / DAY).clip(lower=0),
    )
    return table, len(draws)


def _reviewed(case: Any, advice: Row) -> tuple[str | None, str | None, bool | None]:
    """When it was first decided, and the decision that counts: if hidden, the last blind one."""
    if not case.reviews:
        return None, None, None
    review = case.reviews[case.blind_reviews - 1 if case.arm == "hidden" else -1]
    advised, decision = advice.get(review.answer), review.decision
    differs = overrode(advised, decision) if advised in ("accept", "reject") else None
    return case.reviews[0].at, decision, differs


def _moments(texts: Series) -> Series:
    return pd.to_datetime(texts, utc=True).dt.as_unit("s")


def _arm(own: DataFrame, analysis: Analysis) -> Row:
    recalled = analysis.incidence(own.to_recall, own.followed)
    return {
        "cases": len(own),
        "cleared": int(own.cleared.sum()),
        "recalled": int(own.recalled.sum()),
        "recall_share": recalled and recalled.value,
        "complete": int(own.complete.sum()),
        "open": int(_is_open(own).sum()),
        "unnumbered": int(own.followed.isna().sum()),
        "withdrawn": int(own.withdrawn.sum()),
        "replayed": int(own.replayed.sum()),
        "in_hindsight": int(own.in_hindsight.sum()),
        "decided": int(own.judged.count()),
        "median_days": median_days(own.to_decision, own.waited),
        "overridable": int(own.overrode.count()),
        "overridden": int(own.overrode.sum()),
    }


def _is_open(own: DataFrame) -> Series:
    """Neither cleared nor refused, and its time has not run out."""
    return ~(own.cleared | own.refused | own.complete)


def _effects(groups: dict[str, DataFrame], analysis: Analysis) -> Row:
    def cleared(own: DataFrame) -> Share | None:
        settled = own.cleared[~_is_open(own)]
        size = len(settled)
        return Share(float(settled.mean()), size, 1 - size / len(own)) if size else None

    effect = cost = None
    if "shown" in groups:
        both = groups.values()
        effect = analysis.difference(*(analysis.incidence(g.to_recall, g.followed) for g in both))
        if cost := analysis.difference(*map(cleared, both)):
            cost = cost._replace(value=np.subtract(*(g.cleared.mean() for g in both)))
    return _named("effect", effect) | _named("cleared_effect", cost)


def _named(name: str, estimate: Estimate | None) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate or [None] * 3, strict=True))


def _balance(analysed: DataFrame) -> Row:
    """On what was known at the draw. A measure is `unlikely` if chance hardly explains its gap."""
    is_shown = analysed.arm == "shown"
    measures = {
        "risk": analysed.risk,
        **{each: analysed.advice == each for each in DECISIONS},
        "day_of_receipt": (analysed.received - pd.Timestamp(0)) / DAY,
    }
    table = []
    for name, values in measures.items() if 0 < is_shown.sum() < len(analysed) else ():
        shown, hidden = values[is_shown], values[~is_shown]
        error = values.std() * math.sqrt(1 / len(shown) + 1 / len(hidden))
        unlikely = bool(abs(shown.mean() - hidden.mean()) > UNLIKELY_Z * error + 1e-9)
        means = {"shown": shown.mean(), "hidden": hidden.mean()}
        table.append({"measure": name, **means, "unlikely": unlikely})
    strata = [analysed.specialty, analysed.advice]
    leads = (2 * is_shown - 1).groupby(strata, dropna=False).agg(["sum", "size"])
    lopsided = (leads["sum"].abs() > UNLIKELY_Z * np.sqrt(leads["size"])).any()
    return {
        "balanced": not (lopsided or any(each["unlikely"] for each in table)),
        "strata": len(leads),
        "largest_lead": int(max(leads["sum"].abs(), default=0)),
        "measures": table,
    }


def _by_advice(analysed: DataFrame) -> list[Row]:
    """Of the decided cases: the others' advice is still hidden, and a count could give it away."""
    decided = analysed.dropna(subset="judged")
    return [
        {"advice": advice, "cases": len(own)}
        | {each: int((own.judged == each).sum()) for each in DECISIONS}
        | {"cleared": int(own.cleared.sum()), "recalled": int(own.recalled.sum())}
        for advice in DECISIONS
        if len(own := decided[decided.advice == advice])
    ]


def _ranking(analysed: DataFrame, analysis: Analysis) -> Estimate | None:
    """The AUC among cleared cases whose follow-up is complete."""
    done = analysed[analysed.cleared & analysed.complete]
    recalled, risk = done.recalled.to_numpy(), done.risk.to_numpy()
    if min(recalled.sum(), (~recalled).sum()) < FEWEST_FOR_AUC:
        return None
    error = metrics.delong_margin(recalled, metrics.placements(recalled, risk)) / metrics.Z_95
    auc, margin = metrics.auc(recalled, risk), error * analysis.multiplier(len(done))
    return Estimate(auc, max(auc - margin, 0), min(auc + margin, 1))


def _workload(enrolled: DataFrame, analysis: Analysis) -> Row:
    """By the first advice on all its cases, in both arms and whether or not they are analysed."""
    advised = enrolled.dropna(subset="advice")

    def share(*kinds: str) -> Estimate | None:
        if advised.empty:
            return None
        own = Share(float(advised.advice.isin(kinds).mean()), len(advised))
        down, up = own.reach(analysis.multiplier(own.size))[0].tolist()
        return Estimate(own.value, own.value - down, own.value + up)

    def counts(name: str, keys: Series) -> list[Row]:
        return [
            {name: key, "cases": len(own)} | {d: int((own.advice == d).sum()) for d in DECISIONS}
            for key, own in advised.groupby(keys)
        ]

    return {
        **_named("reviews", share("defer", "reject")),
        **_named("workload", share("defer")),
        "months": counts("month", advised.received.dt.strftime("%Y-%m")),
        "specialties": counts("specialty", advised.specialty.fillna("unknown")),
    }


def _outlook(analysed: DataFrame, pilot: Pilot, analysis: Analysis) -> Row:
    """The dates of data from which the first and the last case are complete, and the plan's."""
    if analysed.empty:
        return dict.fromkeys(("first_complete", "all_complete", "plan_complete"))
    first, last, plan = analysed.received.min(), analysed.received.max(), pilot.protocol["plan"]
    missing = plan["cases"] - len(analysed) if plan and not pilot.stopped_at else 0
    years = missing / (plan["per_year"] * plan["share"]) if missing > 0 else None
    horizon = analysis.horizon_days * DAY
    ahead = max(last, pd.Timestamp(pilot.started_at[:10])) + horizon
    return {
        "first_complete": f"{first + horizon:%Y-%m-%d}",
        "all_complete": f"{last + horizon:%Y-%m-%d}",
        "plan_complete": years and int(ahead.year + ahead.day_of_year / 366 + years),
    }


def _verdict(found: Row) -> str:
    is_shadow = found["pilot"]["design"] == "shadow"
    name, nothing = ("auc", 0.5) if is_shadow else ("effect", 0)
    if found[name] is not None and found[f"{name}_high"] < nothing:
        return "ranks wrongly" if is_shadow else "fewer recalls"
    if found[name] is not None and found[f"{name}_low"] > nothing:
        return "ranks recalls" if is_shadow else "more recalls"
    is_over = (found["all_complete"] or "") <= found["data_date"]
    return "inconclusive" if is_over and found["pilot"]["stopped_at"] else "too early"
