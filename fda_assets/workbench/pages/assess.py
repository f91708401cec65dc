"""One submission: read or typed, checked, and answered. Its facts travel in the address."""

from dataclasses import replace
from pathlib import Path

from pandas import DataFrame, Timestamp
from pydantic import TypeAdapter, ValidationError
from starlette.responses import HTMLResponse, Response

from fda_assets.advice.pilot.triage import triage
from fda_assets.advice.scoring import submissions
from fda_assets.advice.scoring.scorer import Answer, Result
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES
from fda_assets.extraction.intake import Submission
from fda_assets.report.dossier import render_dossier
from fda_assets.workbench.guard import NOTHING
from fda_assets.workbench.pages.devices import numbers_in
from fda_assets.workbench.people import EVERY_ROLE, LEADS
from fda_assets.workbench.uploads import saved
from fda_assets.workbench.visit import Visit, page, see, url

FACTS = [each.name for each in submissions.FIELDS]
DOCUMENT = TypeAdapter(Submission)
DOSSIER_POLICY = f"{NOTHING}; form-action 'none'; style-src 'unsafe-inline'; img-src data:"


@page("GET /assess", EVERY_ROLE)
@page("GET /assess/read", EVERY_ROLE)
def form(visit: Visit) -> Response:
    return _form(visit, _typed(visit))


@page("POST /assess/read", EVERY_ROLE)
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
        "applicant": document.applicant.value if document.applicant else "",
    }
    return _form(visit, facts, document)


@page("POST /assess", EVERY_ROLE)
def submit(visit: Visit) -> Response:
    """Checked here, so that a fault comes back beside the document's evidence."""
    facts, desk = _typed(visit), visit.desk
    try:
        rows, today = _rows(visit, facts), Timestamp.today().normalize()
        (checked,) = submissions.checked(rows, desk.scorer.record, today, allow_unknown=True)
        if checked.error:
            raise InputError(checked.error)
    except InputError as error:
        return _form(visit, facts, _document(visit), error)
    return see(url("/assessment", facts))


@page("GET /assessment", EVERY_ROLE)
def assessment(visit: Visit) -> Response:
    facts = _typed(visit)
    try:
        result = _answer(visit, facts).result
    except InputError as error:
        return _form(visit, facts, error=error)
    return visit.show("assessment", result=result, facts=facts)


@page("POST /assessment", LEADS)
def add_to_queue(visit: Visit) -> Response:
    (result,) = triage(visit.desk.scorer, [_answer(visit, _typed(visit))])
    return see(url(f"/answer/{result['id']}", added=1))


@page("GET /dossier", EVERY_ROLE)
def dossier(visit: Visit) -> Response:
    return as_dossier(visit, _answer(visit, _typed(visit)).result)


def as_dossier(visit: Visit, result: Result) -> Response:
    headers = {"Content-Security-Policy": DOSSIER_POLICY}
    if visit.get("download"):
        headers["Content-Disposition"] = 'attachment; filename="dossier.html"'
    return HTMLResponse(render_dossier(visit.desk.scorer, [result]), headers=headers)


def _typed(visit: Visit) -> dict[str, str]:
    return {name: visit.get(name) for name in FACTS} | {
        "product_code": visit.get("product_code") or visit.get("chosen_code"),
        "predicates": " ".join(numbers_in(visit.all("predicates"))),
    }


def _rows(visit: Visit, facts: dict[str, str]) -> DataFrame:
    if not facts["product_code"]:
        raise InputError("Give a product code: FDA's three letters for this kind of device")
    return submissions.read(DataFrame([facts]), visit.desk.settings.input)


def _answer(visit: Visit, facts: dict[str, str]) -> Answer:
    (answer,) = visit.desk.scorer.answers(_rows(visit, facts), allow_unknown=True)
    if answer.result["error"]:
        raise InputError(answer.result["error"])
    return answer


def _read(visit: Visit) -> Submission:
    if len(visit.files()) > 1:
        raise InputError("Give one document here. The queue takes several at once")
    with saved(visit.files()) as uploads:
        ((path, name),) = uploads.names.items()
        if path.suffix not in SUMMARY_SUFFIXES:
            raise InputError(f"The file {name} is no PDF or text. A spreadsheet goes to the queue")
        (document,) = visit.desk.inbox.read_documents([path])
    error = document.error and uploads.restored(document.error)
    if error and not (document.product_code or document.predicates or document.applicant):
        raise InputError(f"The file {name} could not be read. {error}, or fill in the form")
    return replace(document, file=Path(name), error=error)


def _document(visit: Visit) -> Submission | None:
    """No upload is kept, so the form carries what was read."""
    try:
        return DOCUMENT.validate_json(visit.get("document"))
    except ValidationError:
        return None


def _form(
    visit: Visit, facts: dict[str, str], document: Submission | None = None, error: object = None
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
        device_name=visit.desk.directory.device_name,
        product_names=visit.desk.scorer.product_names,
    )
