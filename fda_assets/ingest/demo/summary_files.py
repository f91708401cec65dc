"""Summary PDFs: most with a text layer, and a few scanned, rotated, attached or corrupt."""

from io import BytesIO
from pathlib import Path
from random import Random

import reportlab
from PIL import Image, ImageDraw, ImageFont
from reportlab.lib.pagesizes import letter
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase.pdfdoc import PDFArray, PDFDictionary, PDFName, PDFStream, PDFString
from reportlab.pdfgen.canvas import Canvas

from fda_assets.ingest.demo.simulation import Device
from fda_assets.ingest.demo.summary_text import WORDINGS, Line, summary_lines

WIDTH, HEIGHT = letter
MARGIN = 60
LEADING = 16
TABLE_EDGES = (MARGIN, 145, 335, 560)
SCAN_DPI = 200
ODD_FORMS = ("scan", "scan", "scan", "scan", "rotated", "attached", "corrupt")


def write_summary_files(folder: Path, devices: list[Device], seed: int) -> None:
    random = Random(f"summaries {seed}")
    folder.mkdir(exist_ok=True)
    linked = [device for device in devices if device.predicates]
    odd = dict(
        zip(random.sample(linked, min(len(ODD_FORMS), len(linked))), ODD_FORMS, strict=False)
    )
    for index, device in enumerate(devices):
        (wording,) = random.choices(list(WORDINGS), list(WORDINGS.values()))
        other = _bystander(device, devices[random.randrange(index + 1)])
        lines = summary_lines(random, device, "list" if device in odd else wording, other)
        (folder / f"{device.number}.pdf").write_bytes(document(lines, odd.get(device, "text")))


def _bystander(device: Device, other: Device) -> Device | None:
    usable = other.decided < device.received and other.number.startswith("K")
    return other if usable and other not in device.predicates else None


def document(lines: list[Line], form: str) -> bytes:
    if form == "corrupt":
        return document(lines, "text")[:300]
    canvas = Canvas(BytesIO(), pagesize=letter, invariant=True, pageCompression=0)
    if form == "scan":
        canvas.drawImage(ImageReader(_scan(lines)), 0, 0, WIDTH, HEIGHT)
    elif form == "attached":
        _typeset(canvas, ["This portfolio holds its documents as attachments."])
        _attach(canvas, "summary.pdf", document(lines, "text"))
    else:
        if form == "rotated":
            canvas.setPageSize((HEIGHT, WIDTH))
            canvas.transform(0, 1, -1, 0, HEIGHT, 0)
        _typeset(canvas, lines)
    return bytes(canvas.getpdfdata())


def _typeset(canvas: Canvas, lines: list[Line]) -> None:
    text = canvas.beginText(MARGIN, HEIGHT - MARGIN)
    text.setFont("Helvetica", 9, LEADING)
    for index, line in enumerate(lines):
        if isinstance(line, str):
            text.textLine(line)
            continue
        y = HEIGHT - MARGIN - index * LEADING
        canvas.grid(TABLE_EDGES, (y - 5, y - 5 + LEADING))
        for edge, cell in zip(TABLE_EDGES, line, strict=False):
            text.setTextOrigin(edge + 4, y)
            text.textLine(cell)
        text.setTextOrigin(MARGIN, y - LEADING)
    canvas.drawText(text)


def _scan(lines: list[Line]) -> Image.Image:
    scale = SCAN_DPI / 72
    page = Image.new("L", (round(WIDTH * scale), round(HEIGHT * scale)), 255)
    font = ImageFont.truetype(Path(reportlab.__file__).parent / "fonts" / "Vera.ttf", 10 * scale)
    pen = ImageDraw.Draw(page)
    for index, line in enumerate(lines):
        pen.text((MARGIN * scale, (MARGIN + index * LEADING) * scale), str(line), 0, font)
    return page.rotate(0.4, Image.Resampling.BILINEAR, fillcolor=255)


def _attach(canvas: Canvas, name: str, content: bytes) -> None:
    # reportlab has no call for attachments, and PDFium's writes the time of day into the file.
    pdf = canvas._doc
    stream = PDFStream(PDFDictionary({"Type": PDFName("EmbeddedFile")}), content, filters=[])
    embedded = PDFDictionary({"F": pdf.Reference(stream)})
    entry = PDFDictionary({"Type": PDFName("Filespec"), "F": PDFString(name), "EF": embedded})
    files = PDFDictionary({"Names": PDFArray([PDFString(name), pdf.Reference(entry)])})
    pdf.Catalog.Names = PDFDictionary({"EmbeddedFiles": files})
