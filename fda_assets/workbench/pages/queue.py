"""The queue: filtered, sorted, assigned and downloaded. Its view travels in the address."""

import json
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from itertools import chain
from sqlite3 import Connection
from typing import Any, NamedTuple
from urllib.parse import quote, unquote
from weakref import WeakKeyDictionary

from starlette.exceptions import HTTPException
from starlette.responses import Response, StreamingResponse

from fda_assets.advice.answer.adviser import Result
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SIMULATED
from fda_assets.desk.cases import casework
from fda_assets.desk.cases import queue as board
from fda_assets.desk.cases import standing as cases
from fda_assets.desk.cases.casework import Author
from fda_assets.desk.cases.ledger import Sending
from fda_assets.desk.cases.queue import Selection, View
from fda_assets.desk.cases.standing import STATUSES, Case
from fda_assets.desk.cases.triage import SHEET, batch_name, sheet_row
from fda_assets.desk.storage.database import AMONG, rows, to_json, value
from fda_assets.workbench import downloads, uploads
from fda_assets.workbench.desk import Desk
from fda_assets.workbench.people import EVERY_ROLE, LEADS
from fda_assets.workbench.turns import in_turn
from fda_assets.workbench.visit import Visit, page, see, url

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
FILTERS = ("specialty", "advice", "assignee", "batch", "since", "until")
EARLIER_STATUSES = {"waiting": "waiting", "reviewed": "decided"}  # as `show` named them
LISTED_BATCHES, MAX_WORDED = 50, 5000
WORDED: WeakKeyDictionary[Desk, dict[Any, str]] = WeakKeyDictionary()
# A batch's first rows that could not be scored, unless their case has had an answer since.
FAILED = """
    select case_id, file, row, k_number, json_extract(unscored, '$.error') as error from arrivals a
    where answer is null and +batch = ? and not exists (
        select 1 from arrivals where case_id = a.case_id and id > a.id and +answer is not null)
    order by id limit 11"""


class Line(NamedTuple):
    """`result` is the case's present answer, or what is known of a case that has none."""

    case: Case
    result: Result


@page("GET /queue", EVERY_ROLE)
@page("GET /queue/{batch}", EVERY_ROLE)
@in_turn
def listing(visit: Visit, error: object = None) -> Response:
    if not error and (elsewhere := _found(visit) or _own_cases(visit)):
        if isinstance(elsewhere, Response):
            return elsewhere
        error = elsewhere
    view = _view(visit)
    with visit.desk.board.showing(view) as (connection, selection):
        batch, paging = _batch(connection, view), visit.paging(len(selection.ids))
        lines = _lines(visit, connection, view, selection, paging.rows)
        failed = rows(connection, FAILED, view.batch) if batch and paging.number == 1 else []
        newest = f"select id, name from batches order by id desc limit {LISTED_BATCHES}"
        batches = rows(connection, newest)
        is_empty = not value(connection, "select 1 from cases limit 1")
    return visit.show(
        "queue",
        error,
        view=view,
        kept=kept_view(visit),
        selection=selection,
        lines=lines,
        paging=paging,
        batch=batch,
        batches=batches,
        failed=failed,
        is_empty=is_empty,
        is_filtered=any(getattr(view, name) for name in FILTERS),
        by=typed_name(visit),
        worded=partial(_worded, WORDED.setdefault(visit.desk, {})),
    )


@page("POST /queue", LEADS)
def upload(visit: Visit) -> Response:
    desk = visit.desk
    try:
        names, answers = uploads.answers(visit)
    except InputError as error:
        return listing(visit, error)
    filed = desk.ledger.record(desk.adviser, answers, Sending(batch_name(names), author(visit)))
    (batch,) = {each.batch for each in filed}
    return see(f"/queue/{batch}")


@page("POST /assign", LEADS)
def assign(visit: Visit) -> Response:
    names = visit.all("case")
    try:
        if visit.get("every"):
            with visit.desk.board.showing(_view(visit)) as (_, selection):
                names = [f"C{each}" for each in selection.ids.tolist()]
        if not names:
            raise InputError("Tick the cases to assign first")
        count = casework.assign(visit.desk.ledger.vault, names, assignee(visit), author(visit))
    except InputError as error:
        return listing(visit, error)
    return remembering(visit, see(url("/queue", kept_view(visit), assigned=count)))


@page("GET /queue.{kind}", EVERY_ROLE)
def sheet(visit: Visit) -> Response:
    if (kind := visit.get("kind")) not in ("xlsx", "csv"):
        raise HTTPException(404)
    view = _view(visit)
    table = _sheet_rows(visit, view)
    heading = next(table)  # so that a fault is a page, and not a file that breaks off
    name = f"queue-{view.batch}" if view.batch else "queue"
    headers = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
    pieces = (downloads.as_csv if kind == "csv" else downloads.as_xlsx)(heading, table)
    content = chain([next(pieces)], pieces)
    return StreamingResponse(content, 200, headers, "text/csv" if kind == "csv" else XLSX)


def kept_view(visit: Visit) -> dict[str, str]:
    """What a link must carry to lead back to the same list."""
    given = {name: visit.get(name) for name in (*FILTERS, "sort", "capacity", "page")}
    status = visit.get("status") or EARLIER_STATUSES.get(visit.get("show"), "all")
    return {"status": status} | {name: text for name, text in given.items() if text}


def author(visit: Visit) -> Author:
    """A typed name counts only where there is no sign-in."""
    name = visit.person.name
    return Author(name, True) if name else Author(visit.get("by") or None)


def assignee(visit: Visit) -> str | None:
    if not (name := visit.get("to")):
        raise InputError(f"Say who gets them, or “{board.NONE}”")
    if name == board.NONE:
        return None
    if visit.person.name and name not in visit.colleagues:
        raise InputError(f"Only a lead or a reviewer can be given a case, and {name[:60]} is none")
    return name


def typed_name(visit: Visit) -> str:
    return visit.get("by") or unquote(visit.request.cookies.get("reviewer", ""))


def remembering(visit: Visit, response: Response) -> Response:
    if not visit.person.name and visit.get("by"):
        name = quote(visit.get("by")[:100], errors="replace")
        response.set_cookie("reviewer", name, httponly=True, samesite="strict")
    return response


def _worded(kept: dict[Any, str], key: Any, macro: Callable[..., str], *arguments: Any) -> str:
    """Wording its answers is half the work of a page, and under one release they never change."""
    if (text := kept.get(key)) is None:
        if len(kept) >= MAX_WORDED:
            kept.clear()
        text = kept[key] = macro(*arguments)
    return text


def _found(visit: Visit) -> Response | InputError | None:
    if not visit.get("q"):
        return None
    try:
        with visit.desk.ledger.vault.reading() as connection:
            return see(url(f"/case/C{cases.id_of(connection, visit.get('q'))}", kept_view(visit)))
    except InputError as error:
        return error


def _own_cases(visit: Visit) -> Response | None:
    person, request = visit.person, visit.request
    if not person.name or person.among(LEADS) or request.query_params or request.path_params:
        return None
    with visit.desk.board.showing(View(assignee=person.name)) as (_, own):
        return see(url("/queue", status="waiting", assignee=person.name)) if own.ids.size else None


def _view(visit: Visit) -> View:
    given = kept_view(visit)

    def choice(name: str, options: Sequence[str]) -> Any:
        if (chosen := given.get(name)) and chosen not in options:
            raise InputError(f"The {name} is one of {', '.join(options)}, and not {chosen[:20]}")
        return chosen

    def day(name: str) -> date | None:
        try:
            return date.fromisoformat(given[name]) if name in given else None
        except ValueError:
            raise InputError(f"Write a date as 2027-01-31, and not {given[name][:20]}") from None

    specialty = given.get("specialty")
    return View(
        choice("status", (*STATUSES, "changed", "all")),
        specialty if specialty in (None, board.NONE) else specialty.upper(),
        choice("advice", board.ADVICE),
        given.get("assignee"),
        visit.count("batch"),
        day("since"),
        day("until"),
        choice("sort", board.SORTS) or "risk",
        visit.count("capacity"),
    )


def _batch(connection: Connection, view: View) -> Result | None:
    if view.batch is None:
        return None
    own = "select id, name, recorded_at, sent_by from batches where id = ?"
    for batch in rows(connection, own, view.batch):
        return batch
    raise HTTPException(404, f"The ledger has no batch {view.batch}")


def _lines(
    visit: Visit, connection: Connection, view: View, selection: Selection, part: slice
) -> list[Line]:
    found = cases.in_order(connection, selection.ids[part].tolist())
    wanted = {case.answer: case for case in found if case.answer}
    answers = visit.desk.ledger.in_full(connection, wanted, sources=False)
    sql = f"select id, file, row, unscored from arrivals where id {AMONG}"
    arrivals = {r["id"]: r for r in rows(connection, sql, to_json([c.arrival for c in found]))}
    lines = []
    for case in found:
        arrival, rank = arrivals[case.arrival], int(selection.ranks[case.id])
        result = answers[case.answer] if case.answer else json.loads(arrival["unscored"])
        first = None if view.capacity is None or not rank else rank <= selection.first
        place = {"file": arrival["file"], "row": arrival["row"]}
        lines.append(Line(case, result | place | {"rank": rank or None, "review_first": first}))
    return lines


def _sheet_rows(visit: Visit, view: View) -> Iterator[Sequence[Any]]:
    """The heading first. All rows are of the moment of their seal."""
    adviser = visit.desk.adviser
    label = [SIMULATED] * (adviser.stored.simulated or adviser.release.facts["simulated"])
    with visit.desk.board.showing(view) as (connection, selection):
        _batch(connection, view)
        if not selection.ids.size:
            raise InputError("The queue is empty in this view, so there is no spreadsheet")
        yield [*SHEET, *["data"] * len(label)]
        for start in range(0, len(selection.ids), downloads.ROWS_A_TURN):
            part = slice(start, start + downloads.ROWS_A_TURN)
            for case, result in _lines(visit, connection, view, selection, part):
                yield [*sheet_row(result, case, selection.seal), *label]
