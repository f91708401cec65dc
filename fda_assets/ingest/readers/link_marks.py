"""Columns by which a list of links says that a row is a reference device, or was judged wrong."""

import re
from collections.abc import Mapping

import pandas as pd

from fda_assets.ingest.readers.fields import folded
from fda_assets.ingest.readers.values import FLAGS

# Titles and values are matched without case, spacing and punctuation.
REFERENCE = r"ref|(?:additional)?referenced?(?:devices?|predicate|only)?"
WRONG = (
    r"wrong|incorrect|invalid|falsepositive|fp|rejected|excluded?|removed?|error|spurious"
    r"|no[nt]a?predicate"
)
RIGHT = (
    r"(?:primary|main|secondary|additional)?(?:predicate)?(?:device)?|correct|right|valid|ok"
    r"|truepositive|tp|confirmed|verified|accepted|keep"
)
JUDGING_TITLE = r"role|relation|verdict|judg|(?:link|citation|edge|predicate|cited)(?:type|kind)"
VAGUE_TITLE = r"type|kind|categor|class|label|status|result|review|verif|confirm|check|approv|flag"
PROSE_TITLE = r"quote|evidence|snippet|context|text|name|descri"
TICKED = {"x": True, **FLAGS}


def marks(columns: Mapping[str, pd.Series], index: pd.Index) -> pd.DataFrame:
    """For each row, the column that calls it a `reference` or `wrong`, or that is `unclear`."""
    found = pd.DataFrame(index=index, columns=["reference", "wrong", "unclear"], dtype="str")
    for title, cells in columns.items():
        if not re.search(PROSE_TITLE, folded(title)):
            meanings = cells.map(_meanings(folded(title), set(cells)))
            for mark in found:
                found[mark] = found[mark].mask(meanings.eq(mark), title)
    return found


def _meanings(title: str, values: set[str]) -> Mapping[str, str | None]:
    flags = {value: TICKED.get(value.strip().lower()) for value in values}
    asked = re.sub("^(?:is|judged|marked)a?(?!dd)|(?:link|flag)$", "", title)
    for pattern, flag, mark in (
        (REFERENCE, True, "reference"),
        (WRONG, True, "wrong"),
        (r"(?:true)?predicate|correct|right|valid|truepositive|keep", False, "wrong"),
    ):
        if re.fullmatch(pattern, asked) and any(each is not None for each in flags.values()):
            unread = {
                value: "unclear" for value in values if flags[value] is None and folded(value)
            }
            return {value: mark for value in values if flags[value] is flag} | unread
    said = {value: _said(folded(value)) for value in values}
    is_plain = "unclear" not in said.values() and any(
        folded(value) and not said[value] for value in values
    )
    if is_plain or re.search(JUDGING_TITLE, title):
        return {value: said[value] for value in values if not flags[value]}
    is_vague = bool(re.search(VAGUE_TITLE, title))
    return {
        value: said[value] if is_vague else "unclear"
        for value in values
        if re.search(rf"(?i)\b(?:{REFERENCE}|{WRONG}|not a predicate)\b", value)
        or said[value] in ("reference", "wrong")
    } | {value: "unclear" for value in values if is_vague and _may_be_a_mark(value, flags[value])}


def _said(value: str) -> str | None:
    for pattern, mark in ((REFERENCE, "reference"), (WRONG, "wrong"), (RIGHT, None)):
        if re.fullmatch(pattern, value):
            return mark
    return "unclear"


def _may_be_a_mark(value: str, flag: bool | None) -> bool:
    """`No` under `Verified` may mean wrong or unchecked, and `R` under `Type` a reference."""
    return flag is False or folded(value) == "r"
