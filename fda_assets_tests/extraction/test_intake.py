"""Documents as submissions, against a small record."""

import json

import pytest

from fda_assets.cli.main import main
from fda_assets.common.errors import InputError
from fda_assets.extraction.corpus import list_documents
from fda_assets.extraction.intake import Intake
from fda_assets_tests import summary_pdfs as pdfs
from fda_assets_tests.extraction.test_assets import OWN, RECORD, device_table

CODES = {"HWC", "HRS", "DQY", "LZA"}
HEAD = "Submitter: Nova Medical, Inc.\nTrade Name: Nova Bolt\nProduct Code: HWC\n"
PREDICATE = "Predicate Device: Pine Nail (K140333)"


@pytest.fixture(scope="module")
def intake():
    return Intake(device_table(RECORD), CODES)


@pytest.fixture
def read(intake, tmp_path):
    def read(text, name="new.txt"):
        (tmp_path / name).write_text(text)
        return intake.read([tmp_path / name])[0]

    return read


def test_a_folder_with_a_clear_pdf_and_a_damaged_one(tmp_path):
    text = f"{HEAD}Additional Predicate: K120985\nPrimary {PREDICATE}\nReference Device: K110552"
    pdfs.write(tmp_path, {"a.pdf": pdfs.typeset("Cover", text), "b.pdf": b"damaged"})
    good, bad = Intake(device_table(RECORD), CODES).read([tmp_path])
    assert (good.file.name, good.k_number, good.doubts, good.error) == ("a.pdf", None, (), None)
    found = good.product_code, good.applicant, good.device_name
    assert [(f.value, f.page) for f in found] == [
        ("HWC", 2),
        ("Nova Medical, Inc.", 2),
        ("Nova Bolt", 2),
    ]
    assert good.predicate_numbers == ["K140333", "K120985"]
    assert [cited.identifier for cited in good.references] == ["K110552"]
    assert ("damaged" in bad.error, bad.predicates, bad.doubts) == (True, (), ())


@pytest.mark.parametrize("name", ["new.txt", "K249999.txt", f"{OWN}.txt"])
@pytest.mark.parametrize(
    "written",
    ["Acme Flex Screw System (K15127)", "Acme Flex Screw System (K152107)", "Acme Flex Screw"],
)
def test_a_repair_is_made_and_shown_whatever_the_own_number(read, name, written):
    submission = read(f"{HEAD}Predicate Device: {written}", name)
    assert submission.predicate_numbers == ["K151207"]
    (doubt,) = submission.doubts
    assert "was taken for K151207" in doubt


def test_the_own_number_rules_out_later_devices(read):
    text = f"{HEAD}Predicate Device: Later Screw"
    assert read(text).predicate_numbers == ["K210777"]
    assert read(text, "K199999.txt").predicate_numbers == []


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (PREDICATE, "No product code was found for the device itself; it may be HWC."),
        (f"Product Code: HWC, HRS\n{PREDICATE}", "read as HWC on page 1; it may be HRS instead."),
        (f"Product Code: HCW\n{PREDICATE}", "HCW on page 1 is not a known one; it may be HWC."),
        (f"{HEAD}Predicate: Corex Pin", "no device clearly; it may be K120985 or K130441."),
        (f"{HEAD}Predicate: K999001", '"K999001" on page 1 is not in the record.'),
        (f"{HEAD}It is a modification of the nail of K140333.", "does not declare that number."),
        (HEAD, "No predicate was found."),
    ],
)
def test_a_doubt_is_put_in_words(read, text, doubt):
    (found,) = read(text).doubts
    assert found.endswith(doubt)


def test_a_document_that_contradicts_the_record(read):
    code, predicate = read("Product Code: DQY\nPredicate: K210777", f"{OWN}.txt").doubts
    assert f"the record has HWC for {OWN}" in code
    assert f"is not earlier than {OWN}" in predicate


def test_a_record_without_names_still_serves(tmp_path):
    pdfs.write(tmp_path, {"new.txt": (HEAD + PREDICATE).encode()})
    devices = device_table(RECORD)[["k_number", "date_received", "product_code"]]
    assert Intake(devices, CODES).read([tmp_path])[0].predicate_numbers == ["K140333"]


def test_documents_are_listed_once_and_at_any_depth(tmp_path):
    (tmp_path / "2020").mkdir()
    pdfs.write(tmp_path, dict.fromkeys(["2020/a.PDF", "b.txt", ".c.txt", "d.csv"], b""))
    assert [p.name for p in list_documents([tmp_path / "b.txt", tmp_path])] == ["b.txt", "a.PDF"]
    with pytest.raises(InputError, match="no such file"):
        list_documents([tmp_path / "missing"])


def test_extract_warns_of_what_it_could_not_read(tmp_path, capsys):
    (tmp_path / "a.txt").write_text(f"{PREDICATE}, Oak (K19038)\f" + "(cid:54)" * 9)
    assert main(["extract", str(tmp_path / "a.txt"), "--workers", "1", "--json"]) == 0
    page, number = json.loads(capsys.readouterr().out)[0]["warnings"]
    assert ("page 2" in page, "K19038" in number) == (True, True)
