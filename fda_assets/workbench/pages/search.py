"""The start page, the search, and a page per product code and per firm."""

from typing import Any

from starlette.responses import Response

from fda_assets.common.errors import InputError
from fda_assets.warehouse.store.files import hash_value
from fda_assets.workbench.directory import FILTERS, RECALLS
from fda_assets.workbench.selection import devices_named, remembering, selected
from fda_assets.workbench.visit import PAGE_SIZE, PUBLIC, Paging, Visit, page, see, url

CODES_SHOWN = 6


@page("GET /", PUBLIC)
def home(visit: Visit) -> Response:
    codes = visit.loaded.directory.find("", {}, CODES_SHOWN)["product_codes"]
    return visit.show("home", codes=codes)


@page("GET /search", PUBLIC)
def results(visit: Visit) -> Response:
    return _listing(visit, "search", {})


@page("GET /code/{code}", PUBLIC)
def product_code(visit: Visit) -> Response:
    directory, text = visit.loaded.directory, visit.get("code")
    if not (code := directory.product_code(text.upper())):
        cause = f"The product code {text[:20]} is not in the data"
        return visit.problem(cause, 404, near=directory.find(text, {}, CODES_SHOWN))
    recalls = visit.adviser.lookup.firms.recalls_of_code(code["product_code"])
    return _listing(visit, "code", {"code": code["product_code"]}, code=code, recalls=recalls)


@page("GET /firm/{name:path}", PUBLIC)
def firm(visit: Visit) -> Response:
    directory, lookup, text = visit.loaded.directory, visit.adviser.lookup, visit.get("name")
    index = lookup.firms.index
    if not (name := index.find(text)):
        near = directory.find(text, {}, CODES_SHOWN) if text else None
        return visit.problem(f"No firm in the data is called {text[:60]}", 404, near=near)
    names = lookup.firms.names(name)
    near_names = {other for each in names for other in index.near_names(each["name"])}
    return _listing(
        visit,
        "firm",
        {"of_firm": name},
        firm=name,
        names=names,
        near_names=sorted(each for each in near_names if index.firm_of[each] != name),
        counts=directory.firm_counts(name),
        recalls=lookup.firms.recalls_of_firm(name),
        reports=lookup.adverse_events.of_devices(lookup.firms.devices(name)),
    )


def _listing(visit: Visit, template: str, fixed: dict[str, str], **values: Any) -> Response:
    """A listing's own form sends the whole selection, and any other address adds to it."""
    ticked, faults = devices_named(visit, "k")
    picked = ticked if visit.get("asked") else selected(visit, ticked)
    if visit.get("clear"):
        response = see(url(visit.request.scope["path"], q=visit.get("q")))
    elif code := visit.get("open"):
        response = see(url(f"/code/{code}"))
    else:
        response = _found(visit, template, fixed, ". ".join(faults), picked=picked, **values)
    return remembering(response, picked)


def _found(
    visit: Visit, template: str, fixed: dict[str, str], fault: str, **values: Any
) -> Response:
    directory, text = visit.loaded.directory, visit.get("q")
    filters = {name: visit.get(name) for name in FILTERS}
    asked = hash_value([text, filters])[:8]
    values |= {
        "recall_choices": RECALLS,
        "filtered": any(filters.values()),
        "asked": asked,
        "warnings": visit.adviser.lookup.notes,
    }
    try:
        found = directory.find(text, filters | fixed, PAGE_SIZE)
        paging = visit.paging(found["total_devices"])
    except InputError as error:
        return visit.show(template, error, found=None, **values)
    if visit.get("asked") not in ("", asked):  # the page's number belongs to another search
        paging = Paging(1, paging.total)
    if paging.number > 1:
        found = directory.find(text, filters | fixed, PAGE_SIZE, paging.rows.start)
    return visit.show(template, fault, 200, found=found, paging=paging, **values)
