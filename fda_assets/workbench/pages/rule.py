"""Another rule beside the one in force, on the forward test. The page changes nothing."""

import math
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import count
from typing import Any

from starlette.responses import Response

from fda_assets.advice.model.rules import LIMITS, Aims
from fda_assets.advice.published import rule_facts
from fda_assets.common.errors import InputError
from fda_assets.desk.actors import EVERY_ROLE
from fda_assets.desk.releases import approval
from fda_assets.desk.releases.drafts import Drafts
from fda_assets.desk.releases.store import Releases
from fda_assets.workbench.guard import HEADERS
from fda_assets.workbench.loaded import LoadedWarehouse
from fda_assets.workbench.visit import Visit, page

Outcome = dict[str, Any]
CONTROLS = {
    "max_reviews": "Need a person, at most",
    "max_specialty_rejects": "Rejected per specialty, at most",
    "reject_unsafe": "Recalls caught, at least",
    "accept_safe": "Safe accepted, at least",
    "workload": "Deferred, at most",
    "weight": "Weight of a missed recall",
}
# The control that each chart turns, and the shares on its axes.
CHARTS = (
    ("max_reviews", "reviews", "accept_unsafe"),
    ("reject_unsafe", "reject_safe", "reject_unsafe"),
)
POLICY = "Content-Security-Policy"
LARGE_SPECIALTY = 200  # safe devices; with fewer, the highest rate is mostly chance
SWEEP = [step / 10 for step in range(1, 10)]
WIDTH, HEIGHT = 340, 190  # of a chart's plotting area


@dataclass(frozen=True)
class Axis:
    """From 0 to a round share, in at most five steps."""

    ticks: list[float]

    @classmethod
    def up_to(cls, most: float) -> "Axis":
        step = next(each for each in (0.01, 0.02, 0.05, 0.1, 0.2) if 5 * each >= most)
        return cls([step * n for n in range(max(math.ceil(most / step), 1) + 1)])

    def at(self, share: float) -> float:
        return share / self.ticks[-1]


@page("GET /rule", EVERY_ROLE)
def explore(visit: Visit) -> Response:
    loaded = visit.loaded
    drafts, outcome = _drafts(loaded)
    in_force = loaded.adviser.release.aims
    # No flag can switch a confidence off, so the command would keep the last run's.
    present = drafts.published.candidate.aims.under(loaded.settings)
    aims = in_force.changed(confidence=in_force.policy.confidence or present.policy.confidence)
    volume, error = loaded.settings.costs.submissions_per_year, None
    try:
        aims = aims.changed(**_moved(visit))
        volume = visit.count("volume") or volume
    except InputError as refusal:
        error = refusal
    thresholds = drafts.thresholds(aims)
    rule = rule_facts(thresholds)["thresholds"]
    now, draft = outcome(in_force), outcome(aims)
    response = visit.show(
        "rule",
        error,
        controls=CONTROLS,
        shown={name: _percent(value) for name, value in aims.values().items()},
        before={name: _percent(value) for name, value in in_force.values().items()},
        untested=drafts.forward.refusals(aims),
        volume=volume,
        now=now,
        draft=draft,
        specialties=_by_burden(now, draft),
        large=LARGE_SPECIALTY,
        charts=[_chart(outcome, aims, in_force, *each) for each in CHARTS] if now or draft else [],
        size=(WIDTH, HEIGHT),
        problem=thresholds.problem.iloc[0],
        thresholds=rule,
        own_thresholds=approval.own_thresholds(rule),
        command=_command(loaded, aims),
        has_test=bool(len(drafts.published.tables["backtest_samples"])),
    )
    response.headers[POLICY] = f"{HEADERS[POLICY]}; connect-src 'self'"  # for rule.js
    return response


@lru_cache(1)
def _drafts(loaded: LoadedWarehouse) -> tuple[Drafts, Callable[..., Outcome | None]]:
    drafts = Drafts(loaded.warehouse, loaded.adviser.release.name)
    return drafts, lru_cache(2000)(drafts.forward.outcome)


def _moved(visit: Visit) -> dict[str, float]:
    """In percent. A limit that is left empty is off."""
    found = {}
    for name in CONTROLS.keys() & visit.request.query_params.keys():
        text = visit.get(name).removesuffix("%").replace(",", ".") or "100" * (name in LIMITS)
        try:
            found[name] = round(float(text) / 100, 10)
        except ValueError:
            found[name] = math.nan
        if not 0 <= found[name] <= 1:
            raise InputError(
                f"“{CONTROLS[name]}” takes a percentage from 0 to 100, and “{text[:20]}” is none. "
                "The rule in force is shown instead"
            )
    return found


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.8g}"


def _by_burden(*outcomes: Outcome | None) -> list[str]:
    rates = [each["specialties"] for each in outcomes if each]
    worst = {
        name: max(each[name]["reject_safe"] for each in rates if name in each)
        for names in rates
        for name in names
    }
    return sorted(worst, key=lambda name: (-worst[name], name))


def _chart(
    outcome: Callable[..., Outcome | None], aims: Aims, in_force: Aims, turned: str, x: str, y: str
) -> dict[str, Any]:
    """A point tested on other cutoffs than the rest would bend the line, and is left out."""
    marks = {"now": outcome(in_force), "draft": outcome(aims)}
    cutoffs = (marks["draft"] or marks["now"] or {})["cutoffs"]
    line = {
        value: found
        for value in SWEEP
        if (found := outcome(aims.changed(**{turned: value}), False))
        and found["cutoffs"] == cutoffs
    }
    points = [*line.values(), *filter(None, marks.values())]
    axes = [Axis.up_to(max(each[f"{name}_high"] for each in points)) for name in (x, y)]
    return {"turned": turned, "x": x, "y": y, "axes": axes, "line": line, "marks": marks}


def _command(loaded: LoadedWarehouse, aims: Aims) -> str:
    """It states every target and limit, so that no settings file can change what it makes."""
    taken = {each["name"].lower() for each in Releases(loaded.warehouse).listed()}
    names = (f"rule-{date.today()}" + f"-{n}" * (n > 1) for n in count(1))
    words = ["fda-assets", "release", "approve", next(each for each in names if each not in taken)]
    old = loaded.adviser.release.name
    words += [f"--from={old}"] if old.startswith("-") else ["--from", old]
    words += ["--warehouse", str(loaded.warehouse.resolve())]
    for name, value in aims.values().items():
        if name in LIMITS:
            words += ["--set", f"advice.{name}={1 if value is None else value}"]
        elif value is not None:
            words += ["--set", f"policy.{name}={value}"]
    return shlex.join(words)
