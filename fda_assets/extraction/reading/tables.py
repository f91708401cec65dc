"""A second look, with pdfplumber, at the few pages whose layout decides a role."""

import io
import math
import re
from itertools import accumulate
from statistics import mode
from typing import Any

import pypdfium2 as pdfium
from pypdfium2 import raw

from fda_assets.extraction.reading.layout import TextBox, table_row, text_from_words
from fda_assets.extraction.text.phrases import find_cues

SAMPLED_CHARACTERS = 15
LEAST_CHARACTERS = 100  # fewer may be a stamp in a scan's margin
# In points.
COLUMN_GAP = 9
LINE_REACH = 4
BULLET_WIDTH = 20

_VALUE_FOLLOWS = re.compile(r"[\w ()#]{0,14}:[^\n:]*\w{3}[^\n:]*(?:\n|$)")


def layout_matters(text: str, new_numbers: int, text_page: pdfium.PdfTextPage) -> bool:
    """Whether the page introduces numbers and has `reference` or `primary` in a cell."""
    if not new_numbers or not re.search("(?i)reference|primary", text):
        return False
    kinds = ("reference", "primary") if new_numbers > 1 else ("reference",)
    cues = [c for c in find_cues(text) if c.kind in kinds and not _VALUE_FOLLOWS.match(text, c.end)]
    if not cues:
        return False
    runs = [text_page.get_rect(index) for index in range(text_page.count_rects())]
    for cue in cues:
        # PDFium ends a line with two characters, and the text here with one.
        position = cue.start + text.count("\n", 0, cue.start)
        index = raw.FPDFText_GetCharIndexFromTextIndex(text_page, position)
        if index < 0 or _turn(text_page, index) % 180:
            return True
        _, bottom, _, top = text_page.get_charbox(index)
        beside = sorted(r for r in runs if r[1] < top + LINE_REACH and r[3] > bottom - LINE_REACH)
        rights = accumulate((run[2] for run in beside), max)
        if any(
            run[0] - right > COLUMN_GAP and right - beside[0][0] > BULLET_WIDTH
            for right, run in zip(rights, beside[1:], strict=False)
        ):
            return True
    return False


def upright_text(page: pdfium.PdfPage) -> pdfium.PdfTextPage:
    """Turns the page if its text runs sideways, which would scramble the order of the lines."""
    text_page = page.get_textpage()
    count = text_page.count_chars()
    turns = [_turn(text_page, index) for index in range(0, count, count // SAMPLED_CHARACTERS + 1)]
    if count < LEAST_CHARACTERS or (turn := mode(turns)) == page.get_rotation():
        return text_page
    page.set_rotation(turn)
    return page.get_textpage()


def _turn(text_page: pdfium.PdfTextPage, index: int) -> int:
    """The clockwise rotation of the page, in degrees, that sets this character upright."""
    return -round(raw.FPDFText_GetCharAngle(text_page, index) / (math.pi / 2)) % 4 * 90


def read_page(pdf: pdfium.PdfDocument, index: int) -> str:
    """The page from top to bottom, with each row of a table as `| cell | cell |`."""
    import pdfplumber

    copy, buffer = pdfium.PdfDocument.new(), io.BytesIO()
    copy.import_pages(pdf, [index])
    copy.save(buffer)
    with pdfplumber.open(buffer) as opened:
        (sheet,) = opened.pages
        words = [
            TextBox(w["x0"], w["x1"], w["top"], w["bottom"], w["text"])
            for w in sheet.extract_words()
        ]
        parts = []
        for table in sorted(sheet.find_tables(), key=lambda table: table.bbox[1]):
            if len(table.columns) < 2:
                continue  # a frame around text
            inside = {word for word in words if _within(word, table.bbox)}
            above = {word for word in words if word.top < table.bbox[1]} - inside
            parts += [text_from_words(sorted(above)), *_rows(table, sorted(inside)), ""]
            words = [word for word in words if word not in inside and word not in above]
        return "\n".join([*parts, text_from_words(words)])


def _rows(table: Any, words: list[TextBox]) -> list[str]:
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


def _within(word: TextBox, frame: tuple[float, ...]) -> bool:
    x, y = (word.left + word.right) / 2, (word.top + word.bottom) / 2
    return frame[0] <= x < frame[2] and frame[1] <= y < frame[3]
