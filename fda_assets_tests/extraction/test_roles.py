"""Wordings from many specialties. Every firm, product and number is made up."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fda_assets.extraction.parser import parse_document
from fda_assets.extraction.text.documents import Status, Text
from fda_assets.extraction.text.identifiers import find_numbers, number_in_name

OWN = "K203344"
A, B, C, D = "K151207", "K120985", "K093561", "K172878"
LETTERS = {"primary": "1", "predicate": "p", "reference": "r", "other": "o"}

# Each text, then the roles of A, B, C and D: 1 primary, p predicate, r reference, o other.
WORDINGS = {
    "labels": (
        f"Primary Predicate: Acme Screw ({A})\nAdditional Predicates: Bolt Rod ({B}),\n"
        f"Corex Hook ({C})\nReference Device: Dura Cage ({D})",
        "1ppr",
    ),
    "headings": (
        f"III. PREDICATE DEVICES\nPrimary Predicate\n{A} Acme Screw, Acme Inc.\n"
        f"Additional Predicates\n{B} Bolt Rod\nReference Devices\n{C} Corex Hook\n"
        f"IV. DEVICE DESCRIPTION\nThe screws fit the Dura Cage ({D}).",
        "1pro",
    ),
    "tags": (
        f"Predicate Devices:\n• Acme Screw ({A}) - Primary\n• Bolt Rod, {B} (reference device)\n"
        f"• Corex Hook ({C})\n• {D} Dura Cage (Reference)",
        "1rpr",
    ),
    "roles end the rows": (
        f"Predicate and Reference Devices\n510(k) Name Type\n{A} Acme Screw Primary Predicate\n"
        f"{B} Bolt Rod Reference Device\n{C} Corex Hook Additional Predicate\n"
        f"{D} Dura Cage Reference",
        "1rpr",
    ),
    "blocks of fields": (
        f"Predicate Device:\nTrade name: Acme CT\n510(k) Number: {A}\nProduct Code: JAK\n"
        "This predicate has not been subject to a design-related recall.\n"
        f"Reference Device:\nTrade name: Bolt View\nManufacturer: Bolt\n510(k) Number: {B}\n"
        f"Trade name: Corex View\nManufacturer: Corex\n510(k) Number: {C}",
        "prr",
    ),
    "no reference device": (
        f"Predicate Device\nNo reference devices were used in this submission.\nAcme Pump, {A}",
        "p",
    ),
    "reference left blank": (f"Predicate Device\nReference device: None\nAcme Pump, {A}", "p"),
    "one sentence": (
        f"The catheter is substantially equivalent to the predicate Acme Cath ({A}) and Bolt\n"
        f"Cath ({B}), and the reference device Corex Wire ({C}).",
        "ppr",
    ),
    "role after the number": (
        f"The Acme Stent ({A}) is the primary predicate. The Bolt Stent, cleared under {B}, is\n"
        f"used as a reference device for the coating. Corex ({C}) serves as an additional "
        "predicate.",
        "1rp",
    ),
    "two references share a verb": (
        f"Predicate Device: Acme Implant, {A}\nDevice Description\nIt is a screw. Bolt ({B}) and "
        f"Corex ({C}) are included as reference devices for the surface.",
        "prr",
    ),
    "reference in the predicate section": (
        f"3. Predicate Device\nAcme Laser ({A})\nThe following reference devices support the "
        f"wavelengths:\nBolt Laser ({B})\nCorex Laser ({C})",
        "prr",
    ),
    "conclusion lumps them": (
        f"Predicate: Acme ({A})\nReference Device: Bolt ({B})\nConclusion\n"
        f"The device is substantially equivalent to {A} and {B}.",
        "pr",
    ),
    "a later table takes nothing from the list": (
        f"Predicate Devices\nAcme ({A})\nBolt ({B})\nDevice Description\nA mask.\n"
        f"| Feature | Subject | Predicate | Reference Device |\n| 510(k) | {OWN} | {A} | {B} |",
        "pp",
    ),
    "table without its columns": (
        "Feature Subject Device Predicate Device Reference Device\nName Nova Acme Bolt\n"
        f"510(k) Number {OWN} {A} {B}",
        "pr",
    ),
    "fixed-width table": (
        "Feature      Subject      Reference device      Predicate\n"
        "Name         Nova         Bolt                  Acme\n"
        f"510(k)                    {B}               {A}",
        "pr",
    ),
    "merged cells": (
        f"<table><tr><td>Primary predicate</td><td>{A}</td></tr><tr><td rowspan=2>Reference "
        f"devices</td><td>{B}</td></tr><tr><td>{C}</td></tr></table>",
        "1rr",
    ),
    "role column": (
        "| Predicate name | 510(k) | Type |\n|---|---|---|\n"
        f"| Acme | {A} | Primary |\n| Bolt | {B} | Reference |\n| Corex | {C} | Additional |",
        "1rp",
    ),
    "remark in a comparison": (
        f"| Item | Subject Device | Predicate Device |\n| 510(k) | | {A} |\n"
        "| Use | Same | Same |\n| Power | Same | Same |\n| Size | Same | Same |\n"
        f"| Probe | Bolt probe ({B}) | Corex probe, which was cleared in {C} |",
        "poo",
    ),
    "accessory": (
        f"Predicate Device\nAcme Generator ({A})\nThe generator is compatible with the Bolt "
        f"Electrode ({B}).",
        "po",
    ),
    "accessory after the claim": (
        f"It is substantially equivalent to the Acme Blade ({A}) when used with the Bolt Drive "
        f"({B}).",
        "po",
    ),
    "tests mention a clearance": (
        f"Predicate Device: Acme Plate ({A})\nPerformance Data\nThe plate is as strong as the "
        f"predicate. Sterilization was validated in {B}.",
        "po",
    ),
    "old style": (
        "The Nova Hip Stem is substantially equivalent to the following devices:\n\n"
        f"1. Acme Stem, Acme Mfg. Co., {A}\n\n2. Bolt Stem, Bolt, Inc., {B}",
        "pp",
    ),
    "special 510(k)": (f"This is a modification of the Acme Pump, cleared under {A}.", "p"),
    "long list": (
        "Predicate Devices:\n"
        + "".join(f"{n} " + "Posterior Spinal Fixation System " * 9 + "\n" for n in (A, B, C, D)),
        "pppp",
    ),
    "list across a page": (
        f"Predicate Devices:\nAcme ({A})\nPage 1 of 3\f{OWN}\n510(k) Summary\nBolt ({B})",
        "pp",
    ),
    "label beside its list": (
        f"Predicate Acme Screw ({A})\nDevices: Bolt Rod ({B})\nReference Corex Hook ({C})\n"
        f"Devices: Dura Cage ({D})",
        "pprr",
    ),
    "reference predicate": (f"Primary predicate: {A}\nReference predicates: {B}, {C}", "1rr"),
    "reference method": (f"Predicate: Acme reference electrode and reference range ({A})", "p"),
    "referenced above": (f"The device referenced above is equivalent to Acme ({A}).", "p"),
    "predicate's own history": (
        f"Predicate Device: Acme Scope ({A})\nComparison with the Predicate\nThe optics are "
        f"unchanged. The sheath is made of the material of the Bolt Sheath ({B}).",
        "po",
    ),
    "description before the list": (
        f"Device Description\nIt joins the Bolt Rod ({B}).\nPredicate Devices\nAcme Hook ({A})",
        "po",
    ),
    "fields that look like headings": (
        f"Predicate Device\nName: Acme Glove\nDescription: Nitrile glove\n510(k): {A}\n"
        f"Name: Bolt Glove\nDescription: Latex glove\n510(k): {B}",
        "pp",
    ),
    "numbered predicates": (
        f"Predicate 1 (Primary): Acme, {A}\nPredicate 2: Bolt, {B}\nReference 1: Corex, {C}",
        "1pr",
    ),
    "a predicate for each part": (
        f"| Subject | Predicate |\n| Screw | Acme Screw ({A}) |\n| Rod | Bolt Rod ({B}) |\n"
        f"| Hook | Corex Hook ({C}) |",
        "ppp",
    ),
    "footnote": (f"Predicates\nAcme {A}\nBolt {B}*\n* Reference device", "pr"),
    "names that look like headings": (
        f"Predicates\nAcme {A}\nPerformance Knee {B}\nSterilization Pouch {C}",
        "ppp",
    ),
    "sentence moves on": (
        f"Predicate: Acme ({A}).\nUnlike the predicate device, the Nova has a Bolt sensor ({B}).",
        "po",
    ),
    "heading over a flattened table": (
        f"3. Predicate Device\nPrimary Predicate Reference Device\nK Number {A} {B}",
        "1r",
    ),
    "name first and number later": (
        f"Predicate Device: Acme Flex\nIntended Use\nStenting\n510(k) Number: {A}",
        "p",
    ),
    "next label is no tag": (f"Predicate Device\n{A}\nReference Device\n{B}", "pr"),
    "labels share a line": (f"Predicate device: {A}, Reference device: {B}", "pr"),
    "a field called reference": (
        f"Predicate Devices\nName Acme Bolt\n510(k) Reference {A} {B}",
        "pp",
    ),
    "labels first and values after": (
        f"Primary Predicate:\nReference Devices:\nProduct Code:\n{A} Acme Echo\n{B} Bolt Echo\n"
        f"{C} Corex Echo\nIYN",
        "1rr",
    ),
    "a predicate by name, then a reference": (
        f"Predicate: Acme Echo\nReference Devices:\n{A} Bolt Echo\nPredicate number: {B}",
        "rp",
    ),
    "reference abbreviated": (f"Predicate: Acme Wire {A}\nRef. Device: Bolt Wire {B}", "pr"),
    "devices are referenced": (
        f"The predicate is Acme MR ({A}). Two coils are referenced:\nBolt ({B})\nCorex ({C})",
        "prr",
    ),
    "predicates of earlier submissions": (
        f"Predicate: Acme ({A})\nTesting\nBench data come from a prior predicate ({B}).\n"
        f"The predicate was itself found equivalent to Corex ({C}).",
        "poo",
    ),
    "an original predicate, and no other": (f"It replaces the original predicate ({A}).", "p"),
    "history under its own heading": (
        f"Predicate: Acme Wire ({A})\nRegulatory History\n{B} added a coating",
        "po",
    ),
    "the new device's column has a number": (
        f"Predicates\nAcme ({A})\nDescription\nA table comparing it with the predicate is below.\n"
        f"Nova Acme\n{B} {A}",
        "po",
    ),
    "numbers in an announced table alone": (
        f"A table comparing it with the predicates is below.\nAcme Bolt\n{A} {B}",
        "pp",
    ),
    "names under column headings": (
        f"Subject Device Predicate Device\nAcme View\nReference Device\nBolt View\nNumber {A} {B}",
        "pr",
    ),
    "only a process is equivalent": (
        f"Predicate: Acme ({A})\nTesting\nThe cycle is equivalent to that cleared in {B}.",
        "po",
    ),
    "remark under an equivalence heading": (
        f"Predicate: Acme ({A})\nSubstantial Equivalence\nAgeing data from {B} were adopted.",
        "po",
    ),
    "a list of mating parts": (
        f"Predicate Device\nAcme Stem {A}\nThe stem mates with these heads:\nBolt {B}\nCorex {C}",
        "poo",
    ),
}


def parse(pages, own):
    document = parse_document(Text(Status(len(pages)), tuple(pages)), own)
    return document.k_number, list(document.citations)


def cited(text, own=OWN):
    return parse(text.split("\f"), own)[1]


@pytest.mark.parametrize(("text", "expected"), WORDINGS.values(), ids=WORDINGS)
def test_roles(text, expected):
    roles = {c.identifier: LETTERS["primary" if c.is_primary else c.role] for c in cited(text)}
    assert roles == dict(zip((A, B, C, D), expected, strict=False))


@pytest.mark.parametrize(
    ("written", "identifier"),
    [
        *((w, "K051207") for w in ("k051207", "K#051207", "K 051207", "K-051207", "K05 1207")),
        *((w, "K051207") for w in ("KO5l2O7", "K0S1207", "K05120 7", "K051207/S1", "K(051207")),
        *((w, "K051207") for w in ("510(k) No. 051207", "510(k)k051207", "MonitorK051207")),
        ("$\\mathrm { K } 0 5 1 2 0 7$", "K051207"),
        *((w, "K051207") for w in ("I(051207", "1(051207")),
        ("DEN 150009", "DEN150009"),
        ("P850020/S011", "P850020"),
        ("P850020S011", "P850020"),
        ("N18033", "N18033"),
        ("BK120045", "BK120045"),
    ],
)
def test_spellings_of_a_number(written, identifier):
    assert [c.identifier for c in cited(f"Predicate device: {written}.")] == [identifier]


@pytest.mark.parametrize(
    "text", ["Stock 123456", "K 3.5 10 20 30", "510(k) 807.92", "REF-P123456", "K12345678", "OK"]
)
def test_what_is_no_number(text):
    assert find_numbers(text) == []


def test_part_numbers_are_left_out():
    assert [c.identifier for c in cited(f"Predicate: {A}\nDescription\nKit P100200, N12345")] == [A]


def test_own_number_and_its_misreadings_are_left_out():
    text = f"Predicate Devices\nAcme ({A})\fK2O3344\nK203844\nK20334\nK103344 page 2 of 3"
    assert [c.identifier for c in cited(text)] == [A]


def test_a_predicate_may_be_one_digit_from_the_own_number():
    assert [c.identifier for c in cited("Predicate: Acme (K193344), Bolt (K203341)")] == [
        "K193344",
        "K203341",
    ]


def test_own_number_comes_from_the_letter_if_the_name_has_none():
    assert number_in_name("K111111/scan.pdf") is None
    assert number_in_name("x/k203344_summary.PDF") == OWN
    own, citations = parse([f"Re: {OWN}\nDear Sir", f"Predicate: {A}"], None)
    assert (own, [(c.identifier, c.page) for c in citations]) == (OWN, [(A, 2)])
    assert f"Predicate: {A}" in citations[0].evidence


@pytest.mark.parametrize("written", ["K15120", "K1512077", "K551207"])
def test_a_damaged_number_is_kept_for_repair(written):
    (citation,) = cited(f"Predicate: Acme Screw ({written})")
    assert (citation.identifier, citation.cited_as) == (None, written)


def test_a_truncated_repeat_is_left_out():
    assert [c.cited_as for c in cited(f"Predicate: {A}\nThe predicate K15120 is blue.")] == [A]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Predicate Device: Acme Flex Stent\nIntended Use: Stenting", ["Acme Flex Stent"]),
        (
            "4. Predicate Devices\n• Acme Flex\n• Bolt Pro\n5. Description",
            ["Acme Flex", "Bolt Pro"],
        ),
        ("It is substantially equivalent to the Acme Flex, which is sold.", ["Acme Flex"]),
        (f"Predicate Devices:\n• Acme Flex ({A})\n• Bolt Pro\nDescription", ["Bolt Pro"]),
        (f"Predicate: Acme Flex\nDescription\nIt runs on the Bolt Analyzer ({B}).", ["Acme Flex"]),
        ("It is substantially equivalent to other devices on the market.", []),
        ("A substantially equivalent determination assumes compliance with the Current GMP", []),
    ],
)
def test_predicates_by_name_alone(text, names):
    assert [c.cited_as for c in cited(text) if c.form == "name"] == names


PIECES = [*(A, B, OWN, "K1234", "Predicate", "Reference Device", "primary", "equivalent to")]
PIECES += [*"|\n:.()$ \t\f", "   ", "<table>", "</table>", "<tr>", "<td colspan=3>", "• ", "is "]


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=4), max_size=40).map("".join))
def test_any_text_gives_well_formed_citations(text):
    citations = cited(text)
    assert len({c.cited_as for c in citations}) == len(citations)
    for citation in citations:
        assert citation.identifier != OWN
        assert 1 <= citation.page <= text.count("\f") + 1
        assert citation.evidence
        assert citation.role == "predicate" or not citation.is_primary
