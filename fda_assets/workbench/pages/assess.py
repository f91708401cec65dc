"""One submission: read or typed, checked, and answered.

Proxies log addresses, so its facts stay on the server as a draft, and the address holds only a
random key. Each change makes a new draft, so Back shows what was there before.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pandas import DataFrame, Timestamp
from starlette.responses import HTMLResponse, Response

from fda_assets.advice.answer import submissions
from fda_assets.advice.answer.answer import Answer
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES
from fda_assets.desk.actors import DECIDERS, EVERY_ROLE, LEADS
from fda_assets.desk.errors import HiddenError, NotFoundError
from fda_assets.desk.storage.database import MAX_NAME
from fda_assets.extraction.intake import ReadDocument
from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.report.dossier import render_dossier
from fda_assets.workbench.expiring import Expiring
from fda_assets.workbench.guard import NOTHING
from fda_assets.workbench.uploads import date_order, saved
from fda_assets.workbench.visit import Visit, page, see, url

FACTS = [each.name for each in submissions.FIELDS]
DOSSIER_POLICY = f"{NOTHING}; form-action 'none'; style-src 'unsafe-inline'; img-src data:"
DRAFT_HOURS, MAX_DRAFTS_EACH = 24, 200
LAPSED = (
    "That assessment is no longer kept. It is only for the person who made it, and lasts "
    f"{DRAFT_HOURS} hours or until the workbench restarts. Give its facts again"
)


@dataclass(frozen=True)
class Draft:
    """`document` is what was read from an upload, which is not kept itself."""

    facts: dict[str, str]
    document: ReadDocument | None = None


DRAFTS = Expiring[tuple[str | None, Draft]](DRAFT_HOURS * 3600, MAX_DRAFTS_EACH)


@page("GET /assess", EVERY_ROLE)
@page("GET /assess/read", EVERY_ROLE)
def form(visit: Visit) -> Response:
    draft = _kept(visit)
    error = NotFoundError(LAPSED) if visit.get("draft") and not draft else None
    return _form(visit, draft or Draft(_typed(visit)), error)


@page("POST /assess/read", DECIDERS)
def read(visit: Visit) -> Response:
    try:
        document = _read(visit)
    except InputError as error:
        return _form(visit, Draft(_typed(visit)), error)
    code = None if document.product_code_candidates else document.product_code
    facts = dict.fromkeys(FACTS, "") | {
        "k_number": document.k_number or "",
        "product_code": code.value if code else "",
        "predicates": " ".join(document.predicate_numbers),
    }
    for name in ("applicant", "country", "clearance_type"):
        facts[name] = found.value if (found := getattr(document, name)) else ""
    return see(url("/assess", draft=_keep(visit, Draft(facts, document))))


@page("POST /assess", EVERY_ROLE)
def submit(visit: Visit) -> Response:
    """Checked here, so that a fault comes back beside the document's evidence."""
    earlier = _kept(visit)
    draft = Draft(_typed(visit), earlier.document if earlier else None)
    try:
        rows, today = _rows(visit, draft.facts), Timestamp.today().normalize()
        (row,) = submissions.checked(rows, visit.adviser.record, today, allow_unknown=True)
        if row.error:
            raise InputError(str(row.error))
    except InputError as error:
        return _form(visit, draft, error)
    # So that the date's order is not asked for again.
    draft.facts["date_received"] = row.submission.date_received or ""
    return see(url("/assessment", draft=_keep(visit, draft)))


@page("GET /assessment", EVERY_ROLE)
def assessment(visit: Visit) -> Response:
    if not (draft := _kept(visit)):
        return form(visit)
    try:
        answer = _answer(visit, draft.facts)
    except InputError as error:  # a refresh may have dropped its product code
        return _form(visit, draft, error)
    shown: dict[str, Any] = {"facts": draft.facts, "draft": visit.get("draft")}
    try:
        visit.desk.hiding().require_open()
    except HiddenError as cause:
        return visit.show("withheld", cause=cause, predicates=answer.predicates, **shown)
    return visit.show("assessed", answer=answer, **shown)


@page("POST /assessment", LEADS)
def add_to_queue(visit: Visit) -> Response:
    """By the draft's key, a second click finds the case that the first one opened."""
    answer, key = _answer(visit, _typed(visit)), visit.get("draft")[:MAX_NAME] or None
    (filed,) = visit.desk.record(visit.actor, visit.adviser, [answer], source=key)
    return see(url(f"/case/{filed.case.name}", added=1))


@page("GET /dossier", EVERY_ROLE)
def dossier(visit: Visit) -> Response:
    if not (draft := _kept(visit)):
        return form(visit)
    visit.desk.hiding().require_open()
    html = render_dossier(visit.adviser, [_answer(visit, draft.facts)])
    headers = {"Content-Security-Policy": DOSSIER_POLICY}
    if visit.get("download"):
        headers["Content-Disposition"] = 'attachment; filename="dossier.html"'
    return HTMLResponse(html, headers=headers)


def _keep(visit: Visit, draft: Draft) -> str:
    return DRAFTS.add((_owner(visit), draft), _owner(visit))


def _kept(visit: Visit) -> Draft | None:
    owner, draft = DRAFTS.get(visit.get("draft")) or (None, None)
    return draft if owner == _owner(visit) else None


def _owner(visit: Visit) -> str | None:
    return visit.actor.id if visit.actor.verified else None


def _typed(visit: Visit) -> dict[str, str]:
    """Predicates stay as typed if any part is no number, so that every answer names that part."""
    facts = {name: visit.get(name) for name in FACTS} | {
        "product_code": visit.get("product_code") or visit.get("chosen_code"),
        "predicates": "; ".join(texts := visit.all("predicates")),
    }
    if not submissions.too_long(facts) and not (typed := typed_numbers(texts)).unused:
        facts["predicates"] = " ".join(typed.numbers)
    return facts


def _rows(visit: Visit, facts: dict[str, str]) -> DataFrame:
    if not facts["product_code"]:
        raise InputError("Give a product code: FDA's three letters for this kind of device")
    if fault := submissions.too_long(facts):
        raise InputError(f"{fault}. Shorten it")
    options = visit.settings.input
    options = options.model_copy(update={"date_order": date_order(visit) or options.date_order})
    try:
        rows = submissions.read(DataFrame([facts]), options)
    except submissions.DateOrderError as error:
        error.args = (f"Is {facts['date_received'][:40]} written day first or month first?",)
        raise
    if rows.predicates.isna()[0] and (typed := typed_numbers([facts["predicates"]])).unused:
        raise InputError(
            f"No predicate is left: {typed.complaint}. Give each whole number, or empty the field"
        )
    return rows


def _answer(visit: Visit, facts: dict[str, str]) -> Answer:
    (answer,) = visit.adviser.advise(_rows(visit, facts), allow_unknown=True)
    if answer.error:
        raise InputError(str(answer.error))
    return answer


def _read(visit: Visit) -> ReadDocument:
    if len(visit.files()) > 1:
        raise InputError("Give one document here. The queue takes several at once")
    with saved(visit.files()) as uploads:
        ((path, name),) = uploads.names.items()
        if path.suffix not in SUMMARY_SUFFIXES:
            raise InputError(
                f"The file {name} is no PDF, text or XML. A spreadsheet goes to the queue"
            )
        (document,) = visit.inbox.read_documents([path])
    error = document.error and uploads.restored(document.error)
    if error and document.is_unread:
        raise InputError(f"The file {name} could not be read. {error}, or fill in the form")
    return replace(document, file=Path(name), error=error)


def _form(visit: Visit, draft: Draft, error: object = None) -> Response:
    document = draft.document
    choices = list(document.product_code_candidates) if document else []
    if document and choices and document.product_code:
        choices.insert(0, document.product_code.value)
    return visit.show(
        "assess",
        error,
        facts=draft.facts,
        document=document,
        choices=choices,
        device_name=visit.loaded.directory.device_name,
        product_names=visit.adviser.product_names,
    )
