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
MENTION = re.compile(rf"(?i)\b(?:{REFERENCE}|{WRONG}|not a predicate)\b")
MARKS = ("reference", "wrong")
TICKED = {"x": True, **FLAGS}
QUESTIONS = (  # a title, the answer that marks a row, and the mark
    (REFERENCE, True, "reference"),
    (WRONG, True, "wrong"),
    (r"(?:true)?predicate|correct|right|valid|truepositive|keep|verdict", False, "wrong"),
)


def marks(columns: Mapping[str, pd.Series], index: pd.Index) -> pd.DataFrame:
    """For each row, the column that calls it a `reference` or `wrong`, or that is `unclear`."""
    found = pd.DataFrame(index=index, columns=[*MARKS, "unclear"], dtype="str")
    for title, cells in columns.items():
        name, values = folded(title), set(cells)
        if re.search(JUDGING_TITLE, name) or not re.search(PROSE_TITLE, name):
            meanings = cells.map(_by_flag(name, values) or _by_word(name, values))
            for mark in found:
                found[mark] = found[mark].mask(meanings.eq(mark), title)
    return found


def _by_flag(title: str, values: set[str]) -> dict[str, str | None]:
    """For a title that asks a question, such as `Is reference`. Empty for any other column."""
    flags = {value: TICKED.get(value.strip().lower()) for value in values if value.strip()}
    asked = re.sub("^(?:is|judged|marked)a?(?!dd)|(?:link|flag)$", "", title)
    for pattern, marking, mark in QUESTIONS:
        if re.fullmatch(pattern, asked) and set(flags.values()) - {None}:
            meanings = {marking: mark, None: "unclear"}
            return {value: meanings.get(flag) for value, flag in flags.items()}
    return {}


def _by_word(title: str, values: set[str]) -> dict[str, str | None]:
    """A column is plain by its title, or because each of its words is a role or a verdict."""
    said = {value: _said(folded(value)) for value in values if folded(value)}
    if re.search(JUDGING_TITLE, title) or ({None} <= set(said.values()) <= {None, *MARKS}):
        return said
    is_vague = re.search(VAGUE_TITLE, title)
    found: dict[str, str | None] = {}
    for value, mark in said.items():
        # `No` under `Verified` may mean wrong or unchecked, and `R` under `Type` a reference.
        may_mark = is_vague and (FLAGS.get(folded(value)) is False or folded(value) == "r")
        if mark in MARKS and is_vague:
            found[value] = mark
        elif mark in MARKS or may_mark or MENTION.search(value):
            found[value] = "unclear"
    return found


def _said(word: str) -> str | None:
    for pattern, mark in ((REFERENCE, "reference"), (WRONG, "wrong"), (RIGHT, None)):
        if re.fullmatch(pattern, word):
            return mark
    return "unclear"
