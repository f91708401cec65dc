"""A page per device, and candidate predicates side by side."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import pandas as pd
from starlette.responses import Response

from fda_assets.advice.network.record import days
from fda_assets.advice.scoring import comparing, gaps, guidance, lineage
from fda_assets.advice.scoring.scorer import Result
from fda_assets.advice.storage.database import plain_rows
from fda_assets.common.errors import InputError
from fda_assets.ingest.readers.values import parse_number_lists
from fda_assets.workbench.people import EVERY_ROLE
from fda_assets.workbench.visit import Visit, page

GENERATIONS = {"ancestors": 3, "descendants": 1}
DEEPEST = 40
SUGGESTED = 5


@page("GET /device/{number:path}", EVERY_ROLE)
def device(visit: Visit) -> Response:
    scorer, number = visit.desk.scorer, visit.get("number")
    try:
        found = scorer.lineage(number, sides=("ancestors",))
    except InputError as error:
        near = visit.desk.directory.find(number, {}, SUGGESTED) if number else None
        return visit.problem(error, 404, near=near)
    record, recalls = scorer.record, scorer.recalls
    whole, (place,) = visit.get("whole"), record.find([found["k_number"]])
    depths = {side: DEEPEST if side == whole else most for side, most in GENERATIONS.items()}
    citing = record.children.of([place])
    found["descendants"] = lineage.relatives(
        record, recalls, citing, record.children, depths["descendants"]
    )
    return visit.show(
        "device",
        device=plain_rows(record.devices.iloc[[place]])[0] | found,
        product_name=scorer.product_names.get(found["product_code"]),
        flags=guidance.flags(record, recalls, [place], int(days(date.today()))),
        trees={side: _branches(found[side], depth) for side, depth in depths.items()},
        depths=depths,
        times_cited=len(citing),
        cited_further=record.children.has_any[citing].any(),
        unchecked=comparing.UNCHECKED,
    )


@page("GET /compare", EVERY_ROLE)
def compare(visit: Visit) -> Response:
    scorer, numbers = visit.desk.scorer, numbers_in([*visit.all("k"), *visit.all("add")])
    known, unknown = in_record(visit, numbers)
    most = comparing.MAX_COMPARED
    over = known[most:] and f"At most {most} devices are compared, so the last are left out"
    return visit.show(
        "compare",
        not_in_record(unknown) or over or None,
        candidates=comparing.compare(scorer, known[:most]),
        numbers=known[:most],
        shared=list(gaps.about_source(scorer.recalls)),
        typed=" ".join([*unknown, *known[most:]]),
        unchecked=comparing.UNCHECKED,
    )


def numbers_in(texts: Sequence[str]) -> list[str]:
    listed = parse_number_lists(pd.Series([" ".join(texts)], dtype="str")).fillna("")
    return list(dict.fromkeys(listed[0].split()))


def in_record(visit: Visit, numbers: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those that are, and those that are not."""
    held = visit.desk.scorer.record.numbers
    return [each for each in numbers if each in held], [e for e in numbers if e not in held]


def not_in_record(numbers: Sequence[str]) -> str | None:
    if not numbers:
        return None
    named = ", ".join(each[:20] for each in numbers[:10]) + " and more" * (len(numbers) > 10)
    return f"Not in the data: {named}. Give the numbers of cleared devices, or search by name"


def _branches(members: Sequence[Result], depth: int) -> dict[str | None, list[Result]]:
    """The members under each number, and under None the first generation. Recalled ones first."""
    below = defaultdict(list)
    for member in sorted(members, key=lambda each: not each["recalls"]):
        if member["depth"] <= depth:
            below[next(iter(member["via"]), None)].append(member)
    return dict(below)
