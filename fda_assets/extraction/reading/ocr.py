"""Tesseract, one page at a time."""

import re
import shutil
import subprocess
import time
from collections.abc import Sequence
from typing import Any

from fda_assets.extraction.reading.layout import TextBox, text_from_words

DPI = 300
BORDER = 20  # pixels; Tesseract misses what touches the edge
MAX_PIXELS = 16_000_000
INSTALL = "install Tesseract (apt-get install tesseract-ocr, or brew install tesseract)"

_COMMON_WORD = re.compile(
    r"(?i)\b(?:the|and|for|with|are|not|use|device|predicate|same|test|system|name|number|summary"
    r"|product|class|page|table|total|mean|sample|yes|from|this|that|equivalent)\b"
)
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\ue000-\uf8ff\ufffd■]")


class OcrUnavailableError(Exception):
    """Tesseract is missing or does not work."""


def find_tesseract(_: object = None) -> str | None:
    """The path of a Tesseract that can read English. Takes an item, so that workers can run it."""
    if not (program := shutil.which("tesseract")):
        return None
    try:
        listing = subprocess.run([program, "--list-langs"], capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return program if b"eng" in (listing.stdout + listing.stderr).split() else None


def is_garbage(text: str) -> bool:
    """Whether this came from a font with a broken character map, or a page read sideways."""
    visible = len("".join(text.split()))
    if len(_UNPRINTABLE.findall(text)) > 0.3 * visible:
        return True
    if visible < 100 or len(_COMMON_WORD.findall(text, 0, 4000)) * 600 >= min(visible, 4000):
        return False
    is_figures = sum(letter.isdigit() or letter in ".,%" for letter in text) > 0.3 * visible
    return not is_figures and len(_COMMON_WORD.findall(text)) < 3


def read_page(
    page: Any, program: str | None, deadline: float, frame: Sequence[float] | None = None
) -> str:
    """The text of a PDFium page, or of a frame on it, whichever way up it was scanned."""
    if program is None:
        raise OcrUnavailableError(INSTALL)
    width, height = page.get_size()
    scale = min(DPI / 72, (MAX_PIXELS / max(width * height, 1)) ** 0.5)
    bitmap = page.render(scale=scale, grayscale=True)
    image = bitmap.to_pil()
    if frame:
        from PIL import ImageOps

        to_pixels = bitmap.get_posconv(page).to_bitmap
        xs, ys = zip(to_pixels(*frame[:2]), to_pixels(*frame[2:]), strict=True)
        box = (
            max(min(xs), 0),
            max(min(ys), 0),
            min(max(xs), image.width),
            min(max(ys), image.height),
        )
        image = ImageOps.expand(image.crop(box), BORDER, fill=255)
    if image.getextrema()[0] > 200:
        return ""
    best, best_score = "", -1.0
    for angle in (0, 90, 270, 180):
        text, score, is_clear = _recognise(image.rotate(angle, expand=True), program, deadline)
        if is_clear:
            return text
        if score > best_score:
            best, best_score = text, score
    return best


def _recognise(image: Any, program: str, deadline: float) -> tuple[str, float, bool]:
    """The text, how many words were read with confidence, and whether the page was upright."""
    import pytesseract

    pytesseract.pytesseract.tesseract_cmd = program
    image.format = "PPM"  # uncompressed, so quick to hand over
    try:
        table = pytesseract.image_to_data(
            image, config=f"--dpi {DPI}", timeout=max(deadline - time.monotonic(), 0.01)
        )
    except (pytesseract.TesseractError, pytesseract.TesseractNotFoundError) as error:
        raise OcrUnavailableError(f"Tesseract failed ({error}); {INSTALL}") from None
    except RuntimeError:
        raise TimeoutError from None
    words, sure, upright = [], 0, 0
    line_top = line_bottom = 0
    for row in table.splitlines()[1:]:
        level, *_, left, top, width, height, confidence, word = row.split("\t")
        if level == "4":
            line_top, line_bottom = int(top), int(top) + int(height)
        elif word.strip(" |"):
            words.append(TextBox(int(left), int(left) + int(width), line_top, line_bottom, word))
            is_level = len(word) < 3 or int(width) > int(height)
            upright += is_level
            sure += is_level and float(confidence) > 70
    is_clear = sure >= 0.5 * len(words) and upright >= 0.8 * len(words)
    return text_from_words(words), sure, is_clear
