"""One case: its advice, its history, and what a reviewer or a lead does to it."""

from pandas import DataFrame
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from fda_assets.advice.answer import submissions
from fda_assets.advice.answer.adviser import Result
from fda_assets.common.errors import InputError
from fda_assets.desk.cases import casework
from fda_assets.desk.cases.casework import HeldError, Review
from fda_assets.desk.cases.history import Story, story
from fda_assets.desk.cases.ledger import Sending
from fda_assets.policy.thresholds import DECISIONS
from fda_assets.report.dossier import render_dossier
from fda_assets.workbench.pages.assess import DOSSIER_POLICY
from fda_assets.workbench.pages.queue import assignee, author, kept_view, remembering, typed_name
from fda_assets.workbench.people import DECIDERS, EVERY_ROLE, LEADS
from fda_assets.workbench.turns import in_turn
from fda_assets.workbench.visit import FAILURES, Visit, page, see, url

DONE = {
    "add": "It is in the queue.",
    "assign": "The assignment is recorded.",
    "number": "The number is recorded.",
    "correct": "The corrected facts are scored and recorded.",
    "join": "The two are one case now.",
    "withdraw": "The case is withdrawn.",
    "reopen": "The case is open again.",
}


@page("GET /case/{name}", EVERY_ROLE)
@page("GET /answer/{id}", EVERY_ROLE)
@in_turn
def case(visit: Visit, error: object = None) -> Response:
    told, answer = _story(visit)
    return visit.show(
        "case",
        error,
        409 if isinstance(error, HeldError) else None,
        story=told,
        case=told.case,
        result=(answer or told.unscored or {}) | {"k_number": told.case.title},
        advised=bool(answer and not told.case.hidden),
        kept=kept_view(visit),
        by=typed_name(visit),
        decisions=DECISIONS,
        done=DONE.get(visit.get("done") or "add" * bool(visit.get("added"))),
    )


@page("POST /case/{name}", DECIDERS)
@page("POST /answer/{id}", DECIDERS)
def decide(visit: Visit) -> Response:
    name, named = visit.request.path_params.get("name", ""), None
    if not name and (answer := _story(visit)[1]):
        name, named = answer["case"], answer["id"]
    given = visit.get("decision"), author(visit), visit.get("reason")
    try:
        review = Review(*given, answer=named, seen=visit.get("seen"))
        decided = casework.decide(visit.desk.ledger.vault, name, review)
    except FAILURES as error:
        return case(visit, error)
    return remembering(visit, see(url("/queue", kept_view(visit), decided=decided)))


@page("POST /case/{name}/{deed}", LEADS)
def manage(visit: Visit) -> Response:
    told, _ = _story(visit)
    vault, name, deed = visit.desk.ledger.vault, told.case.name, visit.get("deed")
    try:
        if deed == "assign":
            casework.assign(vault, [name], assignee(visit), author(visit))
        elif deed == "number":
            casework.give_number(vault, name, visit.get("number"), author(visit))
        elif deed == "join":
            casework.join(vault, name, visit.get("other"), visit.get("why"), author(visit))
        elif deed in ("withdraw", "reopen"):
            casework.set_withdrawn(vault, name, deed == "withdraw", visit.get("why"), author(visit))
        elif deed == "correct":
            _correct(visit, told)
        else:
            raise HTTPException(404)
    except FAILURES as error:
        return case(visit, error)
    return remembering(visit, see(url(f"/case/{name}", kept_view(visit), done=deed)))


@page("GET /case/{name}/dossier", EVERY_ROLE)
@page("GET /answer/{id}/dossier", EVERY_ROLE)
def dossier(visit: Visit) -> Response:
    (told, answer), adviser = _story(visit), visit.desk.adviser
    results = [answer | {"k_number": told.case.title}] if answer and not told.case.hidden else []
    for number in (number for each in results for number in each["predicates"]):
        adviser.position(number)  # a refresh may have dropped it
    headers = {"Content-Security-Policy": DOSSIER_POLICY}
    if visit.get("download"):
        headers["Content-Disposition"] = f'attachment; filename="dossier-{told.case.name}.html"'
    return HTMLResponse(
        render_dossier(adviser, results, told).encode(errors="replace"), 200, headers
    )


def _story(visit: Visit) -> tuple[Story, Result | None]:
    """With the answer that the address names, or else the one that counts now."""
    ledger, given = visit.desk.ledger, visit.request.path_params
    try:
        if "id" in given:
            answer = ledger.show(given["id"][:20])
            return story(ledger, answer["case"]), answer
        told = story(ledger, given["name"])
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    return told, told.answer


def _correct(visit: Visit, told: Story) -> None:
    desk, own = visit.desk, told.case
    facts = {each.name: visit.get(each.name) for each in submissions.FIELDS}
    table = DataFrame([facts | {"k_number": own.k_number or own.label}])
    (answer,) = desk.adviser.answers(submissions.read(table, desk.settings.input), True)
    if answer.result["error"]:
        raise InputError(answer.result["error"])
    list(desk.ledger.record(desk.adviser, [answer], Sending(None, author(visit), own.name)))
