"""What to tell someone whose table lacks a column."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches

import pandas as pd

from fda_assets.ingest.readers import values
from fda_assets.ingest.readers.dates import AmbiguousError, parse_days
from fda_assets.ingest.readers.numbers import NUMBER

ENFORCEMENT_HEADER = re.compile(r"(recall.?initiation|center.?classification).?date|voluntary.?man")
ENFORCEMENT_EXPORT = (
    "This is an export of enforcement reports, which names no 510(k). Use openFDA's recall data "
    "(device-recall-*.json), or add that column"
)


def cure(name: str, kind: str, spare: Mapping[str, Sequence[str]], header: Sequence[str]) -> str:
    """`spare` has the first values of each column that is not read. Only those that fit count."""
    fitting = {
        title.lower(): title
        for title, cells in spare.items()
        if _fits(name, kind, pd.Series(cells, dtype="str").str.strip())
    }
    # Few columns hold submission numbers, so there the values alone are evidence.
    likeness = 0 if kind in ("number", "numbers", "words") else 0.6
    if close := get_close_matches(name.lower(), fitting, n=1, cutoff=likeness):
        return f"Rename {fitting[close[0]]!r} if that is the one"
    if name == "k_numbers" and ENFORCEMENT_HEADER.search(" ".join(header).lower()):
        return ENFORCEMENT_EXPORT
    return "Add it"


def _fits(name: str, kind: str, texts: pd.Series) -> bool:
    texts = texts[texts.ne("")]
    read = texts
    match kind:
        case "number" | "numbers" | "words":
            read = texts[values.parse_number_lists(texts).str.match(rf"{NUMBER}\b")]
        case "day":
            read = parse_days(texts, "day-first").fillna(parse_days(texts, "month-first"))
        case "real" | "share":
            with suppress(AmbiguousError):
                read = values.parse_reals(texts, "auto", True)
        case "flag":
            read = values.parse_flags(texts)
        case "class":
            read = values.parse_classes(texts)
        case "code":
            read = texts[texts.str.fullmatch("[A-Za-z]{3}" if name == "product_code" else r"\S+")]
    return read.count() > len(texts) / 2
