"""The ledger's answers, ranked: all of them or one batch, with reviewers' decisions."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from urllib.parse import quote, unquote

from starlette.exceptions import HTTPException
from starlette.responses import Response

from fda_assets.advice.pilot.triage import SHEET, as_sheet, ranked
from fda_assets.advice.scoring.recalls import counted
from fda_assets.advice.scoring.scorer import Answer, Result
from fda_assets.common.errors import InputError
from fda_assets.policy.thresholds import DECISIONS
from fda_assets.report.sheets import to_xlsx
from fda_assets.report.tables import to_csv
from fda_assets.workbench.pages.assess import as_dossier
from fda_assets.workbench.people import DECIDERS, EVERY_ROLE, LEADS
from fda_assets.workbench.uploads import saved
from fda_assets.workbench.visit import FAILURES, Visit, page, see, url

MAX_SUBMISSIONS = 10_000
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PLACE = ("file", "row")
REVIEW = {
    "reviewer_decision": "decision",
    "reviewer": "by",
    "reviewer_reason": "reason",
    "reviewed_at": "decided_at",
}


@page("GET /queue", EVERY_ROLE)
@page("GET /queue/{batch}", EVERY_ROLE)
def listing(visit: Visit, error: object = None) -> Response:
    batch = _batch(visit)
    order = _ranked(visit, batch)
    wanted = {"waiting": [False], "reviewed": [True]}.get(visit.get("show"), [False, True])
    kept = [each for each in order if each["reviewed"] in wanted]
    paging = visit.paging(len(kept))
    return visit.show(
        "queue",
        error,
        batch=batch,
        batches=[] if batch else visit.desk.ledger.batches(),
        answers=_in_full(visit, kept[paging.rows], batch),
        paging=paging,
        total=len(order),
        reviewed=sum(each["reviewed"] for each in order),
        advised=Counter(each["decision"] for each in order),
    )


@page("POST /queue", LEADS)
def upload(visit: Visit) -> Response:
    desk = visit.desk
    try:
        with saved(visit.files()) as uploads:
            found = islice(desk.inbox.answers([uploads.folder], True), MAX_SUBMISSIONS + 1)
            answers = list(map(uploads.as_sent, found))
        if len(answers) > MAX_SUBMISSIONS:
            raise InputError(f"A batch holds at most {MAX_SUBMISSIONS:,} submissions. Split it")
    except InputError as error:
        return listing(visit, error)
    answered = [
        {name: each[name] for name in ("id", *PLACE)}
        for each in desk.ledger.record(desk.scorer, answers)
        if not each["error"]
    ]
    first, *others = uploads.names.values()
    name = first + f" and {counted(len(others), 'more file')}" * bool(others)
    unread = [_unread(each) for each in answers if each.result["error"]]
    return see(f"/queue/{desk.ledger.keep_batch(name, answered, unread)}")


@page("GET /queue.{kind}", EVERY_ROLE)
def sheet(visit: Visit) -> Response:
    if (kind := visit.get("kind")) not in ("xlsx", "csv"):
        raise HTTPException(404)
    batch = _batch(visit)
    results = [*_in_full(visit, _ranked(visit, batch), batch), *(batch["unread"] if batch else ())]
    if not results:
        raise InputError("The queue is empty, so there is no spreadsheet")
    last = [(each.get("reviews") or [{}])[-1] for each in results]
    table = as_sheet(results).assign(
        **{column: [review.get(name) for review in last] for column, name in REVIEW.items()}
    )
    simulated = any(each["simulated"] for each in results)
    name = f"queue-{batch['id']}" if batch else "queue"
    headers = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
    if kind == "csv":
        return Response(to_csv(table, simulated).encode("utf-8-sig"), 200, headers, "text/csv")
    return Response(to_xlsx({"Queue": table}, simulated), 200, headers, XLSX)


@page("GET /answer/{id}", EVERY_ROLE)
def answer(visit: Visit, error: object = None) -> Response:
    by = visit.get("by") or unquote(visit.request.cookies.get("reviewer", ""))
    return visit.show("answer", error, result=_answer(visit), by=by, decisions=DECISIONS)


@page("POST /answer/{id}", DECIDERS)
def decide(visit: Visit) -> Response:
    number, batch, by = _answer(visit)["id"], _batch(visit), visit.get("by")
    try:
        visit.desk.ledger.decide(number, visit.get("decision"), by, visit.get("reason"))
    except FAILURES as error:
        return answer(visit, error)
    view = {name: visit.get(name) for name in ("show", "page", "capacity")}
    response = see(url(f"/queue/{batch['id']}" if batch else "/queue", view, decided=number))
    response.set_cookie("reviewer", quote(by[:100]), httponly=True, samesite="strict")
    return response


@page("GET /answer/{id}/dossier", EVERY_ROLE)
def dossier(visit: Visit) -> Response:
    result = _answer(visit)
    for number in result["predicates"]:
        visit.desk.scorer.position(number)  # a refresh may have dropped it
    return as_dossier(visit, result)


def _answer(visit: Visit) -> Result:
    try:
        return visit.desk.ledger.show(visit.get("id"))
    except InputError:
        raise HTTPException(404, f"The queue has no answer {visit.get('id')[:20]}") from None


def _batch(visit: Visit) -> Result | None:
    try:
        return visit.desk.ledger.batch(visit.get("batch")) if visit.get("batch") else None
    except InputError as error:
        raise HTTPException(404, str(error)) from None


def _ranked(visit: Visit, batch: Result | None) -> list[Result]:
    ids = [each["id"] for each in batch["answered"]] if batch else None
    return ranked(visit.desk.ledger.standings(ids), visit.count("capacity"))


def _in_full(visit: Visit, order: Sequence[Result], batch: Result | None) -> list[Result]:
    full = {each["id"]: each for each in visit.desk.ledger.shown([each["id"] for each in order])}
    places = {each["id"]: each for each in batch["answered"]} if batch else {}
    return [full[each["id"]] | each | places.get(each["id"], {}) for each in order]


def _unread(answer: Answer) -> Result:
    """With what was given, so that someone can complete it by hand."""
    kept = (*SHEET, *PLACE, "simulated", "product_code_candidates")
    return {name: answer.result.get(name) for name in kept} | {"submission": answer.submission}
