"""What a user follows, with the recalls that touch it."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from threading import Lock
from typing import Any

from pandas import DataFrame
from starlette.exceptions import HTTPException
from starlette.responses import Response

from fda_assets.common.formatting import some_of
from fda_assets.desk.actors import DECIDERS, EVERY_ROLE, LEADS
from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.predicates import lineage, portfolio
from fda_assets.predicates.portfolio_file import edit_portfolio, path_of, read_portfolio
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets.workbench.selection import devices_named
from fda_assets.workbench.visit import FAILURES, Paging, Visit, page, see, url

FIRST_COLUMN = "Client"
FIRM = "firm: "
MOST_NAMED, MOST_CHOICES, MOST_FOLDED = 10, 30, 300
LONGEST_CELL = 200

_editing = Lock()


@page("GET /portfolio", EVERY_ROLE)
def listing(
    visit: Visit, error: object = None, status: int | None = None, firms: Sequence[str] = ()
) -> Response:
    """Only the devices on one page of the list are traced beyond their predicates."""
    rows, record, recalls = _read(visit), visit.adviser.record, visit.adviser.recalls
    numbers, wanted = sorted(set(rows.k_number.dropna())), typed_numbers(visit.all("device"))
    strange = [each for each in wanted.numbers if each not in numbers]
    if fault := wanted.complaint or (strange and f"{strange[0]} is not in this portfolio"):
        error = error or fault
    chosen = [each for each in wanted.numbers if each in numbers] if visit.get("device") else None
    listed = Paging(min(visit.count("listed") or 1, Paging(1, len(numbers)).last), len(numbers))
    on_page, journal = numbers[listed.rows], Journal(Warehouse(visit.loaded.warehouse))
    near = portfolio.alerts(numbers if chosen is None else chosen, record, journal, max_depth=1)
    traced = portfolio.alerts([*on_page, *(chosen or ())], record, journal)
    far = traced[(traced.depth > 1) & traced.k_number.isin(on_page if chosen is None else chosen)]
    near, far = (each.sort_values("depth", kind="stable") for each in (near, far))
    paging = visit.paging(len(near))
    blind = None if rows.empty else portfolio.blind_spots(rows, record, recalls)
    groups = [_group(visit, each) for each in sorted({*rows.followed.dropna()} - {*numbers})]
    return visit.show(
        "portfolio",
        error,
        status,
        devices=_devices(visit, on_page, traced),
        concerned=_devices(visit, chosen, traced) if chosen else None,
        unknown=[each for each in on_page if each not in record.numbers],
        groups=groups,
        own=_own(rows),
        columns=_columns(rows),
        wanted=wanted.numbers,
        near=plain_rows(near[paging.rows]),
        far=plain_rows(far if chosen else far[:MOST_FOLDED]),
        far_total=len(far),
        paging=paging,
        listed=listed,
        firm_choices=firms or _near_firms(visit, groups),
        shared=_is_shared(visit),
        may_edit=_may_edit(visit),
        blind=blind,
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
        firms, choices, unclear = _firms_to_add(visit, held)
        add, faults = list(dict.fromkeys([*add, *firms])), [*faults, *unclear]
        typed = {name: " ".join(visit.get(f"own.{name}").split()) for name in _columns(rows)}
        own = {name: text for name, text in typed.items() if text}
        if any(len(text) > LONGEST_CELL for text in own.values()):
            return listing(visit, f"Each of your own cells holds at most {LONGEST_CELL} characters")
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
        return listing(visit, fault, 200 if said or choices else 400, choices)
    changes = {what.split()[0]: _named(some) for what, some in done.items()}
    changes["near"] = firms[0].removeprefix(FIRM) if firms and not visit.get("picked") else ""
    return see(url("/portfolio", changes, shared=visit.get("shared"), listed=visit.get("listed")))


def _named(followed: list[str]) -> str:
    names = [each.removeprefix(FIRM).replace("code: ", "product code ") for each in followed]
    return some_of(names, MOST_NAMED)


def _near_firms(visit: Visit, groups: list[dict[str, Any]]) -> list[str]:
    """Those near a firm that was just added, which are not followed yet."""
    index = visit.adviser.lookup.firms.index
    added, followed = index.find(visit.get("near")), {each.get("firm") for each in groups}
    near = index.near_firms(added) if added else []
    return [each for each in near if each not in followed][:MOST_CHOICES]


def _is_shared(visit: Visit) -> bool:
    """Auditors change nothing, so they have none of their own."""
    return not (visit.actor.verified and visit.actor.may(DECIDERS)) or bool(visit.get("shared"))


def _may_edit(visit: Visit) -> bool:
    return visit.actor.may(LEADS) or not _is_shared(visit)


def _path(visit: Visit) -> Path:
    return path_of(visit.loaded.warehouse, None if _is_shared(visit) else visit.actor.id)


def _read(visit: Visit) -> DataFrame:
    return read_portfolio(_path(visit), visit.settings.input)


def _firms_to_add(visit: Visit, held: set[str]) -> tuple[list[str], list[str], list[str]]:
    """Those that are named exactly; those to pick from, for any other text; and the faults."""
    index = visit.adviser.lookup.firms.index
    followed = {index.find(e.removeprefix(FIRM)): e for e in held if e.startswith(FIRM)}
    add, choices, faults = [], [], []
    picked = visit.all("picked")
    typed = [
        each for each in visit.all("firm") if not (picked and each == visit.get("offered_for"))
    ]
    for text in (*picked, *typed):
        if firm := index.exactly(text):
            add.append(followed.get(firm, FIRM + firm))
        elif matching := index.matching(text):
            choices += matching[:MOST_CHOICES]
            faults.append(f"No firm is called exactly {text[:60]}. Tick those that you mean")
        else:
            faults.append(f"No firm in the data is called {text[:60]}, so it is left out")
    return add, choices, faults


def _to_add(visit: Visit) -> tuple[list[str], list[str]]:
    """The devices and product codes that are on record, and a sentence on each that is not."""
    add, faults = devices_named(visit, "add")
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


def _columns(rows: DataFrame) -> list[str]:
    return list(next(iter(rows.own), ())) or [FIRST_COLUMN]


def _own(rows: DataFrame) -> dict[str, list[str]]:
    """The user's cells for each thing followed, which may stand in several rows."""
    cells: dict[str, dict[str, None]] = defaultdict(dict)
    for followed, own in zip(rows.followed, rows.own, strict=True):
        cells[followed] |= {f"{name}: {text}": None for name, text in own.items() if text.strip()}
    return {followed: list(texts) for followed, texts in cells.items()}


def _devices(visit: Visit, numbers: list[str], alerts: DataFrame) -> list[dict[str, Any]]:
    record, recalls = visit.adviser.record, visit.adviser.recalls
    places = [each for each in record.find(numbers).tolist() if each >= 0]
    found = list(map(vars, lineage.describe(record, recalls, places)))
    near, far = (alerts.k_number[at].value_counts() for at in (alerts.depth < 2, alerts.depth > 1))
    for each, place in zip(found, places, strict=True):
        each["near"], each["far"] = near.get(each["k_number"], 0), far.get(each["k_number"], 0)
        each["gaps"] = portfolio.family_gaps(record, recalls, place)
        each["possible"] = visit.adviser.lookup.count_to_check(place)
    return found


def _group(visit: Visit, followed: str) -> dict[str, Any]:
    firms, (kind, name) = visit.adviser.lookup.firms, followed.split(": ", 1)
    firm = None
    if kind == "code":
        on_record = bool(visit.loaded.directory.product_code(name))
        title, recalls = f"Product code {name}", firms.recalls_of_code(name)
    else:
        on_record = bool(firm := firms.index.find(name))
        title, recalls = f"Firm {firm or name}", firms.recalls_of_firm(firm) if firm else []
    return {
        "followed": followed,
        "firm": firm,
        "title": title,
        "address": url(f"/{kind}/{name}"),
        "on_record": on_record,
        "recalls": recalls,
    }
