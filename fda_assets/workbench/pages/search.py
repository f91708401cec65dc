"""The start page, the search, and a page per product code."""

from typing import Any

from starlette.responses import Response

from fda_assets.advice.scoring import gaps
from fda_assets.common.errors import InputError
from fda_assets.workbench.directory import FILTERS, RECALLS
from fda_assets.workbench.people import EVERY_ROLE
from fda_assets.workbench.visit import PAGE_SIZE, Visit, page

CODES_SHOWN = 6


@page("GET /", EVERY_ROLE)
def home(visit: Visit) -> Response:
    codes = visit.desk.directory.find("", {}, CODES_SHOWN)["product_codes"]
    return visit.show("home", codes=codes)


@page("GET /search", EVERY_ROLE)
def results(visit: Visit) -> Response:
    return _listing(visit, "search", {})


@page("GET /code/{code}", EVERY_ROLE)
def product_code(visit: Visit) -> Response:
    directory, text = visit.desk.directory, visit.get("code")
    if not (code := directory.product_code(text.upper())):
        cause = f"The product code {text[:20]} is not in the data"
        return visit.problem(cause, 404, near=directory.find(text, {}, CODES_SHOWN))
    return _listing(visit, "code", {"code": code["product_code"]}, code=code)


def _listing(visit: Visit, template: str, fixed: dict[str, str], **values: Any) -> Response:
    directory, text = visit.desk.directory, visit.get("q")
    filters = {name: visit.get(name) for name in FILTERS}
    values |= {
        "recall_choices": RECALLS,
        "filtered": any(filters.values()),
        "picked": list(dict.fromkeys(visit.all("k"))),
        "warnings": list(gaps.about_source(visit.desk.scorer.recalls)),
    }
    try:
        found = directory.find(text, filters | fixed, PAGE_SIZE)
        paging = visit.paging(found["total_devices"])
    except InputError as error:
        return visit.show(template, error, found=None, **values)
    if paging.number > 1:
        found = directory.find(text, filters | fixed, PAGE_SIZE, paging.rows.start)
    return visit.show(template, found=found, paging=paging, most_codes=CODES_SHOWN, **values)
