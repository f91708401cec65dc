"""Each release, with how it has done, and the pages on which a lead changes the one in force."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from pandas import DataFrame
from starlette.responses import Response

from fda_assets.advice.forward.audit import without_small_codes
from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.common.errors import InfeasibleError, InputError
from fda_assets.desk.actors import EVERY_ROLE, LEADS, named
from fda_assets.desk.errors import NotFoundError
from fda_assets.desk.monitoring import performance as live
from fda_assets.desk.monitoring.outcomes import FollowUp
from fda_assets.desk.releases import approval, changing
from fda_assets.desk.releases.store import Releases, release_of
from fda_assets.desk.service import Desk
from fda_assets.desk.storage.database import MAX_REASON, required_text
from fda_assets.record.coverage import lacking
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.workbench.loaded import LoadedWarehouse
from fda_assets.workbench.pages.rule import (
    asked_aims,
    drafts_of,
    free_name,
    percentages,
    yearly_volume,
)
from fda_assets.workbench.visit import Visit, page, see


@page("GET /release", EVERY_ROLE)
def release(visit: Visit) -> Response:
    """The one that `name` gives, or else the one in force."""
    loaded, name = visit.loaded, visit.get("name")
    in_force, published = visit.adviser.release, visit.adviser.published
    shown = release_of(published, name) if name else in_force
    performance, months, hidden = _live(loaded, visit.desk, visit.desk.seal())
    alarms = live.warnings(performance) if shown.name == in_force.name else []
    return visit.show(
        "release",
        release=approval.summary(shown),
        outcome=drafts_of(loaded).outcome(shown.aims),
        volume=yearly_volume(visit),
        own_aims=percentages(shown.aims),
        whole_codes=None if shown.aims.spares_usual else _whole_codes(loaded, shown.name),
        performance=sorted(plain_rows(performance), key=lambda row: row["release"] != shown.name),
        months=[row for row in plain_rows(months)[::-1] if row["release"] == shown.name],
        hidden=hidden,
        named=named,
        audit=plain_rows(without_small_codes(shown.tables["advice_audit"])),
        coverage=plain_rows(published.tables["record_coverage"])[0],
        changes=Releases(loaded.warehouse).changes()[::-1],
        warnings=[*alarms, *published.doubts(shown), *lacking(published.tables["record_coverage"])],
    )


@page("GET /release/approve", LEADS)
def approving(visit: Visit, error: InputError | None = None) -> Response:
    """The candidate or, with `weights`, those weights under the rule that the address states."""
    try:
        draft = _draft(visit)
        changing.require_approvable(visit.desk.warehouse, draft)
    except InfeasibleError:
        return visit.problem("No rule meets these targets and limits: find one under Rule", 409)
    name = visit.get("release") or free_name(
        visit.loaded, "rule" if visit.get("weights") else "model"
    )
    return _preview(visit, draft, error, new_name=name)


@page("POST /release/approve", LEADS)
def approve(visit: Visit) -> Response:
    published = drafts_of(visit.loaded).published
    try:
        name, note, seen = visit.get("release"), _note(visit), visit.get("seen")
        changing.approve(visit.desk, visit.actor, name, note, published, _draft(visit), seen)
    except InputError as error:
        return approving(visit, error)
    except InfeasibleError:
        return approving(visit)
    return see("/release")


@page("GET /release/use", LEADS)
def switching(visit: Visit, error: InputError | None = None) -> Response:
    return _preview(visit, _earlier(visit), error)


@page("POST /release/use", LEADS)
def use(visit: Visit) -> Response:
    try:
        changing.use(visit.desk, visit.actor, _earlier(visit), _note(visit), visit.get("seen"))
    except InputError as error:
        return switching(visit, error)
    return see("/release")


def _draft(visit: Visit) -> Release:
    """A candidate of an older format gets a new rule for its own targets and limits."""
    drafts = drafts_of(visit.loaded)
    if weights := visit.get("weights"):
        return drafts.release(weights, asked_aims(visit))
    candidate = drafts.published.candidate
    if candidate.aims.spares_usual:
        return candidate
    return drafts.release(CANDIDATE, replace(candidate.aims, spares_usual=True))


def _earlier(visit: Visit) -> Release:
    chosen = release_of(visit.adviser.published, visit.get("name") or None)
    if chosen.name == CANDIDATE:
        raise NotFoundError("The candidate is no release to go back to. Approve it under Release")
    return chosen


def _note(visit: Visit) -> str:
    return required_text(visit.get("note"), "a note that says why", MAX_REASON)


def _preview(
    visit: Visit, draft: Release, error: InputError | None, new_name: str | None = None
) -> Response:
    """What would change. It counts submissions and names none, so it shows no case's advice."""
    drafts, now = drafts_of(visit.loaded), visit.adviser.release
    submissions, changed = approval.advised_differently(drafts.published, now, draft)
    moves = changed[["decision_a", "decision_b"]].fillna("no advice").value_counts()
    return visit.show(
        "release_change",
        error,
        new_name=new_name,
        now=approval.summary(now),
        new=approval.summary(draft),
        outcomes=[drafts.outcome(each.aims) for each in (now, draft)],
        volume=yearly_volume(visit),
        submissions=submissions,
        moves=moves.to_dict(),
        warnings=drafts.published.doubts(draft),
        pilots=[each.name for each in visit.desk.pilots() if not each.stopped_at],
        seen=changing.fingerprint(len(visit.desk.release_changes()), draft),
    )


@lru_cache(1)
def _whole_codes(loaded: LoadedWarehouse, name: str) -> list[dict[str, Any]]:
    published = loaded.adviser.published
    return approval.codes_rejected_whole(published, release_of(published, name))


@lru_cache(1)
def _live(loaded: LoadedWarehouse, desk: Desk, _seal: str) -> tuple[DataFrame, DataFrame, int]:
    """By release and by month; and how many cases are left out as hidden."""
    published, warehouse = loaded.adviser.published, loaded.warehouse
    found = live.LivePerformance(desk, FollowUp.of(published), with_hidden=False)
    performance = found.performance(Releases(warehouse), published.candidate.facts["targets"])
    return performance, found.months(), found.hidden
