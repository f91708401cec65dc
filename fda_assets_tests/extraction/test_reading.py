"""Real PDFs through the reader: layout, OCR, attachments and damage."""

import pytest

from fda_assets.extraction.reading import ocr
from fda_assets.extraction.reading.reader import read
from fda_assets.extraction.text.documents import Problem
from fda_assets_tests import summary_pdfs as pdfs
from fda_assets_tests.extraction.test_roles import parse
from fda_assets_tests.summary_pdfs import LIMITS, SUMMARY, TESSERACT, needs_tesseract

LETTER = "We have reviewed your Section 510(k) notification.\nSincerely,\nEnclosure"
COMPARISON = [
    ["", "Subject Device", "Reference Device", "Primary Predicate Device", "Reference Device"],
    ["Trade name", "Nova Posterior Spinal Screw System", "Bolt Rod", "Acme Screw", "Corex Hook"],
    ["510(k) number", "", "K120985", "K151207", "K093561, K172878"],
]
ROLES = {"K151207": "primary", "K120985": "reference", "K093561": "reference"}


def roles(content, tesseract=None):
    text = read(content, ".pdf", LIMITS, tesseract)
    assert text.status.error is None
    cited = parse(text.pages, "K203344")[1]
    return {c.identifier: "primary" if c.is_primary else c.role for c in cited}


@pytest.mark.parametrize("ruled", [True, False])
def test_a_column_gives_its_numbers_their_role(ruled):
    assert roles(pdfs.table(COMPARISON, ruled=ruled)) == ROLES | {"K172878": "reference"}


@pytest.mark.parametrize(("drawn", "shown"), [(0, 90), (0, 180), (90, 0), (270, 0), (270, 90)])
def test_a_table_on_a_rotated_page(drawn, shown):
    content = pdfs.turned(pdfs.table(COMPARISON), drawn, shown)
    assert roles(content) == ROLES | {"K172878": "reference"}


@pytest.mark.parametrize(("drawn", "shown"), [(0, 90), (90, 0), (180, 0), (270, 0)])
def test_sideways_text_keeps_the_order_of_its_lines(drawn, shown):
    content = pdfs.turned(pdfs.typeset(SUMMARY), drawn, shown)
    assert read(content, ".pdf", LIMITS, None).pages == (SUMMARY,)


def test_a_merged_cell_gives_each_of_its_rows_a_role():
    rows = [
        ["K151207", "Acme Posterior Spinal Fixation Screw System", "Primary Predicate"],
        ["K120985", "Bolt Posterior Spinal Fixation Rod System", "Reference Devices"],
        ["K093561", "Corex Posterior Spinal Fixation Hook System", ""],
    ]
    assert roles(pdfs.table(rows, spans=[((2, 1), (2, 2))])) == ROLES


@pytest.mark.parametrize("ruled", [True, False])
def test_a_role_column_with_wrapped_cells(ruled):
    rows = [
        ["510(k) Number", "Name", "Type"],
        ["K120985", "Bolt Posterior Spinal Fixation Rod System", "Reference"],
        ["K151207", "Acme Posterior Spinal Fixation Screw System", "Primary"],
        ["K093561", "Corex Posterior Spinal Fixation Hook System", "Reference"],
    ]
    assert roles(pdfs.table(rows, ruled=ruled, heading="Predicate Devices")) == ROLES


def test_labels_drawn_before_their_values():
    labels = ["Primary Predicate:", "Reference Devices:"]
    values = ["Acme Screw (K151207)", "Bolt Rod (K120985)", "Corex Hook (K093561)"]
    page = [(60, 700 - 16 * row, label) for row, label in enumerate(labels)]
    page += [(220, 700 - 16 * row, value) for row, value in enumerate(values)]
    assert roles(pdfs.typeset(page)) == ROLES


def test_attached_pdfs_follow_the_last_page():
    inner = pdfs.with_attachment(pdfs.typeset("Cover"), pdfs.typeset(SUMMARY))
    text = read(pdfs.with_attachment(pdfs.typeset("Portfolio"), inner), ".pdf", LIMITS, None)
    assert [(c.identifier, c.page) for c in parse(text.pages, None)[1]] == [("K151207", 3)]


@needs_tesseract
@pytest.mark.parametrize("angle", [0, 90, 180, 270])
def test_a_scan_is_read_whichever_way_up(angle):
    content = pdfs.typeset("Cover letter", pdfs.scanned(SUMMARY, angle))
    assert roles(content, TESSERACT) == {"K151207": "predicate"}


def test_without_tesseract_the_other_pages_are_still_read():
    text = read(pdfs.typeset(SUMMARY, pdfs.scanned("More")), ".pdf", LIMITS, None)
    assert text.status.problem == Problem.NEEDS_OCR
    assert "1 of 2 pages" in text.status.error
    assert "K151207" in text.pages[0]


def test_blank_pages_and_the_indications_form_need_no_ocr():
    content = pdfs.typeset(LETTER, pdfs.scanned("Indications for Use"), SUMMARY, [])
    assert roles(content) == {"K151207": "predicate"}


def test_a_broken_character_map_is_garbage_and_a_table_of_figures_is_not():
    shifted = "".join(chr(ord(c) - 29) if c.isalpha() else c for c in SUMMARY)
    assert read(pdfs.typeset(shifted), ".pdf", LIMITS, None).status.problem == Problem.NEEDS_OCR
    assert not ocr.is_garbage(SUMMARY)
    assert not ocr.is_garbage("Lot A 12.5 0.43 3.4% 118\n" * 40)


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b"", Problem.UNREADABLE),
        (b"<html>FDA Apology</html>", Problem.UNREADABLE),
        (pdfs.typeset(SUMMARY)[:400], Problem.UNREADABLE),
        (pdfs.typeset(SUMMARY)[:-30], Problem.UNREADABLE),
        (pdfs.typeset(SUMMARY) + b"20 0 obj\n<< /Length 900 >>\nstream\nBT", Problem.UNREADABLE),
        (pdfs.typeset(SUMMARY, password="secret"), Problem.ENCRYPTED),
        (pdfs.typeset(*[SUMMARY] * 6), Problem.TOO_LONG),
        (pdfs.with_attachment(pdfs.typeset("a"), pdfs.typeset(*"bcdef")), Problem.TOO_LONG),
    ],
    ids=[
        "empty",
        "web page",
        "truncated",
        "end lost",
        "update cut off",
        "password",
        "long",
        "long attachment",
    ],
)
def test_a_pdf_that_cannot_be_read_says_why(content, problem):
    text = read(content, ".pdf", LIMITS, None)
    assert (text.status.problem, text.pages) == (problem, ())


def test_a_damaged_attachment_leaves_the_rest_readable():
    content = pdfs.with_attachment(pdfs.typeset(SUMMARY), pdfs.typeset("More")[:400])
    text = read(content, ".pdf", LIMITS, None)
    assert "attached" in text.status.error
    assert "K151207" in text.pages[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_text_in_any_usual_encoding(encoding):
    text = read("Cover\fAcme™ K151207".encode(encoding), ".txt", LIMITS, None)
    assert text.pages == ("Cover", "Acme™ K151207")


def test_a_binary_file_is_not_text():
    assert read(bytes(range(256)), ".txt", LIMITS, None).status.problem == Problem.UNREADABLE
