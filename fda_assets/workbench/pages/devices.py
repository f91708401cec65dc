"""A page per device, and candidate predicates side by side."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from starlette.responses import Response

from fda_assets.advice.answer import watch
from fda_assets.common.errors import InputError
from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.predicates import guidance, lineage
from fda_assets.predicates.devices import Relative
from fda_assets.predicates.lookup import MAX_COMPARED
from fda_assets.record.graph import days
from fda_assets.report.rationale import rationale
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.workbench.selection import devices_named, remembering, selected
from fda_assets.workbench.visit import PUBLIC, Visit, page, see, url

GENERATIONS = {"ancestors": 3, "descendants": 1}
DEEPEST = 40
SUGGESTED = 5
DOCX = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


@page("GET /device/{number:path}", PUBLIC)
def device(visit: Visit) -> Response:
    adviser, number = visit.adviser, visit.get("number")
    try:
        found = adviser.lookup.lineage(number, descendants=False)
    except InputError as error:
        near = visit.loaded.directory.find(number, {}, SUGGESTED) if number else None
        return visit.problem(error, 404, near=near)
    record, recalls = adviser.record, adviser.recalls
    whole, (place,) = visit.get("whole"), record.find([found.k_number])
    depths = {side: DEEPEST if side == whole else most for side, most in GENERATIONS.items()}
    citing = record.children.of([place])
    found.descendants = lineage.relatives(
        record, recalls, citing, record.children, depths["descendants"]
    )
    return visit.show(
        "device",
        device=plain_rows(record.devices.iloc[[place]])[0]
        | vars(found)
        | vars(adviser.lookup.evidence(place)),
        flags=guidance.flags(record, recalls, [place], int(days(date.today()))),
        unjudged=list(guidance.unjudged(record, recalls, [place])),
        watched=_watched(visit, place) if visit.get("watch") and visit.actor.roles else None,
        trees={side: _branches(getattr(found, side), depth) for side, depth in depths.items()},
        depths=depths,
        times_cited=len(citing),
        cited_further=record.children.has_any[citing].any(),
    )


@page("GET /compare", PUBLIC)
@page("POST /compare", PUBLIC)
def compare(visit: Visit, error: object = None) -> Response:
    """What is compared becomes the selection. The rationale's text is posted, to stay private."""
    lookup, (named, faults) = visit.adviser.lookup, devices_named(visit, "k", "add")
    is_whole = visit.form or (
        {"k", "asked"} & set(visit.request.query_params) and not visit.get("keep")
    )
    numbers = [
        n for n in (named if is_whole else selected(visit, named)) if n != visit.get("remove")
    ]
    if numbers[MAX_COMPARED:]:
        left_out = ", ".join(numbers[MAX_COMPARED:])
        faults.append(f"At most {MAX_COMPARED} are compared. Left out: {left_out}")
    elif numbers and not (is_whole or faults):
        return see(url("/compare", k=numbers))
    shown, typed = numbers[:MAX_COMPARED], typed_numbers(visit.all("add"))
    response = visit.show(
        "compare",
        error or ". ".join(faults),
        candidates=lookup.compare(shown),
        numbers=shown,
        shared=lookup.notes,
        typed=", ".join(each for each in (*typed.numbers, *typed.unused) if each not in shown),
    )
    return remembering(response, shown)


@page("GET /rationale.docx", PUBLIC)
@page("POST /rationale.docx", PUBLIC)
def download_rationale(visit: Visit) -> Response:
    lookup, (numbers, faults) = visit.adviser.lookup, devices_named(visit, "k")
    if faults or not visit.get("choose"):
        return compare(visit, None if faults else "Choose the predicate that you will cite")
    try:
        chosen = " ".join(lookup.numbers_named(visit.all("choose")))
        candidates = lookup.compare(numbers)
        document = rationale(candidates, chosen, visit.get("subject"), visit.get("reason"))
    except InputError as error:
        return compare(visit, error)
    headers = {"Content-Disposition": f'attachment; filename="rationale-{chosen}.docx"'}
    return Response(document, 200, headers, DOCX)


def _watched(visit: Visit, place: int) -> dict[str, Any] | None:
    """Only for those who come from the watch list, since ranking it takes seconds."""
    adviser, hiding = visit.adviser, visit.desk.hiding()
    ranked = watch.without(visit.loaded.watched, hiding.numbers, hiding.codes)
    if (rows := ranked[ranked.device == place]).empty:
        return None
    explained = watch.explained(rows, adviser.record, adviser.recalls, adviser.release.model.models)
    return plain_rows(explained)[0] | {"of": len(ranked)}


def _branches(members: Sequence[Relative], depth: int) -> dict[str | None, list[Relative]]:
    """The members under each number, and under None the first generation. Recalled ones first."""
    below = defaultdict(list)
    for member in sorted(members, key=lambda each: not each.recalls):
        if member.depth <= depth:
            below[next(iter(member.via), None)].append(member)
    return dict(below)
