"""A pilot's memo, and a lead's forms for planning, starting and stopping one."""

from functools import lru_cache

from starlette.responses import HTMLResponse, Response

from fda_assets.advice.published import PublishedRecord
from fda_assets.common.errors import InputError
from fda_assets.desk.actors import LEADS
from fda_assets.desk.pilots import lifecycle, wording
from fda_assets.desk.pilots.memo import VERDICTS
from fda_assets.desk.pilots.planning import OBEYED, Aim
from fda_assets.desk.pilots.report import PilotReport, pilot_report
from fda_assets.desk.service import Desk
from fda_assets.desk.storage.database import MAX_REASON, required_text
from fda_assets.report.memo import render_memo
from fda_assets.workbench.guard import HEADERS
from fda_assets.workbench.visit import Visit, page, see, url

# Reviewers get no memo: to know how the pilot stands could sway their decisions.
OVERSEERS = LEADS | {"auditor"}
POLICY = "Content-Security-Policy"


@page("GET /pilot", OVERSEERS)
def memo(visit: Visit) -> Response:
    if not (pilots := visit.desk.pilots()):
        return visit.show("pilot", pilots=pilots)
    report = _report_of(visit, visit.get("name") or pilots[-1].name)
    if visit.get("download"):
        headers = {"Content-Disposition": 'attachment; filename="pilot-memo.html"'}
        return HTMLResponse(render_memo(report), headers=headers)
    article = render_memo(report, standalone=False)
    response = visit.show("pilot", pilots=pilots, pilot=report.pilot, article=article)
    response.headers[POLICY] = HEADERS[POLICY].replace("style-src", "style-src 'unsafe-inline'")
    return response


@page("GET /pilot/plan", LEADS)
def plan(visit: Visit, error: InputError | None = None) -> Response:
    """What a start would seal. The form to start is given only with a plan that can be read."""
    pilots, proposal, planned, barred = visit.desk.pilots(), None, None, None
    try:
        proposal = _proposal(visit)
        planned = proposal.plan
    except InputError as problem:
        proposal, error = None, problem
    try:
        visit.desk.require_release(visit.adviser)
    except InputError as problem:
        barred = problem
    return visit.show(
        "pilot_plan",
        error,
        proposal=proposal,
        planned=wording.planned(planned) if planned else [wording.NO_VERDICT],
        version=proposal and proposal.version(pilots),
        running=next((each for each in pilots if not each.stopped_at), None),
        barred=barred,
        usual={
            "per_year": visit.settings.costs.submissions_per_year,
            "obeyed": f"{100 * OBEYED:g}",
        },
    )


@page("POST /pilot/plan", LEADS)
def start(visit: Visit) -> Response:
    if not visit.get("start"):
        return plan(visit)
    try:
        name, proposal, note = visit.get("name"), _proposal(visit), _note(visit)
        pilot = lifecycle.start(visit.desk, visit.actor, name, proposal, note, visit.get("seen"))
    except InputError as error:
        return plan(visit, error)
    return see(url("/pilot", name=pilot.name))


@page("GET /pilot/stop", LEADS)
def confirm_stop(visit: Visit, error: InputError | None = None) -> Response:
    report = _report_of(visit, visit.get("name"))
    return visit.show(
        "pilot_stop",
        error,
        report=report,
        verdict=VERDICTS[report.verdict],
        changes=wording.STOPPING,
        waiting=len(visit.desk.hiding().cases),
    )


@page("POST /pilot/stop", LEADS)
def stop(visit: Visit) -> Response:
    try:
        pilot = lifecycle.stop(visit.desk, visit.actor, visit.get("name"), _note(visit))
    except InputError as error:
        return confirm_stop(visit, error)
    return see(url("/pilot", name=pilot.name))


def _proposal(visit: Visit) -> lifecycle.Proposal:
    per_year = visit.count("per_year")
    aim = Aim(
        visit.settings.costs.submissions_per_year if per_year is None else per_year,
        _share(visit.get("obeyed"), "the advised rejects refused") or OBEYED,
        _share(visit.get("reduction"), "the fall in recalls"),
        visit.get("among") or "all",
    )
    return lifecycle.Proposal(visit.adviser, visit.get("design") or "randomized", aim)


def _share(percent: str, what: str) -> float | None:
    if not percent:
        return None
    if not (percent.isdecimal() and len(percent) <= 3 and 1 <= int(percent) <= 100):
        raise InputError(f"Give {what} as a whole percentage from 1 to 100")
    return int(percent) / 100


def _note(visit: Visit) -> str:
    return required_text(visit.get("note"), "a note", MAX_REASON)


def _report_of(visit: Visit, name: str) -> PilotReport:
    return _report(visit.desk, visit.adviser.published, name, visit.desk.seal())


@lru_cache(1)
def _report(desk: Desk, published: PublishedRecord, name: str, _seal: str) -> PilotReport:
    return pilot_report(desk, published, name)
