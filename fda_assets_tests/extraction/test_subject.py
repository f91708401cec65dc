"""A summary's own product code, applicant and name. Every firm and product is made up."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fda_assets.extraction.parser import parse_document
from fda_assets.extraction.text.documents import Status, Text

PREDICATE = (
    "Predicate Device\nTrade Name: Acme Cage\nManufacturer: Acme Spine, Inc.\n"
    "510(k) Number: K151207\nProduct Code: ODP\n"
)
LETTER = (
    "Nova Medical, Inc.\nAnn Lee\n1 Elm Street\nRe: {}\nTrade/Device Name: Nova Lumbar\nCage\n"
    "Regulation Number: 21 CFR 888.3080\nProduct Code: MAX, OVD\nDated: May 1, 2020\n"
    "Received: May 2, 2020\nDear Ann Lee:\nWe have reviewed your Section 510(k) notification."
)
# Each text, then its code ("-" for none) and the other candidates.
CODES = {
    "own first": (f"Product Code: MAX\n{PREDICATE}", "MAX"),
    "predicate first": (f"{PREDICATE}Subject Device\nProduct Code: MAX", "MAX"),
    "numbered sections": (f"3. {PREDICATE}4. Classification\nProduct Code: MAX", "MAX"),
    "a list is no section": (
        "3. Predicate Devices\n1. Acme (K151207)\n2. Bolt (K120985)\nProduct Code: ODP",
        "- ODP",
    ),
    "only the predicate's": (f"Trade Name: Nova\n{PREDICATE}", "- ODP"),
    "several": ("Product Codes: MAX, OVD and MQP", "MAX OVD MQP"),
    "one to a line": ("Product Codes:\nMAX - Lumbar cage\nOVD - With screws\nPanel", "MAX OVD"),
    "primary comes second": ("Secondary Product Code: OVD\nPrimary Product Code: MAX", "MAX OVD"),
    "primary is tagged": ("Product Codes: OVD, MAX (primary)", "MAX OVD"),
    "only a secondary": ("Subsequent Product Code: OVD", "- OVD"),
    "sentence": ("The cage is in class II (21 CFR 888.3080, product code MAX).", "MAX"),
    "predicate's in a sentence": (
        "The predicate device, cleared under product code ODP, is taller. "
        "The subject device has the product code MAX.",
        "MAX",
    ),
    "beside a number": ("Acme Cage (K151207, product code ODP) is similar.", "- ODP"),
    "predicate column first": (
        "| | Predicate Device | Subject Device |\n| Product Code | ODP | MAX |",
        "MAX",
    ),
    "columns named after devices": (
        "Substantial Equivalence\n| Item | Acme (K151207) | Nova |\n| Product code | ODP | MAX |",
        "MAX",
    ),
    "a row for each device": (
        "| Device | Product Code | Class |\n| Predicate: Acme | ODP | II |\n"
        "| Subject device | MAX | II |",
        "MAX",
    ),
    "table of predicates": (
        "Predicate Devices\n| Name | 510(k) | Product Code |\n| Acme | K151207 | ODP |",
        "- ODP",
    ),
    "flattened comparison": (
        "Feature Subject Device Predicate Device\nProduct Code MAX ODP",
        "MAX",
    ),
    "labels before values": (
        "Trade Name:\nProduct Code:\nClass:\nNova Cage\nMAX\nIII\nDevice Description",
        "MAX",
    ),
    "panel number": ("Procode: 87 MAX", "MAX"),
    "read by OCR": ("Product Code: 0VD", "OVD"),
    "beside the regulation": ("Classification: 21 CFR 888.3080 (MAX)", "MAX"),
    "no code": ("Product Code: TBD\nClass II, IVD\nProduct code: 4711-A", "-"),
    "a word": ("PRODUCT CODE AND REGULATION\nPRODUCT CODE NUMBER", "-"),
    "letter": (LETTER.format("K203344") + "\fProduct Code: OVD", "MAX OVD"),
    "another device's letter": (
        f"Product Code: MQP\n{PREDICATE}\f" + LETTER.format("K151207"),
        "MQP",
    ),
    "letter and summary swap letters": (
        LETTER.format("K203344") + "\fProduct Code: MXA",
        "- MAX OVD MXA",
    ),
}


def subject(text, own="K203344"):
    return parse_document(Text(Status(), tuple(text.split("\f"))), own).subject


@pytest.mark.parametrize(("text", "expected"), CODES.values(), ids=CODES)
def test_product_code(text, expected):
    found = subject(text)
    code = found.product_code.value if found.product_code else "-"
    assert [code, *found.product_code_candidates] == expected.split()


@pytest.mark.parametrize(
    ("text", "applicant"),
    [
        ("Submitter: Nova Medical, Inc. 1 Elm Street, Salem", "Nova Medical, Inc."),
        ("I. SUBMITTER\nAnn Lee\nDirector of Quality\nNova GmbH\nWeg 12", "Nova GmbH"),
        ("510(k) Owner's Name and Address:\nNova\n12 Elm Street\nBolt Consulting LLC", "Nova"),
        ("Applicant Information\nCompany Name: 3M Nova Co., Ltd.\nPhone: 1", "3M Nova Co., Ltd."),
        ("| Applicant Name | Nova Oy |\n| Contact | Ann Lee |", "Nova Oy"),
        ("Applicant Name Nova Oy\nApplicant Address 1 Elm Street", "Nova Oy"),
        (f"{PREDICATE}Submitter\nNova Spine", "Nova Spine"),
        ("510(k) Summary\nNova S.p.A.\nVia Roma 1", "Nova S.p.A."),
        (LETTER.format("K203344"), "Nova Medical, Inc."),
        (PREDICATE, None),
    ],
)
def test_applicant(text, applicant):
    found = subject(text).applicant
    assert (found and found.value) == applicant


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Device Name\nCommon Name: Spinal cage\nTrade Name: Nova Cage®", "Nova Cage"),
        ("Proprietary Name: Nova Cage Common Name: Spinal cage", "Nova Cage"),
        ("Trade Name: Nova Fusion Device Common Name: Cage", "Nova Fusion Device"),
        ("Common Name:\nTrade Name:\nSpinal cage\nNova Cage", "Nova Cage"),
        ("Name of Device:\n\nNova Cage", "Nova Cage"),
        ("| | Predicate | Subject Device |\n| Trade name | Acme Cage | Nova Cage |", "Nova Cage"),
        (f"{PREDICATE}Subject Device: Nova Cage", "Nova Cage"),
        ("510(k) Summary for the Nova Cage", "Nova Cage"),
        (LETTER.format("K203344"), "Nova Lumbar Cage"),
        ("Predicate Device Name: Acme Cage", None),
        (PREDICATE, None),
    ],
)
def test_device_name(text, name):
    found = subject(text).device_name
    assert (found and found.value) == name


def test_each_detail_has_its_page_and_evidence():
    found = subject("Cover\fSubmitter: Nova, Inc.\fTrade name: Nova Cage\fProduct code: MAX", None)
    details = found.applicant, found.device_name, found.product_code
    assert [detail.page for detail in details] == [2, 3, 4]
    assert all(detail.value in detail.evidence for detail in details)


def test_a_title_gives_the_own_number():
    document = parse_document(Text(Status(), ("510(k) Summary - K203344\nA cage.",)), None)
    assert (document.k_number, document.citations) == ("K203344", ())


PIECES = ["Product Code", "Trade Name", "Submitter", "Predicate", "Subject Device", "MAX", "Re:"]
PIECES += ["K151207", "Nova, Inc.", "Dated: Received", "1. ", *"|\n:.( \f"]


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=30).map("".join))
def test_any_text_gives_well_formed_details(text):
    found = subject(text)
    for detail in filter(None, (found.product_code, found.applicant, found.device_name)):
        assert detail.value
        assert 1 <= detail.page <= text.count("\f") + 1
    assert all(len(code) == 3 and code.isupper() for code in found.product_code_candidates)


@pytest.mark.parametrize(
    "label",
    [
        "Product Code, Primary:",
        "Product Code - Primary:",
        "Product Code (Primary):",
        "Product Code(s), primary",
        "Product Code and Name:",
        "Product Code / Panel:",
        "Product Code No.:",
        "Product Code 1:",
    ],
)
def test_a_qualified_label_gives_the_code(label):
    page = f"Product Code, Secondary: HRS\n{label} HWC, Bone Screw\nPredicate: Acme (K151207)"
    subject = parse_document(Text(Status(1), (page,)), None).subject
    assert (subject.product_code.value, subject.product_code_candidates) == ("HWC", ("HRS",))
