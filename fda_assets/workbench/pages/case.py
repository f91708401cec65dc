"""One case: its advice, its history, and what a reviewer or a lead does to it."""

from dataclasses import replace

from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from fda_assets.desk.actors import DECIDERS, EVERY_ROLE, LEADS
from fda_assets.desk.cases import casework
from fda_assets.desk.cases.answers import CaseAnswer
from fda_assets.desk.cases.entries import Facts
from fda_assets.desk.cases.history import CaseFile
from fda_assets.policy.thresholds import DECISIONS
from fda_assets.report.dossier import render_dossier
from fda_assets.workbench.pages.assess import DOSSIER_POLICY
from fda_assets.workbench.pages.queue import assignee, kept_view, remembering, typed_name
from fda_assets.workbench.visit import FAILURES, Visit, page, see, url

# What is said after each deed, as long as the case is in one of these states.
OPEN = ("waiting", "decided")
DONE = {
    "add": ("It is in the queue.", ("waiting",)),
    "assign": ("The assignment is recorded.", OPEN),
    "number": ("The number is recorded.", OPEN),
    "correct": ("The corrected facts are scored and recorded.", OPEN),
    "join": ("The join is recorded.", OPEN),
    "split": ("The split is recorded.", OPEN),
    "reopen": ("The case is open again.", OPEN),
}


@page("GET /case/{name}", EVERY_ROLE)
@page("GET /answer/{id}", EVERY_ROLE)
def case(visit: Visit, error: object = None) -> Response:
    file, answer = _addressed(visit)
    done, states = DONE.get("add" if visit.get("added") else visit.get("done"), ("", ()))
    return visit.show(
        "case",
        error,
        file=file,
        case=file.case,
        answer=answer,
        kept=kept_view(visit),
        by=typed_name(visit),
        decisions=DECISIONS,
        done=done if file.case.status in states else None,
        state=casework.state_of(file.case),
    )


@page("POST /case/{name}", DECIDERS)
@page("POST /answer/{id}", DECIDERS)
def decide(visit: Visit) -> Response:
    name, read = visit.request.path_params.get("name"), None
    if not name:
        file, answer = _addressed(visit)
        name, read = file.case.name, answer.id
    given = visit.get("decision"), visit.get("reason"), read, visit.get("seen") or None
    try:
        decided = visit.desk.add_decision(visit.actor, name, *given)
    except FAILURES as error:
        return case(visit, error)
    return remembering(visit, see(url("/queue", kept_view(visit), decided=decided.id)))


@page("POST /case/{name}/{deed}", LEADS)
def manage(visit: Visit) -> Response:
    desk, actor, deed = visit.desk, visit.actor, visit.get("deed")
    file = _addressed(visit)[0]
    name, why, seen = file.case.name, visit.get("why"), visit.get("seen") or None
    try:
        match deed:
            case "assign":
                desk.assign(actor, [name], assignee(visit))
            case "number":
                desk.give_number(actor, visit.adviser, name, visit.get("number"), seen)
            case "join" if not visit.get("confirmed"):
                return _both(visit, file)
            case "join":
                desk.join(actor, name, visit.get("other"), why, seen)
            case "split":
                desk.split(actor, name, why, seen)
            case "withdraw" | "reopen":
                desk.set_withdrawn(actor, name, deed == "withdraw", why, seen)
            case "correct":
                facts = {field: visit.get(field) for field in Facts._fields}
                desk.correct(actor, visit.adviser, name, facts, seen)
            case _:
                raise HTTPException(404)
    except FAILURES as error:
        return case(visit, error)
    return remembering(visit, see(url(f"/case/{name}", kept_view(visit), done=deed)))


@page("GET /case/{name}/dossier", EVERY_ROLE)
@page("GET /answer/{id}/dossier", EVERY_ROLE)
def dossier(visit: Visit) -> Response:
    file, answer = _addressed(visit)
    advised = [] if answer.risk is None else [answer]
    for number in answer.predicates if advised else ():
        visit.adviser.lookup.position(number)  # a refresh may have dropped it
    headers = {"Content-Security-Policy": DOSSIER_POLICY}
    if visit.get("download"):
        headers["Content-Disposition"] = f'attachment; filename="dossier-{file.case.name}.html"'
    html = render_dossier(visit.adviser, advised, file)
    return HTMLResponse(html.encode(errors="replace"), 200, headers)


def _both(visit: Visit, file: CaseFile) -> Response:
    """A mistyped ID shows before anything is joined."""
    pair = file, visit.desk.case(visit.actor, visit.get("other"))
    casework.require_joinable(*(each.case for each in pair))
    state = casework.state_of(*(each.case for each in pair))
    return visit.show("join", pair=pair, state=state, kept=kept_view(visit), by=typed_name(visit))


def _addressed(visit: Visit) -> tuple[CaseFile, CaseAnswer]:
    """The case, with the answer that the address names or else the one that counts now."""
    desk, actor, given = visit.desk, visit.actor, visit.request.path_params
    if "id" in given:
        recorded = desk.answer(actor, given["id"][:20])
        file = desk.case(actor, recorded["case"])
        answer = file.answers[recorded["id"]]
    else:
        file = desk.case(actor, given["name"])
        answer = file.answer
    return file, replace(answer, k_number=file.case.title)
