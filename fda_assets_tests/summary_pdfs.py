"""Small PDFs in the shapes that real summaries take, and a short way to read them."""

import io

import pypdfium2 as pdfium
import pytest
from reportlab.lib.styles import getSampleStyleSheet
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Paragraph, SimpleDocTemplate, Table

from fda_assets.common.parallel import Workers
from fda_assets.extraction import corpus
from fda_assets.extraction.reading import ocr
from fda_assets.extraction.text.documents import Limits
from fda_assets.warehouse.store.files import hash_file

LIMITS = Limits(max_pages=5, max_megabytes=10, max_seconds=120)
ONE_PROCESS = Workers(1)
TESSERACT = ocr.find_tesseract()
needs_tesseract = pytest.mark.skipif(not TESSERACT, reason="Tesseract is not installed")
SUMMARY = """510(k) Summary
Submitter: Nova Medical, Inc.
Predicate Device: Acme Screw System (K151207)
Device Description
The device is a screw for the fixation of small bones."""


def write(folder, contents):
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return [(folder / name, hash_file(folder / name)) for name in contents]


def extract(files, cache=None, *, workers=ONE_PROCESS, parser="1", **limits):
    return corpus.extract(files, LIMITS._replace(**limits), workers, cache, parser)


def typeset(*pages, password=None):
    """A page is a text, a list of (x, y, text or image) or an image."""
    canvas = Canvas(io.BytesIO(), pagesize=(612, 792), encrypt=password, invariant=True)
    for page in pages:
        if isinstance(page, str):
            page = [(60, 730 - 16 * row, line) for row, line in enumerate(page.split("\n"))]
        if isinstance(page, list):
            for x, y, text in page:
                if isinstance(text, str):
                    canvas.drawString(x, y, text)
                else:
                    canvas.drawImage(ImageReader(text), x, y, text.width / 2.5, text.height / 2.5)
        else:
            size = page.width / 2.5, page.height / 2.5
            canvas.setPageSize(size)
            canvas.drawImage(ImageReader(page), 0, 0, *size)
        canvas.showPage()
    return canvas.getpdfdata()


def scanned(text, angle=0):
    """The top of the page only, which keeps OCR quick."""
    page = pdfium.PdfDocument(typeset(text))[0]
    image = page.render(scale=2.5, grayscale=True, crop=(40, 620, 180, 30)).to_pil()
    return image.rotate(angle, expand=True)


def picture(text):
    """A line or two of text, as a pasted image."""
    image = scanned(text)
    return image.crop((0, 35, image.width, 135))


def with_attachment(content, attached):
    pdf = pdfium.PdfDocument(content)
    pdf.new_attachment("summary.pdf").set_data(attached)
    return _saved(pdf)


def turned(content, drawn, shown):
    """The first page, with its content turned by one angle and the page by another."""
    source, pdf = pdfium.PdfDocument(content), pdfium.PdfDocument.new()
    form = source.page_as_xobject(0, pdf).as_pageobject()
    form.transform(pdfium.PdfMatrix().translate(-300, -420).rotate(drawn).translate(450, 450))
    page = pdf.new_page(900, 900)
    page.insert_obj(form)
    page.gen_content()
    page.set_rotation(shown)
    return _saved(pdf)


def table(rows, *, ruled=True, spans=(), heading="Substantial Equivalence", width=100):
    """Cells wrap, and sit in the middle of their row."""
    style = getSampleStyleSheet()["Normal"]
    commands = [("VALIGN", (0, 0), (-1, -1), "MIDDLE"), *(("SPAN", *span) for span in spans)]
    if ruled:
        commands.append(("GRID", (0, 0), (-1, -1), 0.5, "black"))
    cells = [[Paragraph(cell, style) for cell in row] for row in rows]
    buffer = io.BytesIO()
    story = [Paragraph(heading, style), Table(cells, width, style=commands, spaceBefore=10)]
    SimpleDocTemplate(buffer, invariant=True).build(story)
    return buffer.getvalue()


def endless():
    """Forms that each draw the next one ten times: a trillion words in three kilobytes."""
    canvas = Canvas(io.BytesIO(), invariant=True)
    for depth in range(13):
        canvas.beginForm(f"form{depth}")
        canvas.drawString(10, 10, "word")
        for _ in range(10 if depth else 0):
            canvas.doForm(f"form{depth - 1}")
        canvas.endForm()
    canvas.doForm("form12")
    return canvas.getpdfdata()


def _saved(pdf):
    buffer = io.BytesIO()
    pdf.save(buffer)
    return buffer.getvalue()
