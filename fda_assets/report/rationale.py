"""Why a predicate was chosen, as a Word document for the submitter to complete."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SIMULATED
from fda_assets.predicates import adverse_events, practices
from fda_assets.predicates.devices import Candidate
from fda_assets.predicates.firms import POSSIBLE
from fda_assets.predicates.practices import Blank
from fda_assets.report.rendering import FDA_PAGES, fda_page

TITLE = "Rationale for the choice of predicate"
GUIDANCE = (
    "FDA's draft guidance of September 2023 on selecting a predicate device names four best "
    "practices. It is a draft, and binds nobody."
)
WHERE_TO_LOOK = {
    "Recognized standards": f"{FDA_PAGES}cfStandards/search.cfm",
    "Adverse event reports (MAUDE)": f"{FDA_PAGES}cfMAUDE/search.cfm",
    "Safety communications": "https://www.fda.gov/medical-devices/medical-device-safety",
    "Recalls": f"{FDA_PAGES}cfRES/res.cfm",
}
COLUMN_INCHES = (1.7, 1.9, 1.9, 1.9, 2.0)
LONGEST_SUBJECT, LONGEST_REASON = 200, 10_000
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def rationale(
    candidates: Sequence[Candidate], number: str, subject: str = "", reason: str = ""
) -> bytes:
    """`subject` names the submitter's own device, and `reason` is the choice in their words."""
    for what, text, limit in (
        ("name", subject, LONGEST_SUBJECT),
        ("reason", reason, LONGEST_REASON),
    ):
        if len(text) > limit:
            raise InputError(f"The {what} has {len(text):,} characters, and the limit is {limit:,}")
    chosen = next((each for each in candidates if each.k_number == number), None)
    if chosen is None:
        listed = ", ".join(each.k_number for each in candidates) or "there are none"
        raise InputError(f"The choice {number[:40]} is not among the candidates: {listed}")
    others = [each for each in candidates if each is not chosen]
    document = _blank_document(chosen)
    document.add_heading(TITLE, 0)
    if chosen.simulated:
        _add(document, f"{SIMULATED}. No device or recall in this document is real.", bold=True)
    _labelled(document, "Subject device", subject.strip() or Blank("your device's name"))
    _labelled(document, "Chosen predicate", " · ".join([number, *_about(chosen)]))

    document.add_heading("The candidates against FDA's four practices", 1)
    _add(document, f"{GUIDANCE} A highlighted blank is something that the record cannot tell.")
    _table(document, [chosen, *others])

    document.add_heading(f"Where {number} stands", 1)
    for finding in practices.standing(chosen, others):
        _add(document, finding)
    _add(document, Blank("the intended use and technology of both devices. See its 510(k) summary"))
    _labelled(document, "Reason for the choice", reason.strip() or Blank("why you chose it"))

    document.add_heading("Concerns to answer", 1)
    for concern in (concerns := list(practices.concerns(chosen))):
        _add(document, concern, "List Number").paragraph_format.keep_with_next = True
        _add(
            document, Blank("whether it bears on your device, and how you meet it"), "List Continue"
        )
    if not concerns:
        _add(document, "The record shows none. The blanks above and the gaps below remain.")

    for heading, items in (("Sources and dates", _sources), ("Gaps in the record", _gaps)):
        document.add_heading(heading, 1)
        for item in items([chosen, *others]):
            _add(document, item, "List Bullet")
    document.save(file := io.BytesIO())
    return file.getvalue()


def _about(each: Candidate) -> list[str]:
    code = f"product code {each.product_code or 'unknown'}"
    return [each.device_name or "name not on record", each.applicant or "firm unknown", code]


def _sources(candidates: Sequence[Candidate]) -> Iterator[str]:
    first = candidates[0]
    origin = "simulated records" if first.simulated else "copies of FDA's public records"
    yield f"Devices and recalls: {origin}, as of {first.data_date}. Look for later recalls."
    if period := first.adverse_event_reports.period:
        yield f"Adverse event reports: those received by FDA from {period}. {adverse_events.CAVEAT}"
    if any(each.possible_recalls for each in candidates):
        yield f"Recalls with no number: {POSSIBLE}"
    yield f"Prepared on {date.today()} with fda-assets, a research tool and no service of FDA."
    yield from (f"{name}: {address}" for name, address in WHERE_TO_LOOK.items())
    if not first.simulated:
        yield from (f"{each.k_number}: {fda_page(each.k_number)}" for each in candidates)


def _gaps(candidates: Sequence[Candidate]) -> Iterator[str]:
    yield "The record holds no test methods, intended uses or safety communications."
    whose = defaultdict(list)
    for each in candidates:
        for gap in each.warnings:
            whose[str(gap)].append(each.k_number)
    for text, numbers in whose.items():
        shared = numbers[1:] and len(numbers) == len(candidates)
        yield f"{'All candidates' if shared else ', '.join(numbers)}: {text}."


def _blank_document(chosen: Candidate) -> Any:
    document = docx.Document()
    about, (section,) = document.core_properties, document.sections
    about.title, about.author, about.comments, about.last_modified_by = TITLE, "", "", ""
    about.created = about.modified = datetime.now(UTC)
    section.orientation = WD_ORIENT.LANDSCAPE
    section.page_width, section.page_height = Inches(11), Inches(8.5)
    section.left_margin = section.right_margin = Inches(0.8)
    section.top_margin = section.bottom_margin = Inches(0.8)
    for name, size in {"Normal": 10, "Title": 20, "Heading 1": 13, "Footer": 8}.items():
        style = document.styles[name]
        style.font.name, style.font.size, style.font.color.rgb = (
            "Calibri",
            Pt(size),
            RGBColor(0, 0, 0),
        )
    document.styles["Normal"].paragraph_format.space_after = Pt(5)
    document.styles["Heading 1"].paragraph_format.space_before = Pt(14)
    footer = section.footer.paragraphs[0]
    label = f"{SIMULATED} · " * chosen.simulated
    footer.text = f"{label}{chosen.k_number} · Data as of {chosen.data_date} · Page "
    footer._p.append(_element("fldSimple", instr="PAGE"))
    return document


def _table(document: Any, candidates: Sequence[Candidate]) -> None:
    """The first candidate is the chosen one."""
    rows = [[["Candidate"], *([f"{n}. {name}"] for n, name in enumerate(practices.PRACTICES, 1))]]
    for each in candidates:
        label = each.k_number + " (chosen)" * (each is candidates[0])
        rows.append([[label, *_about(each)], *practices.cells(each)])
    table = document.add_table(len(rows), len(COLUMN_INCHES), "Table Grid")
    table.autofit = False
    for column, inches in zip(table.columns, COLUMN_INCHES, strict=True):
        column.width = Inches(inches)
    for at, (row, contents) in enumerate(zip(table.rows, rows, strict=True)):
        row._tr.get_or_add_trPr().append(_element("cantSplit" if at else "tblHeader"))
        for column, (cell, texts) in enumerate(zip(row.cells, contents, strict=True)):
            cell.width = Inches(COLUMN_INCHES[column])
            if at < 2:
                shade = _element("shd", val="clear", fill="EAF2FA" if at else "DDE2E8")
                cell._tc.get_or_add_tcPr().append(shade)
            for line, text in enumerate(texts):
                paragraph = cell.add_paragraph() if line else cell.paragraphs[0]
                paragraph.paragraph_format.space_after = Pt(2)
                _write(paragraph, text, bold=not (at and (column or line))).font.size = Pt(9)


def _labelled(document: Any, label: str, text: str) -> None:
    _write(_add(document, f"{label}: ", bold=True), text)


def _add(document: Any, text: str, style: str | None = None, bold: bool = False) -> Any:
    paragraph = document.add_paragraph(style=style)
    _write(paragraph, text, bold)
    return paragraph


def _write(paragraph: Any, text: str, bold: bool = False) -> Any:
    """As a run of plain text, in which nothing is markup or a field."""
    plain, is_blank = NOT_IN_XML.sub(" ", text.replace("\r\n", "\n")), isinstance(text, Blank)
    run = paragraph.add_run(f"[To complete: {plain}.]" if is_blank else plain)
    run.bold = bold or None
    if is_blank:
        run.font.highlight_color = WD_COLOR_INDEX.YELLOW
    return run


def _element(name: str, **values: str) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in values.items()})
