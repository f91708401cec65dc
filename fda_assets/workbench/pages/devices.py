"""A page per device, and candidate predicates side by side."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from starlette.responses import Response

from fda_assets.advice.answer import watch
from fda_assets.common.errors import InputError
from fda_assets.desk.actors import EVERY_ROLE
from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.predicates import guidance, lineage
from fda_assets.predicates.devices import Relative
from fda_assets.predicates.lookup import MAX_COMPARED
from fda_assets.record.graph import days
from fda_assets.report.rationale import rationale
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.workbench.visit import COMPARED, Visit, page, see, url

GENERATIONS = {"ancestors": 3, "descendants": 1}
DEEPEST = 40
SUGGESTED = 5
DOCX = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


@page("GET /device/{number:path}", EVERY_ROLE)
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
        watched=_watched(visit, place) if visit.get("watch") else None,
        trees={side: _branches(getattr(found, side), depth) for side, depth in depths.items()},
        depths=depths,
        times_cited=len(citing),
        cited_further=record.children.has_any[citing].any(),
    )


@page("GET /compare", EVERY_ROLE)
def compare(visit: Visit, error: object = None) -> Response:
    """The browser remembers the last comparison, so that a device's page can add to it."""
    adviser, most = visit.adviser, MAX_COMPARED
    numbers, faults = devices_named(visit, "k", "add")
    if visit.get("keep") or not visit.request.query_params:
        before = visit.request.cookies.get(COMPARED, "").split("-")
        numbers = [*dict.fromkeys([*(n for n in before if n in adviser.record.numbers), *numbers])]
        if numbers and not faults:
            return see(url("/compare", k=numbers))
    if numbers[most:]:
        faults.append(f"At most {most} are compared. Left out: {', '.join(numbers[most:])}")
    typed = typed_numbers([*visit.all("k"), *visit.all("add")])
    response = visit.show(
        "compare",
        error or ". ".join(faults),
        candidates=adviser.lookup.compare(numbers[:most]),
        numbers=numbers[:most],
        shared=adviser.lookup.notes,
        typed=", ".join(e for e in (*typed.numbers, *typed.unused) if e not in numbers[:most]),
    )
    response.set_cookie(COMPARED, "-".join(numbers[:most]), httponly=True, samesite="strict")
    return response


@page("GET /rationale.docx", EVERY_ROLE)
def download_rationale(visit: Visit) -> Response:
    numbers, faults = devices_named(visit, "k")
    if faults or not visit.get("choose"):
        return compare(visit, None if faults else "Choose the predicate that you will cite")
    adviser = visit.adviser
    try:
        chosen = " ".join(adviser.lookup.numbers_named(visit.all("choose")))
        candidates = adviser.lookup.compare(numbers)
        document = rationale(candidates, chosen, visit.get("subject"), visit.get("reason"))
    except InputError as error:
        return compare(visit, error)
    headers = {"Content-Disposition": f'attachment; filename="rationale-{chosen}.docx"'}
    return Response(document, 200, headers, DOCX)


def devices_named(visit: Visit, *fields: str) -> tuple[list[str], list[str]]:
    """The numbers in some fields that are on record, and sentences that name all the rest."""
    texts, held = (
        [text for name in fields for text in visit.all(name)],
        visit.adviser.record.numbers,
    )
    if all(text in held for text in texts):  # parsing is slow, and a tick needs none
        return list(dict.fromkeys(texts)), []
    typed = typed_numbers(texts)
    faults = [*filter(None, [typed.complaint])]
    if unknown := [each for each in typed.numbers if each not in held]:
        faults.append(f"Not in the data: {', '.join(unknown)}, and so left out")
        faults[-1] = "; ".join([faults[-1], *visit.adviser.recalls.lacking])
    return [each for each in typed.numbers if each in held], faults


def _watched(visit: Visit, place: int) -> dict[str, Any] | None:
    """Only for those who come from the watch list, since ranking it takes seconds."""
    adviser, ranked = visit.adviser, visit.loaded.watched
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
