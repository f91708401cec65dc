"""The devices that a visitor has named, and the selection of candidates that all pages share."""

from collections.abc import Sequence

from starlette.responses import Response

from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.workbench.visit import COMPARED, Visit

MOST_KEPT = 200  # a cookie holds no more


def devices_named(visit: Visit, *fields: str) -> tuple[list[str], list[str]]:
    """The numbers in some fields that are on record, and sentences that name all the rest."""
    texts = [text for name in fields for text in visit.all(name)]
    held = visit.adviser.record.numbers
    if all(text in held for text in texts):  # parsing is slow, and a tick needs none
        return list(dict.fromkeys(texts)), []
    typed = typed_numbers(texts)
    faults = [typed.complaint] if typed.complaint else []
    if unknown := [each for each in typed.numbers if each not in held]:
        left_out = f"Not in the data: {', '.join(unknown)}, and so left out"
        faults.append("; ".join([left_out, *visit.adviser.recalls.lacking]))
    return [each for each in typed.numbers if each in held], faults


def selected(visit: Visit, more: Sequence[str] = ()) -> list[str]:
    kept = visit.request.cookies.get(COMPARED, "").split("-")
    return [each for each in dict.fromkeys([*kept, *more]) if each in visit.adviser.record.numbers]


def remembering(response: Response, numbers: Sequence[str]) -> Response:
    """choosing.js reads and writes this cookie too."""
    response.set_cookie(COMPARED, "-".join(numbers[:MOST_KEPT]), samesite="strict")
    return response
