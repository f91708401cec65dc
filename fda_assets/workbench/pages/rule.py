"""Another rule beside the one in force, on the forward test."""

import math
import shlex
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from starlette.responses import Response

from fda_assets.advice.model.rules import LIMITS, Aims
from fda_assets.advice.published import rule_facts
from fda_assets.common.errors import InputError
from fda_assets.desk.actors import EVERY_ROLE
from fda_assets.desk.releases import approval
from fda_assets.desk.releases.drafts import Drafts
from fda_assets.desk.releases.store import Releases
from fda_assets.warehouse.store.warehouse import CATALOGUE
from fda_assets.workbench.guard import HEADERS
from fda_assets.workbench.loaded import LoadedWarehouse
from fda_assets.workbench.visit import Visit, page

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
    drafts, release = drafts_of(visit.loaded), visit.adviser.release
    form: dict[str, Any] = {"controls": CONTROLS, "before": percentages(release.aims)}
    try:
        aims, volume = asked_aims(visit), yearly_volume(visit)
    except InputError as error:
        typed = {name: visit.get(name) for name in visit.request.query_params}
        shown = form["before"] | {"volume": visit.settings.costs.submissions_per_year} | typed
        response = visit.show("rule", status=400, invalid=error, shown=shown, **form)
    else:
        samples = drafts.samples(release.name)
        rule = rule_facts(samples.thresholds(aims))
        now, draft = drafts.outcome(release.aims), drafts.outcome(aims)
        charts = [_chart(drafts, aims, release.aims, *each) for each in CHARTS if now or draft]
        response = visit.show(
            "rule",
            shown=percentages(aims) | {"volume": volume},
            remedy=_remedy(aims, samples.remedy(aims)),
            untested={y: _remedy(aims, each) for y, each in drafts.forward.remedies(aims).items()},
            volume=volume,
            now=now,
            draft=draft,
            has_test=drafts.has_test,
            tests=approval.summary(drafts.published.candidate)["forward_test"],
            spares_usual=release.aims.spares_usual,
            charts=charts,
            size=(WIDTH, HEIGHT),
            thresholds=rule["thresholds"],
            own_thresholds=approval.own_thresholds(rule["thresholds"]),
            command=_command(visit.loaded, aims),
            **form,
        )
    response.headers[POLICY] = f"{HEADERS[POLICY]}; connect-src 'self'"  # for rule.js
    return response


def drafts_of(loaded: LoadedWarehouse) -> Drafts:
    """Kept until the next refresh, whichever release is in force."""
    file = (loaded.warehouse / CATALOGUE).stat()
    return _drafts(loaded.warehouse, file.st_ino, file.st_mtime_ns)


@lru_cache(1)
def _drafts(warehouse: Path, *_version: int) -> Drafts:
    return Drafts(warehouse)


def asked_aims(visit: Visit) -> Aims:
    """Those in force, but for the boxes that were sent. A limit that is left empty is off."""
    in_force = visit.adviser.release.aims
    # No flag can switch a confidence off, so the command would keep the last run's.
    present = visit.adviser.published.candidate.aims.under(visit.settings)
    values = {"confidence": in_force.policy.confidence or present.policy.confidence}
    for name in CONTROLS.keys() & visit.request.query_params.keys():
        text = visit.get(name).removesuffix("%").replace(",", ".") or "100" * (name in LIMITS)
        try:
            share = round(float(text) / 100, 10)
        except ValueError:
            share = math.nan
        if not 0 <= share <= 1:
            raise InputError(f"“{CONTROLS[name]}” takes a percentage from 0 to 100")
        values[name] = share
    return replace(in_force.changed(**values), spares_usual=True)


def yearly_volume(visit: Visit) -> int:
    return visit.count("volume") or visit.settings.costs.submissions_per_year


def percentages(aims: Aims) -> dict[str, Any]:
    """As the boxes hold them."""
    return {name: _percent(aims.values()[name]) for name in CONTROLS}


def free_name(loaded: LoadedWarehouse, stem: str) -> str:
    taken = {each["name"].lower() for each in Releases(loaded.warehouse).listed()}
    names = (f"{stem}-{date.today()}" + f"-{n}" * (n > 1) for n in count(1))
    return next(each for each in names if each not in taken)


def _remedy(aims: Aims, nearest: dict[str, float]) -> dict[str, str]:
    """The boxes that must change, with their new values."""
    return {
        name: _percent(share) for name, share in nearest.items() if share != aims.values()[name]
    }


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.8g}"


def _chart(
    drafts: Drafts, aims: Aims, in_force: Aims, turned: str, x: str, y: str
) -> dict[str, Any]:
    """A point tested on other cutoffs than the rest would bend the line, and is left out."""
    marks = {"now": drafts.outcome(in_force), "draft": drafts.outcome(aims)}
    cutoffs = (marks["draft"] or marks["now"] or {})["cutoffs"]
    line = {
        value: found
        for value in SWEEP
        if (found := drafts.outcome(aims.changed(**{turned: value}), False))
        and found["cutoffs"] == cutoffs
    }
    points = [*line.values(), *filter(None, marks.values())]
    axes = [Axis.up_to(max(each[f"{name}_high"] for each in points)) for name in (x, y)]
    return {"turned": turned, "x": x, "y": y, "axes": axes, "line": line, "marks": marks}


def _command(loaded: LoadedWarehouse, aims: Aims) -> str:
    """It states every target and limit, so that no settings file can change what it makes."""
    words = ["fda-assets", "release", "approve", free_name(loaded, "rule")]
    old = loaded.adviser.release.name
    words += [f"--from={old}"] if old.startswith("-") else ["--from", old]
    words += ["--warehouse", str(loaded.warehouse.resolve())]
    for name, value in aims.values().items():
        if name in LIMITS:
            words += ["--set", f"advice.{name}={1 if value is None else value}"]
        elif value is not None:
            words += ["--set", f"policy.{name}={value}"]
    return shlex.join(words)
