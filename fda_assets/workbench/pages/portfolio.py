"""What a user follows, with the recalls that touch it."""

import re
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

from pandas import DataFrame
from starlette.exceptions import HTTPException
from starlette.responses import Response

from fda_assets.desk.actors import DECIDERS, EVERY_ROLE, LEADS
from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.predicates import lineage, portfolio
from fda_assets.predicates.firms import firm_called
from fda_assets.predicates.portfolio_file import edit_portfolio, path_of, read_portfolio
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets.workbench.loaded import LoadedWarehouse
from fda_assets.workbench.pages.devices import devices_named
from fda_assets.workbench.visit import FAILURES, Visit, page, see, url

FIRST_COLUMN = "Client"
MOST_NAMED = 10

_editing = Lock()


@page("GET /portfolio", EVERY_ROLE)
def listing(visit: Visit, error: object = None, status: int | None = None) -> Response:
    rows, record, recalls = _read(visit), visit.adviser.record, visit.adviser.recalls
    numbers = sorted(set(rows.k_number.dropna()))
    known = [each for each in numbers if each in record.numbers]
    wanted = typed_numbers(visit.all("device"))
    strange = [each for each in wanted.numbers if each not in numbers]
    if fault := wanted.complaint or (strange and f"{strange[0]} is not in this portfolio"):
        error = error or fault
    alerts = sorted(_alerts(visit.loaded, frozenset(known)), key=lambda each: each["depth"])
    shown = [a for a in alerts if a["k_number"] in wanted.numbers or not visit.get("device")]
    near = [each for each in shown if each["depth"] < 2]
    paging = visit.paging(len(near))
    blind = None if rows.empty else portfolio.blind_spots(rows, record, recalls)
    return visit.show(
        "portfolio",
        error,
        status,
        devices=_devices(visit, known, alerts),
        unknown=[each for each in numbers if each not in known],
        groups=[_group(visit, each) for each in sorted({*rows.followed.dropna()} - {*numbers})],
        own=_own(rows),
        columns=_columns(rows),
        wanted=wanted.numbers,
        near=near[paging.rows],
        far=shown[len(near) :],
        paging=paging,
        shared=_is_shared(visit),
        may_edit=_may_edit(visit),
        warnings=[*filter(None, [blind]), *recalls.notes],
    )


@page("POST /portfolio", DECIDERS)
def edit(visit: Visit) -> Response:
    if not _may_edit(visit):
        raise HTTPException(403, "Only a lead changes the shared portfolio")
    with _editing:
        rows = _read(visit)
        held = set(rows.followed.dropna())
        (add, faults), (remove, more) = _to_add(visit), _to_remove(visit, held)
        typed = {name: " ".join(visit.get(f"own.{name}").split()) for name in _columns(rows)}
        own = {name: text for name, text in typed.items() if text}
        try:
            if add or remove:
                edit_portfolio(_path(visit), visit.settings.input, add, remove, own)
        except FAILURES as error:
            return listing(visit, error)
    done = {
        "added": [each for each in add if each not in held],
        "updated" if own else "already followed": [each for each in add if each in held],
        "removed": remove,
    }
    said = [f"{what.capitalize()}: {_named(some)}" for what, some in done.items() if some]
    if faults or more or not said:
        fault = ". ".join([*faults, *more, *said]) or "Give a number, a firm or a product code"
        return listing(visit, fault, 200 if said else 400)
    changes = {what.split()[0]: _named(some) for what, some in done.items()}
    return see(url("/portfolio", changes, shared=visit.get("shared")))


@lru_cache(32)
def _alerts(loaded: LoadedWarehouse, numbers: frozenset[str]) -> list[dict[str, Any]]:
    journal, adviser = Journal(Warehouse(loaded.warehouse)), loaded.adviser
    return plain_rows(portfolio.alerts(numbers, adviser.record, adviser.recalls, journal))


def _is_shared(visit: Visit) -> bool:
    """Auditors change nothing, so they have none of their own."""
    return not (visit.actor.verified and visit.actor.may(DECIDERS)) or bool(visit.get("shared"))


def _may_edit(visit: Visit) -> bool:
    return visit.actor.may(LEADS) or not _is_shared(visit)


def _path(visit: Visit) -> Path:
    return path_of(visit.loaded.warehouse, None if _is_shared(visit) else visit.actor.id)


def _read(visit: Visit) -> DataFrame:
    return read_portfolio(_path(visit), visit.settings.input)


def _to_add(visit: Visit) -> tuple[list[str], list[str]]:
    """What is on record, and a sentence on each thing that is not."""
    add, faults = devices_named(visit, "add")
    for name in visit.all("firm"):
        if not (firm := visit.adviser.lookup.firms.find(name)):
            faults.append(f"No firm in the data is called {name[:60]}, so it is left out")
            continue
        add.append(f"firm: {firm}")
        # A comma may as well be part of one name, so the rest is named and not added.
        rest = [each.strip() for each in re.split("[,;]", name)[1:]]
        if rest := [each for each in rest if firm_called(each) not in (None, firm)]:
            faults.append(f"One firm is added at a time, so this is left out: {_named(rest)[:200]}")
    for code in " ".join(visit.all("code")).upper().replace(",", " ").split():
        if visit.loaded.directory.product_code(code):
            add.append(f"code: {code}")
        else:
            faults.append(f"The product code {code[:20]} is not in the data, so it is left out")
    return add, faults


def _to_remove(visit: Visit, held: set[str]) -> tuple[list[str], list[str]]:
    typed = typed_numbers(each for each in visit.all("remove") if each not in held)
    named = [*(each for each in visit.all("remove") if each in held), *typed.numbers]
    faults = [f"{each} is not in this portfolio" for each in named if each not in held]
    return [each for each in named if each in held], [*filter(None, [typed.complaint]), *faults]


def _named(some: list[str]) -> str:
    rest = len(some) - MOST_NAMED
    return ", ".join(some[:MOST_NAMED]) + f" and {rest:,} more" * (rest > 0)


def _columns(rows: DataFrame) -> list[str]:
    return list(next(iter(rows.own), ())) or [FIRST_COLUMN]


def _own(rows: DataFrame) -> dict[str, list[str]]:
    """The user's cells for each thing followed, which may stand in several rows."""
    cells: dict[str, dict[str, None]] = defaultdict(dict)
    for followed, own in zip(rows.followed, rows.own, strict=True):
        cells[followed] |= {f"{name}: {text}": None for name, text in own.items() if text.strip()}
    return {followed: list(texts) for followed, texts in cells.items()}


def _devices(
    visit: Visit, numbers: list[str], alerts: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    adviser, depths = visit.adviser, defaultdict(list)
    record, recalls = adviser.record, adviser.recalls
    for alert in alerts:
        depths[alert["k_number"]].append(alert["depth"])
    places = record.find(numbers).tolist()
    found = list(map(vars, lineage.describe(record, recalls, places)))
    for each, place in zip(found, places, strict=True):
        own = [recall.event_id for recall in each["recalls"]]
        each["near"] = sum(depth < 2 for depth in depths[each["k_number"]])
        each["far"] = len(depths[each["k_number"]]) - each["near"]
        each["gaps"] = portfolio.family_gaps(record, recalls, place)
        each["possible"] = len(adviser.lookup.firms.possible_recalls(place, own)[0])
    return found


def _group(visit: Visit, followed: str) -> dict[str, Any]:
    firms, (kind, name) = visit.adviser.lookup.firms, followed.split(": ", 1)
    is_firm = kind == "firm"
    return {
        "followed": followed,
        "title": f"{'Firm' if is_firm else 'Product code'} {name}",
        "address": url(f"/{kind}/{name}"),
        "on_record": bool(
            firms.find(name) if is_firm else visit.loaded.directory.product_code(name)
        ),
        "recalls": firms.recalls_of_firm(name) if is_firm else firms.recalls_of_code(name),
    }
