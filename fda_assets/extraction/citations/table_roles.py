"""What a table says about one mention of a number."""

import re

from fda_assets.extraction.citations import roles, sections
from fda_assets.extraction.citations.sections import Span
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context, Judgement, Strength, declared
from fda_assets.extraction.text.identifiers import Number
from fda_assets.extraction.text.phrases import Cue

LABEL_LENGTH = 45

_IDENTIFYING_ROW = re.compile(
    r"(?i)510|\bk\W{0,2}(?:n[ou]|#)|name|number|clearance|submission|manufacturer"
    r"|^\W*(?:device|product|model)?\W*$"
)
_NEW_DEVICE = re.compile(r"(?i)\b(?:subject|proposed|candidate|new|modified)\b")
_REMARK = re.compile(r"(?i)\b(?:same|similar|identical)\b|^\W*(?:substantially )?equivalent\W*$")


def judge(context: Context, number: Number) -> Judgement:
    """The number's own cell decides, else a role in its row, else its column's heading."""
    text = context.text
    start, end = context.line(number.start)
    row = sections.cells(text, start, end)
    column = text.count("|", start, number.start) - 1
    cell = row[column]
    if judgement := (
        roles.footnoted(context, number)
        or roles.tagged(context, number, *cell)
        or roles.introduced(context, number, cell[0])
    ):
        return judgement
    above = sections.rows_above(context, start)
    headings = [cells[column] for cells in above if column < len(cells)]
    in_column = _column_role(context, headings)
    if cue := _row_role(context, row, cell, has_heading=in_column is not None):
        return declared(Strength.LABEL, cue)
    is_bare = cell[1] - cell[0] < 12 * len(context.numbers(*cell)) + 8
    is_named_row = _IDENTIFYING_ROW.search(text[slice(*row[0])]) or context.numbers(*row[0])
    # In a list of devices, unlike a comparison of features, numbers fill much of the column.
    is_list = 3 * sum(bool(context.numbers(*span)) for span in headings[:-1]) >= len(headings) - 1
    identifies = is_bare or is_named_row or is_list
    if in_column:
        return declared(Strength.LABEL, in_column) if identifies else Judgement(Strength.HINT)
    own_column = [(cell[0], number.start), *headings[-2:]]
    is_comparison = any(_labels(context, *span) for cells in above[-2:] for span in cells)
    if any(_NEW_DEVICE.search(text, *span) for span in own_column) or (
        is_comparison and not identifies
    ):
        return Judgement(Strength.NONE)
    return roles.listed(context, number, *cell) or roles.unexplained(context, *cell)


def is_detail(context: Context, number: Number) -> bool:
    """Whether it is in a row on some feature, in a column whose device was named further up."""
    text = context.text
    start, end = context.line(number.start)
    column = text.count("|", start, number.start) - 1
    label = sections.cells(text, start, end)[0]
    if not column or context.cues(*label) or context.numbers(*label):
        return False
    if phrases.OTHER_DEVICES.search(text, *label):
        return True
    rows = [row for row in sections.rows_above(context, start) if column < len(row)]
    return not _IDENTIFYING_ROW.search(text[slice(*label)]) and any(
        context.numbers(*row[column])
        and (row is rows[-1] or _IDENTIFYING_ROW.search(text[slice(*row[0])]))
        and not context.cues(*row[0])
        for row in rows
    )


def _column_role(context: Context, headings: list[Span]) -> Cue | None:
    """The nearest label above. In a list, one beside a number speaks for that entry alone."""
    for index, cell in enumerate(headings):
        is_entry = context.numbers(*cell) and index < len(headings) - 2
        if (cues := _labels(context, *cell)) and not is_entry:
            # A wrapped heading: "Reference" over "Predicate".
            over = [cue for span in headings[index + 1 :][:1] for cue in _labels(context, *span)]
            qualifies = over and over[-1].kind in ("primary", "reference")
            return over[-1] if qualifies and cues[-1].kind == "predicate" else cues[-1]
    return None


def _row_role(context: Context, row: list[Span], cell: Span, *, has_heading: bool) -> Cue | None:
    """A row about one device may give its role in any cell; a comparison, only in the first."""
    is_one_device = sum(bool(context.numbers(*other)) for other in row) == 1
    short = [other for other in row[1:] if is_one_device and other[1] - other[0] < LABEL_LENGTH]
    others = [other for other in (row[0], *short) if other != cell]
    cues = _labels(context, *cell) or [
        cue
        for other in others
        for cue in _labels(context, *other)
        if not has_heading or (is_one_device and cue.kind in ("reference", "primary"))
    ]
    return max(cues, key=lambda cue: cue.kind in ("reference", "primary"), default=None)


def _labels(context: Context, start: int, end: int) -> list[Cue]:
    """The cues of a cell that is a label and not a remark such as `Same as predicate`."""
    cues = [cue for cue in context.cues(start, end) if cue.start - start < 60]
    cell = context.text[start:end]
    return [] if not cues or phrases.is_prose(cell) or _REMARK.search(cell) else cues
