"""The queue: filtered, sorted, assigned and downloaded. Its view travels in the address."""

import gc
from collections.abc import Callable, Hashable
from dataclasses import asdict
from datetime import date
from functools import partial
from threading import Lock
from urllib.parse import quote, unquote
from weakref import WeakKeyDictionary

import pyarrow
from starlette.exceptions import HTTPException
from starlette.responses import Response

from fda_assets.advice.forward import frequencies
from fda_assets.common.errors import InputError
from fda_assets.common.formatting import counted
from fda_assets.desk.actors import EVERY_ROLE, LEADS, Actor
from fda_assets.desk.cases.queue import NONE, REMEMBERED, View, is_as_shown
from fda_assets.desk.cases.triage import batch_name
from fda_assets.desk.errors import StaleError
from fda_assets.report import sheets
from fda_assets.workbench import uploads
from fda_assets.workbench.visit import FAILURES, PAGE_SIZE, Visit, page, see, url

MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
FILTERS = ("specialty", "advice", "assignee", "batch", "since", "until")
WORDED: WeakKeyDictionary[object, dict[Hashable, str]] = WeakKeyDictionary()
ONE_SHEET = Lock()  # that of 30,000 cases takes 0.2 GB to make


@page("GET /queue", EVERY_ROLE)
@page("GET /queue/{batch}", EVERY_ROLE)
def listing(visit: Visit, error: object = None) -> Response:
    if not error and _lands_on_own_cases(visit):
        return see(url("/queue", status="waiting", assignee=visit.actor.id))
    view = _view(visit)
    queue = visit.desk.queue(visit.actor, view, visit.count("page") or 1, PAGE_SIZE)
    return visit.show(
        "queue",
        error,
        view=view,
        kept=kept_view(visit),
        queue=queue,
        paging=visit.paging(len(queue.selection.cases)),
        is_filtered=any(getattr(view, name) for name in FILTERS),
        by=typed_name(visit),
        worded=partial(_worded, WORDED.setdefault(visit.loaded, {})),
        in_100=lambda band: frequencies.brief(asdict(band)),
    )


@page("POST /find", EVERY_ROLE)
def find(visit: Visit) -> Response:
    """Not a GET, since a number in an address would stand in a proxy's log."""
    try:
        found = visit.desk.case(visit.actor, visit.get("q"))
    except InputError as error:
        return listing(visit, error)
    return see(url(f"/case/{found.case.name}", kept_view(visit)))


@page("POST /queue", LEADS)
def upload(visit: Visit) -> Response:
    try:
        visit.desk.require_release(visit.adviser)
        names, answers = uploads.answers(visit)
        filed = visit.desk.record(visit.actor, visit.adviser, answers, batch_name(names))
    except FAILURES as error:
        return listing(visit, error)
    return see(f"/queue/{filed[0].batch}")


@page("POST /assign", LEADS)
def assign(visit: Visit) -> Response:
    names = visit.all("case")
    try:
        if visit.get("every"):
            cases = visit.desk.cases(visit.actor, _view(visit))
            if not is_as_shown(cases, visit.get("shown")):
                raise StaleError(
                    "Nothing was assigned, since this view has changed while your page was open. "
                    f"It now has {counted(len(cases), 'case')}: look at them, and assign again"
                )
            names = [each.name for each in cases]
        if not names:
            raise InputError("Tick the cases to assign first")
        count = visit.desk.assign(visit.actor, names, assignee(visit))
    except InputError as error:
        return listing(visit, error)
    return remembering(visit, see(url("/queue", kept_view(visit), assigned=count)))


@page("GET /queue.{kind}", EVERY_ROLE)
def sheet(visit: Visit) -> Response:
    if (kind := visit.get("kind")) not in MEDIA_TYPES:
        raise HTTPException(404)
    view = _view(visit)
    with ONE_SHEET:
        if (table := visit.desk.sheet(visit.actor, view)).empty:
            raise InputError("The queue is empty in this view, so there is no spreadsheet")
        content = sheets.to_bytes(f".{kind}", "Queue", table, visit.adviser.simulated)
        del table  # else each thread would keep the memory of its sheet
        gc.collect()
        pyarrow.default_memory_pool().release_unused()
    name = f"queue-{view.batch}" if view.batch else "queue"
    headers = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
    return Response(content, 200, headers, MEDIA_TYPES[kind])


def kept_view(visit: Visit) -> dict[str, str]:
    """What a link must carry to lead back to the same list."""
    given = {name: visit.get(name) for name in ("status", *FILTERS, "sort", "capacity", "page")}
    return {"status": "all"} | {name: text for name, text in given.items() if text}


def assignee(visit: Visit) -> Actor | None:
    if not (chosen := visit.get("to")):
        raise InputError(f"Say who gets them, or “{NONE}”")
    if chosen == NONE:
        return None
    colleagues = visit.colleagues
    if visit.actor.verified and chosen not in colleagues:
        raise InputError(
            f"Only a lead or a reviewer can be given a case, and {chosen[:60]} is none"
        )
    return Actor(chosen, colleagues.get(chosen))


def typed_name(visit: Visit) -> str:
    return visit.get("by") or unquote(visit.request.cookies.get("reviewer", ""))


def remembering(visit: Visit, response: Response) -> Response:
    """So that a name need be typed only once."""
    if not visit.actor.verified and visit.get("by"):
        name = quote(visit.get("by")[:100], errors="replace")
        response.set_cookie("reviewer", name, httponly=True, samesite="strict")
    return response


def _worded(
    known: dict[Hashable, str], key: Hashable, macro: Callable[..., str], *given: object
) -> str:
    """Wording its answers is a third of a page's work, and a recorded one never changes."""
    if (text := known.get(key)) is None:
        if len(known) > REMEMBERED:
            known.clear()
        text = known[key] = macro(*given)
    return text


def _lands_on_own_cases(visit: Visit) -> bool:
    actor, request = visit.actor, visit.request
    if actor.may(LEADS) or request.query_params or request.path_params:
        return False
    return bool(visit.desk.cases(actor, View(assignee=actor.id)))


def _view(visit: Visit) -> View:
    given = kept_view(visit)

    def day(name: str) -> date | None:
        try:
            return date.fromisoformat(given[name]) if name in given else None
        except ValueError:
            raise InputError(f"Write a date as 2027-01-31, and not {given[name][:20]}") from None

    return View(
        given["status"],
        given.get("specialty"),
        given.get("advice"),
        given.get("assignee"),
        visit.count("batch"),
        day("since"),
        day("until"),
        given.get("sort", "risk"),
        visit.count("capacity"),
    )
