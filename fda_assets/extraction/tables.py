"""A second look, with pdfplumber, at the few pages whose layout decides a role."""

import io
import re
from itertools import pairwise
from typing import Any

from fda_assets.extraction.layout import Box, table_row, text_from_words
from fda_assets.extraction.wording import REFERENCE_WORDS

COLUMN_GAP_POINTS = 12
_PRIMARY = re.compile(r"(?i)\bprimary\b(?:\s+predicate|\s*$)", re.MULTILINE)
_ROLE_LABEL = re.compile(r"(?im)^.{0,12}(?:predicate|reference)[\w ()]{0,14}:.*\w")
_ROLE_WORD = re.compile(r"(?i)predicate|reference\s(?:dev|prod)|^reference|reference\s*$", re.M)


def layout_matters(text: str, new_numbers: int, text_page: Any) -> bool:
    """Whether the page introduces numbers in several roles, in columns or out of order."""
    has_roles = REFERENCE_WORDS.search(text) or (new_numbers > 1 and _PRIMARY.search(text))
    if not new_numbers or not has_roles:
        return False
    if len(_ROLE_LABEL.findall(text)) == len(_ROLE_WORD.findall(text)) > 0:
        return False  # every role is a label with its value beside it
    boxes = [text_page.get_rect(index) for index in range(text_page.count_rects())]
    return any(
        bottom > last_top or (top > last_bottom and left - last_right > COLUMN_GAP_POINTS)
        for (_, last_bottom, last_right, last_top), (left, bottom, _, top) in pairwise(boxes)
    )


def read_page(content: bytes, index: int) -> str:
    """The page from top to bottom, with each row of a table as `| cell | cell |`."""
    import pdfplumber

    with pdfplumber.open(io.BytesIO(content), pages=[index + 1]) as pdf:
        page = pdf.pages[0]
        words = [
            Box(w["x0"], w["x1"], w["top"], w["bottom"], w["text"]) for w in page.extract_words()
        ]
        parts = []
        for table in sorted(page.find_tables(), key=lambda table: table.bbox[1]):
            if len(table.columns) < 2:
                continue  # a frame around text
            inside = {word for word in words if _within(word, table.bbox)}
            above = {word for word in words if word.top < table.bbox[1]} - inside
            parts += [text_from_words(sorted(above)), *_rows(table, sorted(inside)), ""]
            words = [word for word in words if word not in inside and word not in above]
        return "\n".join([*parts, text_from_words(words)])


def _rows(table: Any, words: list[Box]) -> list[str]:
    """A merged cell is repeated in each row and column that it covers."""
    texts = {
        cell: text_from_words(word for word in words if _within(word, cell)) for cell in table.cells
    }
    filled = [cell for cell, text in texts.items() if text]
    lefts, tops = (_grid_lines(filled, axis) for axis in (0, 1))
    return [
        table_row(
            next((texts[c] for c in filled if c[0] <= x < c[2] and c[1] <= y < c[3]), "")
            for x in lefts
        )
        for y in tops
    ]


def _grid_lines(cells: list[tuple[float, ...]], axis: int) -> list[float]:
    """One position inside each row or column. Shading draws cells within cells; those merge."""
    positions: list[float] = []
    for cell in sorted(cells, key=lambda cell: cell[axis + 2]):
        if not positions or positions[-1] < cell[axis]:
            positions.append(cell[axis + 2] - 1)
    return positions


def _within(word: Box, frame: tuple[float, ...]) -> bool:
    x, y = (word.left + word.right) / 2, (word.top + word.bottom) / 2
    return frame[0] <= x < frame[2] and frame[1] <= y < frame[3]
