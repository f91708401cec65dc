"""Pictures on pages with text, and cached texts that lack them."""

import json
import sqlite3
import zlib
from contextlib import closing

import pytest

from fda_assets.extraction.reading.reader import read
from fda_assets.extraction.text.documents import Problem
from fda_assets_tests import summary_pdfs as pdfs
from fda_assets_tests.extraction.test_reading import roles
from fda_assets_tests.summary_pdfs import LIMITS, TESSERACT, extract, needs_tesseract, write

PICTURE = pdfs.picture("Acme Screw System K151207")
HEADING = (60, 700, "Predicate Devices")
PROSE = "The device is a screw for the fixation of small bones, and is made of titanium."
DESCRIPTION = [(60, 560, "Device Description"), *((60, 540 - 16 * i, PROSE) for i in range(4))]
PAGE = [HEADING, (60, 640, PICTURE), *DESCRIPTION]
STRIPS = [
    (60, 676 - 4 * i, PICTURE.crop((0, 10 * i, PICTURE.width, 10 * i + 10))) for i in range(10)
]
FOUND = {"K151207": "predicate"}


@needs_tesseract
@pytest.mark.parametrize(
    ("pages", "expected"),
    [
        ([PAGE], FOUND),
        ([[*DESCRIPTION, HEADING, (60, 640, PICTURE)]], FOUND),
        ([[HEADING, *STRIPS, *DESCRIPTION]], FOUND),
        ([[HEADING, (170, 680, PICTURE), *DESCRIPTION]], FOUND),
        ([[(60, 80, "Predicate Devices")], PAGE[1:]], FOUND),
        ([[(60, 640, pdfs.picture("Predicate Device: Acme K151207")), *DESCRIPTION]], FOUND),
        (
            [[(60, 730, "Predicate: Bolt K120985"), (60, 700, "Reference Devices"), *PAGE[1:]]],
            {"K120985": "predicate", "K151207": "reference"},
        ),
    ],
    ids=["below", "drawn last", "strips", "beside", "next page", "with its heading", "reference"],
)
def test_a_picture_is_read_in_its_place(pages, expected):
    assert roles(pdfs.typeset(*pages), TESSERACT) == expected


@needs_tesseract
@pytest.mark.parametrize(("drawn", "shown"), [(0, 0), (90, 0), (270, 90)])
def test_a_picture_in_a_form_on_a_turned_page(drawn, shown):
    content = pdfs.turned(pdfs.typeset(PAGE), drawn, shown)
    text = read(content, ".pdf", LIMITS, TESSERACT).pages[0]
    assert text.startswith("Predicate Devices\nAcme Screw System K151207\nDevice Description")


def test_logos_and_figures_elsewhere_need_no_ocr():
    first = [(60, 660, "Predicate Device: Acme K151207"), (60, 600, PICTURE), *DESCRIPTION]
    second = [(60, 600, PICTURE), *DESCRIPTION, (60, 300, pdfs.picture("A figure"))]
    assert roles(pdfs.typeset(first, second)) == FOUND


def test_without_tesseract_the_picture_waits():
    text = read(pdfs.typeset(PAGE), ".pdf", LIMITS, None)
    assert text.status.problem == Problem.NEEDS_OCR
    assert "Device Description" in text.pages[0]


def stored_cache(folder, sha256, pages, marks):
    folder.mkdir()
    packed = zlib.compress(json.dumps([[len(pages), 1, None, None, 0], pages, *marks]).encode())
    with closing(sqlite3.connect(folder / "summaries-1.sqlite")) as database, database:
        database.execute("create table texts (sha256 text primary key, text blob)")
        database.execute("insert into texts values (?, ?)", (sha256, packed))
    return folder


def summary(document):
    return document.status.problem, sorted(c.identifier for c in document.citations)


@pytest.mark.parametrize(
    ("marks", "expected"),
    [([False, None, True], "K120985"), ([], "K151207"), ([True, None, True], "K151207")],
)
def test_a_stored_text_is_kept_if_it_is_whole_and_else_read_again(tmp_path, marks, expected):
    files = write(tmp_path, {"K200001.pdf": pdfs.typeset("Predicate: K151207")})
    cache = stored_cache(tmp_path / "cache", files[0][1], ["Predicate: K120985"], marks)
    for parser in "12":
        assert summary(extract(files, cache, parser=parser)[0]) == (None, [expected])
