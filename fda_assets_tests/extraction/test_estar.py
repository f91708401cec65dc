"""eSTAR forms: their own answers are read, and never their attachments."""

import json
import sqlite3
import zlib
from contextlib import closing

import pytest

from benchmarks.measuring import DATA
from fda_assets.extraction.intake import Intake
from fda_assets.extraction.text.documents import NO_PDF
from fda_assets_tests import summary_pdfs as pdfs
from fda_assets_tests.estar_forms import as_pdf, exported
from fda_assets_tests.extraction.test_assets import RECORD, device_table
from fda_assets_tests.real_data import needs_real_data

FORM = exported(("k140333", "Pine Nail"), "DEN150009")
ATTACHED = pdfs.typeset("Re: K140333\nProduct Code: DQY\nPredicate Device: K120985")


def read(folder, name, content, cache=None):
    return pdfs.extract(pdfs.write(folder, {name: content}), cache)[0]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("form.xml", FORM),
        ("form.txt", b'\xef\xbb\xbf<?xml version="1.0"?>\n' + FORM),
        ("form.XML", FORM.decode().encode("utf-16")),
        ("form.xml", f'<?xml version="1.0" encoding="UTF-8"?>{FORM.decode()}'.encode("utf-16")),
        ("form.txt", b"<!-- saved -->" + FORM + b"\0"),
        ("form.pdf", as_pdf(FORM, encrypted=True)),
        ("form.pdf", as_pdf(FORM, one_stream=True)),
        ("cites K140333.pdf", pdfs.with_attachment(as_pdf(FORM), ATTACHED)),
    ],
    ids=[
        "export",
        "as text",
        "UTF-16",
        "saved anew",
        "comment",
        "encrypted",
        "one stream",
        "attachment",
    ],
)
def test_the_forms_own_answers_are_read(tmp_path, name, content):
    document = read(tmp_path, name, content, tmp_path / "cache")
    own = document.subject
    found = own.product_code, own.applicant, own.device_name, own.country, own.clearance_type
    assert [each.value for each in found] == ["HWC", "Nova GmbH", "Nova Bolt", "DE", "Special"]
    assert [c.identifier for c in document.citations] == ["K140333", "DEN150009"]
    assert (document.k_number, document.status.error) == (None, None)
    files = pdfs.write(tmp_path, {name: content})
    for parser in "12":  # from the stored parse, then from the stored answers
        assert pdfs.extract(files, tmp_path / "cache", parser=parser) == [document]


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        (exported(code="", firm="", pathway=""), "blank eSTAR"),
        (exported("K140333", pathway="2"), "another pathway"),
        (exported("K140333", pathway=""), "names no FDA pathway"),
        (exported("K140333", version="9.00").replace(b"830", b"831"), "untried version (9.00)"),
        (b"<form1><Name>K140333</Name></form1>", "no eSTAR"),
        (FORM[:-40], "XML is unusable"),
        (b'<!DOCTYPE root [<!ENTITY a "K140333">]>' + exported("&a;"), "XML is unusable"),
    ],
    ids=["blank", "De Novo", "no pathway", "version", "other form", "cut off", "entity"],
)
def test_an_unusable_form_says_why_and_yields_nothing(tmp_path, xml, cause):
    for name, content in {
        "a.xml": xml,
        "a.pdf": pdfs.with_attachment(as_pdf(xml), ATTACHED),
    }.items():
        document = read(tmp_path, name, content)
        assert cause in document.status.error
        assert (document.citations, document.subject.product_code) == ((), None)


@pytest.mark.parametrize(
    "content",
    [
        pdfs.with_attachment(pdfs.typeset("Please wait..."), ATTACHED),
        pdfs.with_attachment(pdfs.typeset("Cover"), pdfs.with_attachment(as_pdf(FORM), ATTACHED)),
    ],
    ids=["stripped of its data", "attached to a cover"],
)
def test_no_attachment_of_a_form_is_reached_by_another_way(tmp_path, content):
    document = read(tmp_path, "a.pdf", content)
    assert document.status.error and not document.citations


def test_a_summary_with_another_form_merged_into_it_is_still_read(tmp_path):
    document = read(tmp_path, "a.pdf", as_pdf(b"<form1/>", page="Predicate Device: K120985"))
    assert [c.identifier for c in document.citations] == ["K120985"]


def test_another_form_is_no_summary_for_speaking_of_equivalence(tmp_path):
    form = as_pdf(b"<form1/>", page="Devices to which equivalence is claimed")
    assert "no eSTAR" in read(tmp_path, "a.pdf", form).status.error


def test_the_same_bytes_are_a_form_as_xml_and_damaged_as_a_pdf(tmp_path):
    names = ["a.pdf", "a.xml", "b.pdf"]
    errors = [read(tmp_path, name, FORM, tmp_path / "cache").status.error for name in names]
    assert errors == [NO_PDF, None, NO_PDF]


def test_digits_beside_a_number_are_not_dropped(tmp_path):
    document = read(tmp_path, "a.xml", exported("K140333 / 120985"))
    assert [c.cited_as for c in document.citations] == ["K140333", "120985"]


@pytest.mark.parametrize("version", ["6.01", "7.02", "8.00", ""])
def test_an_untried_version_is_read_with_a_warning(tmp_path, version):
    for cache in (tmp_path, tmp_path):
        document = read(tmp_path, "a.xml", exported("K140333", version=version), cache)
        assert (document.citations[0].identifier, document.status.error) == ("K140333", None)
        (warning,) = document.doubts()
        assert f"version ({version or 'unknown'}) is an untried one" in warning


def test_a_form_that_was_cached_as_its_attachment_is_read_again(tmp_path):
    files = pdfs.write(tmp_path, {"a.pdf": as_pdf(FORM)})
    old = [[2, 0, None, None, 0], ["Please wait...", "Predicate: K120985"], False]
    with closing(sqlite3.connect(tmp_path / "summaries-1.sqlite")) as database, database:
        database.execute("create table texts (sha256 text primary key, text blob)")
        packed = zlib.compress(json.dumps(old).encode())
        database.execute("insert into texts values (?, ?)", (files[0][1], packed))
    assert pdfs.extract(files, tmp_path)[0].citations[0].identifier == "K140333"


def test_what_is_no_number_in_the_form_is_a_doubt(tmp_path):
    pdfs.write(tmp_path, {"a.xml": exported("K140333 and 7654", ("N/A", "Old Wire"), "")})
    (found,) = Intake(device_table(RECORD), {"HWC", "HRS"}).read([tmp_path / "a.xml"])
    assert (found.predicate_numbers, found.product_code_candidates) == (["K140333"], ())
    number, name, roles = found.doubts
    assert '"7654"' in number and '"Old Wire"' in name and "reference devices" in roles


@needs_real_data
def test_fdas_blank_export_is_known_as_blank(tmp_path):
    blank = (DATA / "fda-files" / "estar-nivd-7.0-blank.xml").read_bytes()
    assert "blank eSTAR" in read(tmp_path, "a.xml", blank).status.error
