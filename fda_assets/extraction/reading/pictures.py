"""Pictures on pages that have text: a table of predicates is often pasted in as one."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pypdfium2 as pdfium
from pypdfium2 import raw

from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.identifiers import find_numbers

WHOLE_PAGE = 0.85  # of its area
# In points.
LEAST_WIDTH, LEAST_HEIGHT = 45, 7  # one number in small type
MARGIN = 55  # at the top and the bottom, where logos are
TOUCHING = 3
# In characters.
SECTION_REACH = 2000
COVERING = 30  # so much text over a picture is an earlier OCR of it

Frame = tuple[float, float, float, float]  # left, bottom, right, top
Image = tuple[Frame, int]  # with the size of its data, which tells two in one place apart


class Picture(NamedTuple):
    position: int  # of its page
    frame: Frame
    above: str  # the page's text above it
    in_predicate_section: bool


def find_images(page: pdfium.PdfPage) -> list[Image]:
    """All but those that fill the page, over which its text must lie."""
    whole = WHOLE_PAGE * page.get_width() * page.get_height()
    count, get = raw.FPDFPage_CountObjects(page), partial(raw.FPDFPage_GetObject, page.raw)
    found = _images(map(get, range(count)), pdfium.PdfMatrix())
    return [(f, size) for f, size in found if (f[2] - f[0]) * (f[3] - f[1]) < whole]


def without_logos(images: dict[int, list[Image]]) -> dict[int, list[Frame]]:
    """The pictures of each page that has any. One that recurs in its place is a logo."""
    counts = Counter(image for found in images.values() for image in set(found))
    return {
        position: frames
        for position, found in images.items()
        if (frames := _joined([image[0] for image in found if counts[image] == 1]))
    }


def placed(page: pdfium.PdfPage, position: int, frames: list[Frame], before: str) -> list[Picture]:
    """Those that may hold unread text, from the bottom up. `before` is the previous page."""
    text_page = page.get_textpage()
    found = []
    for frame in frames:
        is_covered = len(text_page.get_text_bounded(*frame).strip()) >= COVERING
        if _may_hold_text(frame, page) and not is_covered:
            above = text_page.get_text_bounded(*_above(frame, page)).replace("\r\n", "\n")
            in_section = _ends_among_predicates(f"{before}\n{above}")
            found.append(Picture(position, frame, above, in_section))
    return sorted(found, key=lambda picture: -len(picture.above))


def inserted(text: str, picture: Picture, recognised: str) -> str:
    """The page's text with the picture's after the line above it, else at the end."""
    line = picture.above.strip().rpartition("\n")[2].split()
    pattern = re.compile(r"[\s|]+".join(map(re.escape, line)))
    matches = list(pattern.finditer(text))[: len(pattern.findall(picture.above))] if line else []
    end = phrases.line_around(text, matches[-1].end())[1] if matches else len(text) * bool(line)
    return f"{text[:end]}\n{recognised}\n{text[end:].removeprefix(chr(10))}".strip("\n")


def is_worth_keeping(picture: Picture, recognised: str) -> bool:
    """A photograph yields stray letters, which could pass for a predicate's name."""
    has_words = len(re.findall(r"\b[A-Za-z][a-z]{3,}\b", recognised)) > 1
    has_number = find_numbers(recognised) or re.search(r"K\S*\d{3}", recognised)
    is_about_predicates = picture.in_predicate_section or phrases.find_cues(recognised)
    return bool(has_number or (has_words and is_about_predicates))


def _images(objects: Iterable[Any], to_page: pdfium.PdfMatrix) -> Iterator[Image]:
    """By raw handles, since wrapping every object takes as long as reading the text."""
    for handle in objects:
        kind = raw.FPDFPageObj_GetType(handle)
        if kind not in (raw.FPDF_PAGEOBJ_IMAGE, raw.FPDF_PAGEOBJ_FORM):
            continue
        raw.FPDFPageObj_GetMatrix(handle, own := raw.FS_MATRIX())
        matrix = pdfium.PdfMatrix.from_raw(own).multiply(to_page)
        if kind == raw.FPDF_PAGEOBJ_IMAGE:
            yield matrix.on_rect(0, 0, 1, 1), raw.FPDFImageObj_GetImageDataRaw(handle, None, 0)
        else:
            inside = range(raw.FPDFFormObj_CountObjects(handle))
            yield from _images(map(partial(raw.FPDFFormObj_GetObject, handle), inside), matrix)


def _joined(frames: list[Frame]) -> list[Frame]:
    """Printer drivers cut a picture into strips."""
    joined: list[Frame] = []
    for frame in sorted(frames, key=lambda frame: (-frame[3], frame[0])):
        for other in [other for other in joined[-8:] if _touch(frame, other)]:
            joined.remove(other)
            lefts, bottoms, rights, tops = zip(frame, other, strict=True)
            frame = min(lefts), min(bottoms), max(rights), max(tops)
        joined.append(frame)
    return joined


def _touch(one: Frame, other: Frame) -> bool:
    return all(max(one[i], other[i]) - min(one[i + 2], other[i + 2]) < TOUCHING for i in (0, 1))


def _may_hold_text(frame: Frame, page: pdfium.PdfPage) -> bool:
    box = page.get_bbox()
    up = 0 if page.get_rotation() % 180 else 1  # the axis along which lines follow each other
    width, height = (
        min(frame[axis + 2], box[axis + 2]) - max(frame[axis], box[axis]) for axis in (1 - up, up)
    )
    in_body = frame[up] < box[up + 2] - MARGIN and frame[up + 2] > box[up] + MARGIN
    return in_body and width >= LEAST_WIDTH and height >= LEAST_HEIGHT


def _above(frame: Frame, page: pdfium.PdfPage) -> list[float]:
    """The page down to the picture's middle, which takes in a label beside it."""
    side = {0: 1, 90: 2, 180: 3, 270: 0}[page.get_rotation()]
    region = list(page.get_bbox())
    region[side] = (frame[side % 2] + frame[side % 2 + 2]) / 2
    return region


def _ends_among_predicates(text: str) -> bool:
    cues = phrases.find_cues(text, max(0, len(text) - SECTION_REACH))
    if not cues or phrases.FDA_LETTER.search(text, max(0, cues[-1].start - 300)):
        return False
    return not phrases.NEW_TOPIC.search(text, cues[-1].end)
