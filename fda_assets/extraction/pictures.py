"""Pictures on pages that have text: a table of predicates is often pasted in as one."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pypdfium2 as pdfium
from pypdfium2 import raw

from fda_assets.extraction import wording
from fda_assets.extraction.identifiers import find_numbers

# In points.
LEAST_WIDTH, LEAST_HEIGHT = 45, 7  # one number in small type
MARGIN = 55  # at the top and the bottom, where logos are
TOUCHING = 3
# In characters.
SECTION_REACH = 2000
COVERING = 30  # so much text over a picture is an earlier OCR of it

Frame = tuple[float, float, float, float]  # left, bottom, right, top


class Picture(NamedTuple):
    position: int  # of its page
    frame: Frame
    above: str  # the page's text above it
    in_predicate_section: bool


def find_pictures(pages: dict[int, pdfium.PdfPage], texts: Sequence[str]) -> Iterator[Picture]:
    """Each page's from the bottom up. A picture that recurs in one place is a logo."""
    images = {position: list(_images(page)) for position, page in pages.items()}
    counts = Counter(image for found in images.values() for image in set(found))
    for position, page in pages.items():
        frames = _joined([image[0] for image in images[position] if counts[image] == 1])
        if not (frames := [frame for frame in frames if _may_hold_text(frame, page)]):
            continue
        text_page = page.get_textpage()
        found = []
        for frame in frames:
            if len(text_page.get_text_bounded(*frame).strip()) < COVERING:
                above = text_page.get_text_bounded(*_above(frame, page)).replace("\r\n", "\n")
                before = "\n".join([*texts[max(0, position - 1) : position], above])
                found.append(Picture(position, frame, above, _ends_among_predicates(before)))
        yield from sorted(found, key=lambda picture: -len(picture.above))


def inserted(text: str, picture: Picture, recognised: str) -> str:
    """The page's text with the picture's after the line above it, else at the end."""
    line = picture.above.strip().rpartition("\n")[2].split()
    pattern = re.compile(r"[\s|]+".join(map(re.escape, line)))
    matches = list(pattern.finditer(text))[: len(pattern.findall(picture.above))] if line else []
    end = wording.line_around(text, matches[-1].end())[1] if matches else len(text) * bool(line)
    return f"{text[:end]}\n{recognised}\n{text[end:].removeprefix(chr(10))}".strip("\n")


def is_worth_keeping(picture: Picture, recognised: str) -> bool:
    """A photograph yields stray letters, which could pass for a predicate's name."""
    has_words = len(re.findall(r"\b[A-Za-z][a-z]{3,}\b", recognised)) > 1
    has_number = find_numbers(recognised) or re.search(r"K\S*\d{3}", recognised)
    is_about_predicates = picture.in_predicate_section or wording.find_cues(recognised)
    return bool(has_number or (has_words and is_about_predicates))


def _images(page: pdfium.PdfPage) -> Iterator[tuple[Frame, int]]:
    """Each image's place, and the size of its data, which tells two in one place apart."""
    for image in page.get_objects([raw.FPDF_PAGEOBJ_IMAGE]):
        frame, form = image.get_bounds(), image.container
        while form is not None:
            frame, form = form.get_matrix().on_rect(*frame), form.container
        yield frame, raw.FPDFImageObj_GetImageDataRaw(image, None, 0)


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
    cues = wording.find_cues(text, max(0, len(text) - SECTION_REACH))
    if not cues or wording.FDA_LETTER.search(text, max(0, cues[-1].start - 300)):
        return False
    return not wording.NEW_TOPIC.search(text, cues[-1].end)
