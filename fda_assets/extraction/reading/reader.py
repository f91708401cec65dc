"""A document's text, page by page, by the cheapest means that reads each page."""

import ctypes
import logging
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice

import pypdfium2 as pdfium
from pypdfium2 import raw

from fda_assets.common.text import decode
from fda_assets.extraction import estar
from fda_assets.extraction.reading import ocr, pictures, tables
from fda_assets.extraction.text.documents import (
    NO_PDF,
    Limits,
    Problem,
    Status,
    Text,
    failure,
    too_large,
    too_long,
)
from fda_assets.extraction.text.identifiers import find_numbers
from fda_assets.extraction.text.phrases import FDA_LETTER

MAX_NESTING = 3
FEW_CHARACTERS = 250  # a header and a stamp
OUTLINE_OBJECTS = 150  # so many shapes on a page without text are letters drawn as outlines

_CLAIM = re.compile(r"(?i)predicate|equivalen")
_SUMMARY_OPENING = re.compile(r"(?is)summary.{0,800}(?:submitte[rd]|applicant|sponsor|prepared)")
_PLACEHOLDER = re.compile(r"(?i)if this message is not eventually replaced|^\s*please wait")
_XML = re.compile(
    r"\s*(?:<!--.{0,500}?-->\s*)?<(?:\?xml|(?:!DOCTYPE )?root\b|xdp:|xfa:)(?!.{0,500}<html)",
    re.DOTALL,
)
_OTHER_FORM = Text(failure(Problem.OTHER_FORM, estar.OTHER_FORM))
Page = tuple[pdfium.PdfDocument, int]
Images = dict[int, list[pictures.Image]]  # by the position of their page
log = logging.getLogger(__name__)


def read(content: bytes, suffix: str, limits: Limits, tesseract: str | None) -> Text:
    if not content.strip():
        return Text(failure(Problem.UNREADABLE, "The file is empty"))
    if suffix != ".pdf" and not content.startswith(b"%PDF-"):
        return _read_text(content, is_xml=suffix == ".xml")
    try:
        pdf = _opened(content)
    except pdfium.PdfiumError as error:
        if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
            return Text(failure(Problem.ENCRYPTED, "It needs a password; save a copy without one"))
        return Text(failure(Problem.UNREADABLE, NO_PDF))
    if not _is_form(pdf):
        parts = [pdf, *islice(_attachments(pdf), limits.max_pages)]
        return _read_pdfs(parts, limits, tesseract)
    # A form's attachments are evidence, and often its predicate's summary. They are never read.
    if answers := _read_form(pdf, limits):
        return answers
    text = _read_pdfs([pdf], limits, tesseract)
    is_summary = any(map(_has_numbered_claim, text.pages))  # with one of FDA's forms merged into it
    return text if is_summary or text.status.problem else _OTHER_FORM


def _opened(content: bytes) -> pdfium.PdfDocument:
    """PDFium would open a file that was cut off, and show only the pages that are left."""
    _, mark, rest = content.rpartition(b"%%EOF")
    if not mark or re.search(rb"\d\s+obj\b", rest):
        raise pdfium.PdfiumError("cut off")
    return pdfium.PdfDocument(content)


def _is_form(pdf: pdfium.PdfDocument) -> bool:
    """An XFA form, or what is left of one that was saved by a viewer that cannot show it."""
    if raw.FPDF_GetXFAPacketCount(pdf) > 0:
        return True
    return len(pdf) == 1 and bool(_PLACEHOLDER.search(pdf[0].get_textpage().get_text_range()))


def _read_form(pdf: pdfium.PdfDocument, limits: Limits) -> Text | None:
    """The answers are in the packet `datasets`, or in the only one, which has no name."""
    for index in range(raw.FPDF_GetXFAPacketCount(pdf)):
        name, size = ctypes.create_string_buffer(32), ctypes.c_ulong()
        length = raw.FPDF_GetXFAPacketName(pdf, index, name, len(name))
        if length <= len(name) and decode(name.raw).rstrip("\0") in ("datasets", ""):
            raw.FPDF_GetXFAPacketContent(pdf, index, None, 0, size)
            if size.value > limits.max_megabytes * 1e6:
                return Text(too_large(size.value))
            packet = ctypes.create_string_buffer(size.value)
            raw.FPDF_GetXFAPacketContent(pdf, index, packet, size.value, size)
            return estar.read(decode(packet.raw))
    return None


def _read_pdfs(
    parts: list[pdfium.PdfDocument | None], limits: Limits, tesseract: str | None
) -> Text:
    deadline = time.monotonic() + limits.max_seconds
    if (count := sum(len(part) if part else 1 for part in parts)) > limits.max_pages:
        return Text(too_long(count))
    pages = [(part, index) for part in parts if part for index in range(len(part))]
    text, images = _read_pages(pages, tesseract, deadline)
    if text.status.problem != Problem.NEEDS_OCR:
        text = _with_pictures(pages, text, images, tesseract, deadline)
    if None in parts and not text.status.problem:
        message = "An attached PDF is damaged, needs a password, or is a form to give by itself"
        return replace(
            text, status=Status(count, text.status.ocr_pages, Problem.UNREADABLE, message)
        )
    return text


def _read_pages(pages: list[Page], tesseract: str | None, deadline: float) -> tuple[Text, Images]:
    seen: set[str] = set()
    layers, images = [], {}
    for position, (pdf, index) in enumerate(pages):
        page = pdf[index]  # loading it is most of the work, so it is done once
        layers.append(_text_layer(page, index, seen))
        images[position] = pictures.find_images(page)
    texts = [text for text, _ in layers]
    scans = _without_indications_form([i for i, (_, bad) in enumerate(layers) if bad], texts)
    cites_numbers = len(seen) > 1 or any(map(_has_numbered_claim, texts))
    doubted = [] if cites_numbers else _scanned_claims(pages, texts, scans)
    due = [*scans, *doubted]
    for done, position in enumerate(due):
        pdf, index = pages[position]
        try:
            text = ocr.read_page(pdf[index], tesseract, deadline)
        except ocr.OcrUnavailableError as error:
            message = f"{len(due) - done} of {len(pages)} pages need OCR: {error}"
            return Text(Status(len(pages), done, Problem.NEEDS_OCR, message), tuple(texts)), images
        if _is_better(text, texts[position], has_layer=position in doubted):
            texts[position] = text
    return Text(Status(len(pages), len(due)), tuple(texts)), images


def _with_pictures(
    pages: list[Page], text: Text, images: Images, tesseract: str | None, deadline: float
) -> Text:
    """Adds the pictures in the predicate section, or all if no predicate has a number."""
    texts, status = list(text.pages), text.status
    is_settled = any(map(_has_numbered_claim, texts))
    due = []
    for position, frames in pictures.without_logos(images).items():
        pdf, index = pages[position]
        if not FDA_LETTER.search(texts[position]) and _has_text(page := pdf[index]):
            found = pictures.placed(page, position, frames, texts[position - 1] if position else "")
            due += [picture for picture in found if picture.in_predicate_section or not is_settled]
    count = len({picture.position for picture in due})
    for picture in due:
        pdf, index = pages[picture.position]
        try:
            seen = ocr.read_page(pdf[index], tesseract, deadline, picture.frame)
        except ocr.OcrUnavailableError as error:
            message = f"Pictures on {count} of {len(pages)} pages need OCR: {error}"
            status = replace(status, problem=Problem.NEEDS_OCR, error=message)
            return Text(status, text.pages)
        if pictures.is_worth_keeping(picture, seen):
            texts[picture.position] = pictures.inserted(texts[picture.position], picture, seen)
    return Text(replace(status, ocr_pages=status.ocr_pages + count), tuple(texts))


def _has_text(page: pdfium.PdfPage) -> bool:
    """False for a page that goes through OCR as a whole."""
    text = tables.upright_text(page).get_text_range().replace("\r\n", "\n")
    return not ocr.is_garbage(text) and not _lacks_text(page, text)


def _read_text(content: bytes, is_xml: bool) -> Text:
    """Form feeds separate pages."""
    try:
        text = decode(content)
    except UnicodeError:
        return Text(failure(Problem.UNREADABLE, "Its text is damaged; save it again"))
    if is_xml or _XML.match(text):
        return estar.read(text) or _OTHER_FORM
    if content.startswith(b"PK\x03\x04") or len(re.findall(r"[\x00-\x08]", text)) > len(text) / 50:
        return Text(failure(Problem.UNREADABLE, "It is neither a PDF nor text"))
    pages = tuple(text.rstrip("\f").split("\f"))
    return Text(Status(len(pages)), pages)


def _attachments(pdf: pdfium.PdfDocument, depth: int = 0) -> Iterator[pdfium.PdfDocument | None]:
    """Attached PDFs and theirs in turn, with None for one that does not open or is a form."""
    for index in range(pdf.count_attachments() if depth < MAX_NESTING else 0):
        try:
            content = bytes(pdf.get_attachment(index).get_data())
            if b"%PDF-" in content[:1024]:
                if _is_form(attached := _opened(content)):
                    yield None
                else:
                    yield attached
                    yield from _attachments(attached, depth + 1)
        except pdfium.PdfiumError:
            yield None


def _text_layer(page: pdfium.PdfPage, index: int, seen: set[str]) -> tuple[str, bool]:
    """The page's text, and whether it needs OCR. Adds the page's numbers to `seen`."""
    text_page = tables.upright_text(page)
    text = text_page.get_text_range().replace("\r\n", "\n")
    if ocr.is_garbage(text):
        return text, True
    new = {number.value for number in find_numbers(text) if not number.damaged} - seen
    seen |= new
    if tables.layout_matters(text, len(new), text_page):
        try:
            laid_out = tables.read_page(page.pdf, index)
        except Exception as error:  # pdfminer is stricter than PDFium, whose text will do
            log.debug("pdfplumber cannot read page %d: %s", index + 1, error)
        else:
            text = laid_out if new <= {n.value for n in find_numbers(laid_out)} else text
    return text, _lacks_text(page, text)


def _lacks_text(page: pdfium.PdfPage, text: str) -> bool:
    if len(text.strip()) >= FEW_CHARACTERS:
        return False
    is_drawn = raw.FPDFPage_CountObjects(page) > (OUTLINE_OBJECTS if text.strip() else 0)
    return is_drawn or _is_scan(page)


def _is_scan(page: pdfium.PdfPage) -> bool:
    images = [image.get_bounds() for image in page.get_objects([raw.FPDF_PAGEOBJ_IMAGE])]
    covered = sum((right - left) * (top - bottom) for left, bottom, right, top in images)
    return covered > 0.15 * page.get_width() * page.get_height()


def _without_indications_form(scans: list[int], texts: list[str]) -> list[int]:
    """FDA puts that form, which cites nothing, between its letter and the summary's first page."""
    kept = []
    for _, group in groupby(enumerate(scans), lambda pair: pair[1] - pair[0]):
        run = [position for _, position in group]
        before, after = texts[run[0] - 1 : run[0]], texts[run[-1] + 1 : run[-1] + 2]
        follows_letter = any("Enclosure" in text and "Sincerely" in text for text in before)
        if not (follows_letter and any(map(_SUMMARY_OPENING.search, after))):
            kept += run
    return kept


def _has_numbered_claim(text: str) -> bool:
    return not FDA_LETTER.search(text) and any(
        not number.damaged and _CLAIM.search(text, max(0, number.start - 250), number.start)
        for number in find_numbers(text)
    )


def _scanned_claims(pages: list[Page], texts: list[str], scans: list[int]) -> list[int]:
    """Scanned pages that speak of a predicate, whose number an earlier OCR may have lost."""
    return [
        position
        for position, ((pdf, index), text) in enumerate(zip(pages, texts, strict=True))
        if position not in scans
        and _CLAIM.search(text)
        and not FDA_LETTER.search(text)
        and _is_scan(pdf[index])
    ]


def _is_better(recognised: str, layer: str, *, has_layer: bool) -> bool:
    found, known = (sum(not n.damaged for n in find_numbers(t)) for t in (recognised, layer))
    return found > known if has_layer else found >= known or len(recognised) > 2 * len(layer)
