"""One submission: read or typed, checked, and answered. Its facts travel in the address."""

from dataclasses import replace
from pathlib import Path

from pandas import DataFrame
from pydantic import TypeAdapter, ValidationError
from starlette.responses import HTMLResponse, Response

from fda_assets.advice.answer import submissions
from fda_assets.advice.answer.answer import Answer
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES
from fda_assets.desk.actors import DECIDERS, EVERY_ROLE, LEADS
from fda_assets.desk.errors import HiddenError
from fda_assets.extraction.intake import ReadDocument
from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.report.dossier import render_dossier
from fda_assets.workbench.guard import NOTHING
from fda_assets.workbench.uploads import date_order, saved
from fda_assets.workbench.visit import Visit, page, see, url

FACTS = [each.name for each in submissions.FIELDS]
DOCUMENT = TypeAdapter(ReadDocument)
DOSSIER_POLICY = f"{NOTHING}; form-action 'none'; style-src 'unsafe-inline'; img-src data:"


@page("GET /assess", EVERY_ROLE)
@page("GET /assess/read", EVERY_ROLE)
def form(visit: Visit) -> Response:
    return _form(visit, _typed(visit))


@page("POST /assess/read", DECIDERS)
def read(visit: Visit) -> Response:
    try:
        document = _read(visit)
    except InputError as error:
        return _form(visit, _typed(visit), error=error)
    code = None if document.product_code_candidates else document.product_code
    facts = dict.fromkeys(FACTS, "") | {
        "k_number": document.k_number or "",
        "product_code": code.value if code else "",
        "predicates": " ".join(document.predicate_numbers),
    }
    for name in ("applicant", "country", "clearance_type"):
        facts[name] = found.value if (found := getattr(document, name)) else ""
    return _form(visit, facts, document)


@page("POST /assess", DECIDERS)
def submit(visit: Visit) -> Response:
    """Checked here, so that a fault comes back beside the document's evidence."""
    facts = _typed(visit)
    try:
        answer = _answer(visit, facts)
    except InputError as error:
        return _form(visit, facts, _document(visit), error)
    return see(url("/assessment", facts, date_received=answer.submission.date_received))


@page("GET /assessment", EVERY_ROLE)
def assessment(visit: Visit) -> Response:
    facts = _typed(visit)
    try:
        answer = _answer(visit, facts)
    except InputError as error:
        return _form(visit, facts, error=error)
    try:
        visit.desk.hiding().require_open()
    except HiddenError as cause:
        return visit.show("withheld", cause=cause, facts=facts)
    return visit.show("assessed", answer=answer, facts=facts)


@page("POST /assessment", LEADS)
def add_to_queue(visit: Visit) -> Response:
    (filed,) = visit.desk.record(visit.actor, visit.adviser, [_answer(visit, _typed(visit))])
    return see(url(f"/case/{filed.case.name}", added=1))


@page("GET /dossier", EVERY_ROLE)
def dossier(visit: Visit) -> Response:
    visit.desk.hiding().require_open()
    answer = _answer(visit, _typed(visit))
    headers = {"Content-Security-Policy": DOSSIER_POLICY}
    if visit.get("download"):
        headers["Content-Disposition"] = 'attachment; filename="dossier.html"'
    return HTMLResponse(render_dossier(visit.adviser, [answer]), headers=headers)


def _typed(visit: Visit) -> dict[str, str]:
    """Predicates stay as typed if any part is no number, so that every answer names that part."""
    texts = visit.all("predicates")
    typed = typed_numbers(texts)
    return {name: visit.get(name) for name in FACTS} | {
        "product_code": visit.get("product_code") or visit.get("chosen_code"),
        "predicates": "; ".join(texts) if typed.unused else " ".join(typed.numbers),
    }


def _rows(visit: Visit, facts: dict[str, str]) -> DataFrame:
    if not facts["product_code"]:
        raise InputError("Give a product code: FDA's three letters for this kind of device")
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


def _document(visit: Visit) -> ReadDocument | None:
    """No upload is kept, so the form carries what was read."""
    try:
        return DOCUMENT.validate_json(visit.get("document"))
    except ValidationError:
        return None


def _form(
    visit: Visit, facts: dict[str, str], document: ReadDocument | None = None, error: object = None
) -> Response:
    choices = visit.all("candidate")
    if document and (choices := list(document.product_code_candidates)) and document.product_code:
        choices.insert(0, document.product_code.value)
    return visit.show(
        "assess",
        error,
        facts=facts,
        document=document,
        carried=document and DOCUMENT.dump_json(document).decode(),
        choices=choices,
        device_name=visit.loaded.directory.device_name,
        product_names=visit.adviser.product_names,
    )
