"""Where predicates are declared, a passing mention adds none, and a declared one is not lost."""

import pytest

from fda_assets.extraction.parser import parse_document
from fda_assets.extraction.text.documents import HINTED, Status, Text
from fda_assets_tests.extraction.test_roles import A, B, C, cited

DECLARATIONS = [
    f"Predicate Device: Acme Flow ({A})",
    f"III. PREDICATE DEVICE\nAcme Flow, {A}",
    f"Predicate Devices:\nPrimary: Acme Flow ({A}).",
    f"Predicate Device\nTrade name: Acme Flow\n510(k) Number: {A}",
    f"The predicate device is the Acme Flow ({A}).",
    f"Nova is substantially equivalent to the predicate device, Acme Flow ({A}).",
    f"| Predicate Device | Acme Flow ({A}) |\n",
]
PASSING = [
    f"Previous Related FDA Submission:\nAcme Flow ({B})\nAcme Flow ({C})",
    f"Earlier clearances of this device: {B}, {C}",
    f"Prior 510(k)s\n{B} Acme Flow 1\n{C} Acme Flow 2",
    f"Submission History:\n{B}",
    f"Related Devices:\nBolt Viewer ({B})",
    f"Cleared Accessories:\n• Bolt Cable ({B})",
    f"Previously cleared versions:\n1. Acme Flow 1 ({B})",
    f"For use with:\nBolt Pump ({B})",
    f"Supported scanners: Bolt CT ({B})",
    f"Previous submissions\n| Number | Name |\n| {B} | Acme Flow 1 |",
    f"The Acme Flow was first cleared under {B}.",
    f"Nova ships with the Bolt Cable, which is sold under {B}.",
    f"Technology\n1. Both offer equivalent logins.\n2. Both use the Bolt probe ({B})\nto hear.",
    f"Technology\nEquivalent audit functions\nBolt stethoscope ({B})",
    f"Testing\nNova gave equivalent results on the Bolt Analyzer ({B}).",
    f"Testing\nImage quality was equivalent to the Bolt Scanner ({B}).",
    f"Biocompatibility\nThe coating is substantially equivalent to the Bolt Wire ({B}).",
    f"Device Description\nNova connects to any legally marketed pump, such as the Bolt ({B}).",
    f"Device Description\nA legally marketed cable ({B}) completes the set.",
    f"Testing\nWe tested the predicate device and the Bolt probe ({B}).",
    f"Performance Data\nIts strength is substantially equivalent to the Bolt Rod ({B}).",
    f"Technology\nThe probe is equivalent to the Bolt probe ({B}).",
    f"Technology\nBoth devices record with an equivalent stethoscope, Bolt 32 ({B}).",
    f"Technology\nDifferences from the predicate: Nova supports the Bolt probe ({B}).",
    f"Technology\nCompared to the predicate device, Nova accepts Bolt tubing ({B}).",
    f"Technology\nThe difference from the predicate is the Bolt probe ({B}).",
    f"Technology\nMaterial Equivalent Equivalent\nSensor Bolt ({B}) Acme",
    f"Technology\nSensor Same as Predicate Bolt Sensor ({B})",
    f"Other FDA submissions for this product line:\n{B}, {C}",
    f"This device was previously cleared under:\n{B}\n{C}",
    f"Previously Cleared Devices\nAcme Flow 1 ({B})",
    f"Note: the cable of {B} fits as well.",
    f"Testing\nThe predicate's cable ({B}) fits.",
    f"Testing\nThe predicate Acme Flow ({A}) and a Bolt monitor ({B}) ran side by side.",
    f"Technology\nLike the predicate, Nova reads images from the Bolt CT ({B}).",
    f"Technology\nNova and the predicate device share the Bolt sensor ({B}).",
    f"Technology\nThe predicate device runs on the Bolt platform, {B}.",
    f"Comparison with the Predicate\nBoth employ the Bolt sensor ({B}).",
    f"Technology\nSetting Same as predicate device Imaging ward Unstated in {B}",
    f"Technology\nPower Identical to predicate Battery\nProbe Bolt probe {B}",
    f"Technology\nSize Similar to the predicate Larger, see {B}",
    f"Technology\n| | Subject | Predicate |\n| 510(k) | | {A} |\n| Probe | Same | Bolt ({B}) |",
    f"Technology\n| Item | Subject Device | Predicate |\n| Compatible pumps | Same | {B} |",
    f"Technology\n| Item | Nova | Bolt |\n| Use | Same as predicate | Unstated in {B} |",
    f"Technology\n| Item | Nova |\n| Probe | Same as predicate, with the Bolt probe ({B}) |",
    f"Technology\nNova has the same sensor as the predicate device Bolt Flow ({B}).",
    f"Description\nIt fits the same liners as the predicate ({B} and {C}).",
    f"Description\nIt is compatible with the predicate Acme Liners ({B}).",
    f"It takes the same liners as the predicate device ({B}, {C}).",
    f"Testing\nWear was shown for {B}, the predicate of {A}.",
    f"Testing\nBolt ({B}) was the predicate for the Acme Flow.",
    f"Testing\nThe predicate for {A} was the Bolt ({B}).",
    f"Testing\nThe predicate's own predicate is the Bolt ({B}).",
    f"Technology\nThe Acme Flow was found substantially equivalent to the Bolt ({B}).",
    f"Technology\nOther predicate devices, such as the Bolt ({B}), have a filter.",
    f"Technology\nIts screws are substantially equivalent to the Bolt screws ({B}).",
    f"Technology\nNova (Subject Device) Acme (Predicate Device)\nProbe Bolt {B}",
    f"Technology\nFeature Subject Device Predicate Device\nCable {B} {C}",
    f"Technology\nSize 5 mm 4 mm Within the range of the\npredicate ({B})",
    f"Technology\n| Item | Subject | Predicate |\n| 510(k) | | {A} |\n| Predicate | | {B} |",
    f"Description\nIt mates with the following predicate heads:\nBolt ({B})\nCorex ({C})",
    f"Changes\nThe predicate device was modified in {B}.",
    f"The predicate was cleared with {B} as its predicate.",
    f"Technology\nItem Nova Predicate Device\nAcme\n{A}\nSensor Bolt {B}",
    f"Comparison Table\nSubject\nPredicate Device\nSensor\nBolt ({B})",
    f"Testing\nAcme ({A}), which was substantially equivalent to Bolt ({B}), served as control.",
    f"Mating heads:\nBolt Head ({B})",
    f"Description\nSince the predicate devices, the team has made changes:\n• Bolt ({B}) spots",
    f"Technology\nCoil 8 4 Substantially equivalent to it\nApp Same as predicate. Cleared in\n{B}",
    f"Technology\nWhile the Predicate device runs here, there are others (examples: Bolt {B}).",
]
REFERENCES = [
    f"Reference Devices\nBolt\n{B}\nCodes: Primary: HWC\nSecondary: HRS, JDR\nCorex\n{C}",
    f"The Bolt ({B}), the Dial, and the Corex ({C}) are used as reference devices.",
    f"Testing\nAgeing was shown on the predicate device and reference device ({B}).",
    f"Testing\nNova was compared with the predicate and the reference device, Bolt ({B}).",
    f"Testing\nThe predicate and reference devices ({A} and {B}) are made of steel.",
    f"Testing\nData come from the predicate/reference devices {A}, {B}.",
    f"Technology\nUse Same as predicate Unstated in {B}\nTesting\nSee the reference device ({B}).",
]
FURTHER_PREDICATES = [
    f"Additional Predicate: Bolt ({B})",
    f"Testing\nPassed.\nSecondary Predicate Device\nName: Bolt\n510(k) Number: {B}",
    f"Description\nA pump.\nPredicate Device:\nBolt Flow ({B})",
    f"The following are additional predicates:\nBolt Accessory Kit ({B})",
    f"The Bolt Flow ({B}) is a secondary predicate.",
    f"An additional predicate is the Bolt Flow, cleared under {B}.",
]
# Each sounds like a predicate, and stands outside the declaration.
DOUBTED = [
    f"Testing\nFeature\nNova\nPrimary Predicate\n{A}\nSecondary Predicate\n{B}\nUse\nSame",
    f"Testing\nPassed.\nSubstantial Equivalence\nIt is substantially equivalent to Bolt ({B}).",
    f"Description\nNova is also substantially equivalent to the Bolt Flow ({B}).",
    f"Description\nThe Bolt Flow ({B}) is a secondary predicate.",
    f"Technology\nThe secondary predicate, Bolt Flow ({B}), has the same sensor.",
    f"Testing\nSamples ran on Nova and on the predicate Bolt Flow ({B}).",
    f"Technology\n| Item | Subject | Predicate 1 | Predicate 2 |\n| 510(k) | | {A} | {B} |",
    f"| Item | Subject Device | Predicate Device |\n| 510(k) | | {B} |",
    f"Table 1: Side by side\nPrimary Predicate Secondary Predicate\nNova {A} {B}",
    f"Comparison\nFeature\nSubject Device\nPredicate Device\nBolt ({B})",
    f"Comparison\nNew Device: Nova Predicate Device: Bolt\n({B})",
    f"Table 2\nSubject Device:\nNova\nPredicate Device:\nBolt ({B})",
    f"Table 2\nSubject Device:\nNova\nSecondary Predicate:\nBolt ({B})",
    f"Comparison\n| Item | Nova | Bolt |\n| Predicate device | None | {B} |",
    f"Comparison\nPads Gel Foam The pads are part of the\nPredicate Device's set.\nBolt ({B}) too",
    f"Conclusion\nNova is as safe as its predicates, Acme ({A}) and Bolt ({B}).",
    f"Conclusion\nThe predicate devices are {A}/{B}.",
]
ROWS = "Row one two\n" * 12
# Whole passages, with the first letters of the roles of A and B.
LAYOUTS = [
    (f"3. Device to Which Equivalence is Claimed\nAcme {A}\nTesting\nThe predicate is {B}.", "po"),
    (
        f"| Subject | Predicate 1 | Predicate 2 |\n| Nova | {A} | {B} |\nConclusion\n"
        f"It is equivalent to {A}.",
        "pp",
    ),
    (f"Nova is equivalent to Acme ({A}).\nConclusion\nThe predicate device is Bolt ({B}).", "po"),
    (
        f"Predicate Device\nTrade Name Birch\n510(k) {A}\nReference Device\nTrade Name Cedar\n"
        f"510(k) {B}\nDevice Description\nx\nTable 3\nPredicate Device Reference Device\n"
        f"Birch Cedar ({B})\n({A})",
        "pr",
    ),
    (
        "5. Predicate Devices\n"
        f"The subject device is substantially equivalent to the following devices:\n{A} Acme\n"
        f"{B} Bolt\n6. Description",
        "pp",
    ),
    (
        f"Predicate Devices\nNova is substantially equivalent to Acme ({A}). "
        f"It is also substantially equivalent to Bolt ({B}).",
        "pp",
    ),
    (
        "Predicate Device(s):\nPrimary Predicate Additional Predicate\nName Acme Bolt\n"
        f"Number {A} {B}",
        "pp",
    ),
    (
        "Primary Predicate Device\nManufacturer: Acme\nDevice Name: Flow\n"
        f"510(k) Number: {A}\nProduct Code: HWC\nRegulation: 888.3040\n"
        "This predicate has not been subject to a design-related recall.\n"
        "Secondary Predicate Device\nManufacturer: Bolt\nDevice Name: Rod\nClass: II\n"
        f"Product Code: HWC\nRegulation: 888.3040\nPremarket Notification: {B}",
        "pp",
    ),
    (
        f"Predicate Devices\n| Role | Name | 510(k) |\n| Primary Predicate | Acme | {A} |\n"
        f"| Additional Predicate | Bolt | {B} |",
        "pp",
    ),
    (
        f"Primary Predicate\n| Name | 510(k) |\n| Acme | {A} |\nAdditional Predicates\n"
        f"| Name | 510(k) |\n| Bolt | {B} |",
        "pp",
    ),
    (f"Predicate Devices\nTable 1: Predicate devices\n510(k) Name\n{A} Acme\n{B} Bolt", "pp"),
    (
        f"Predicate Devices\nTable 1: Primary predicate\n{A} Acme\n"
        f"Table 2: Additional predicate\n{B} Bolt",
        "pp",
    ),
    (
        f"| Subject Device | Nova |\n| Primary Predicate | Acme {A} |\n"
        f"| Secondary Predicate | Bolt {B} |",
        "pp",
    ),
    (
        f"Subject Device\nTrade name: Nova\nPredicate Device\nAcme {A}\n"
        f"Technological Characteristics\n| Item | Subject | Predicate |\n| K | | {B} |",
        "po",
    ),
    (f"Subject Device:\nNova\nPrimary Predicate:\nAcme {A}\nAdditional Predicate:\nBolt {B}", "pp"),
    (
        f"Predicate Device: Acme ({A})\n\nSubstantial Equivalence\n"
        f"The pad is substantially equivalent to that of Bolt ({B}).",
        "po",
    ),
    (
        f"Predicate Device: Acme ({A})\n\nSubstantial Equivalence\n"
        f"Nova is substantially equivalent to Bolt ({B}).",
        "po",
    ),
    (
        f"Predicate Device: Acme ({A})\nSubstantial Equivalence Discussion\n"
        f"The predicate device is Bolt ({B}).",
        "po",
    ),
    (
        f"Predicate Device: Acme ({A})\nSoftware\n"
        f"The predicate device is compatible with Bolt ({B}).",
        "po",
    ),
    (f"Predicate Device: Acme ({A})\nSummary of Changes\nBolt Viewer ({B}) was added.", "po"),
    (f"4. Predicate Device\nAcme ({A})\n5. Changes\nBolt Viewer ({B})", "po"),
    (
        f"Predicate Device: Acme ({A})\nComparison\nSensor Gel Foam Same as\nPredicate\n"
        f"Bolt Cap ({B}) has them",
        "po",
    ),
    (
        f"Predicate Device: Acme ({A})\nComparison\n{ROWS}Same as the\nPredicate Device.\n"
        f"Bolt Cap ({B})",
        "po",
    ),
    (f"Predicate Device: Acme ({A})\nComparison\n{ROWS}Predicate Device\n510(k) Number {B}", "po"),
    (
        f"Predicate Device: Acme ({A})\nDevice Description\nA pump.\nPrimary Predicate\nAcme\n"
        f"{B}\nSubject Device\nNova\nComments",
        "po",
    ),
    (
        f"Predicate Device: Acme ({A})\nDevice Description\nA pump.\nFeature Nova\n"
        f"Predicate Device\nBolt ({B})\nWeight 1 2",
        "po",
    ),
    (
        f"Predicate Device: Acme ({A})\nPerformance\nThe test used a\n"
        f"Predicate device ({B}) as control.",
        "po",
    ),
    (f"Predicate Device: Acme ({A})\n| Feature | Nova | Predicate |\n| Number | | {B} |", "po"),
    (f"Predicate Device: Acme ({A})\nFeature Nova Predicate Device\nNumber - {B}", "po"),
    (f"Predicate Device\nAcme, {A}Device Description\nIt works like Bolt\n{B}", "po"),
    (
        f"Predicate Device\nName: Acme\n510(k): {A}\nRegulation Number: 21 CFR 892.5050IV. "
        f"DEVICE DESCRIPTION\nViewer ({B})",
        "po",
    ),
    (
        f"Predicate Device\nName: Acme\n510(k): {A}\nClass: II 5. Device Description\nViewer ({B})",
        "po",
    ),
    (f"Predicate Device\n510(k): {A}\nName: Acme Plan 3Device Description\nViewer ({B})", "po"),
    (
        f"Predicate Device\n510(k): {A}\nProduct Codes: MUJ, LLZDEVICE DESCRIPTION\nViewer ({B})",
        "po",
    ),
    (f"Predicate Device\n510(k): {A}\nProduct Code MUJ## Device Description\nViewer ({B})", "po"),
    (f"Predicate Device\n510(k): {A}\nName: Acme Plan Device Description:\nViewer ({B})", "po"),
    (f"Predicate Devices\nAcme ({A})\nBolt: K 1 2 0\n9 8 5\nDevice Description", "pp"),
    (f"Predicate Devices\nAcme ({A})\n510(k) Number: 1 2 0 9 8 5\nDevice Description", "pp"),
    (f"Predicate Devices\nAcme ({A})\nBolt: K-1-2-0-9-8-5\nDevice Description", "pp"),
    (f"Predicate Devices\nAcme ({A})\nBolt: K   1   2   0   9   8   5\nDevice Description", "pp"),
    (
        f"Predicate Devices\nAcme ({A})\nDevice Description\nA pump.\n\n"
        f"Secondary Predicate Device: Bolt ({B})",
        "pp",
    ),
    (
        f"Predicate Devices\nAcme ({A})\nComparison\nSame.\n\nAdditional predicate device\n"
        f"Bolt ({B})",
        "pp",
    ),
    (
        f"Substantial Equivalence\nThe Nova™ hip system is substantially equivalent to Acme ({A}).",
        "p",
    ),
    (
        f"The Nova hip system is substantially equivalent to Acme ({A}).\nTesting\n"
        f"We tested the predicate device and Bolt ({B}).",
        "po",
    ),
]


def roles(text):
    return {citation.cited_as: citation.role for citation in cited(text)}


@pytest.mark.parametrize(
    ("mention", "role"),
    [
        *((mention, "other") for mention in PASSING),
        *((mention, "reference") for mention in REFERENCES),
        *((mention, "predicate") for mention in FURTHER_PREDICATES),
    ],
)
def test_a_mention_after_each_kind_of_declaration(mention, role):
    found = [roles(f"510(k) Summary\n{declaration}\n{mention}") for declaration in DECLARATIONS]
    expected = {A: "predicate"} | {number: role for number in (B, C) if number in mention}
    assert found == [expected] * len(DECLARATIONS)


@pytest.mark.parametrize(
    "history", [", originally cleared under {}", " (previously cleared as {})", ", successor to {}"]
)
def test_a_predicates_earlier_clearance(history):
    assert roles(f"Predicate: Acme ({A}){history.format(B)}") == {A: "predicate", B: "other"}


@pytest.mark.parametrize(("text", "expected"), LAYOUTS, ids=range(len(LAYOUTS)))
def test_where_a_declaration_ends(text, expected):
    found = roles(text)
    assert "".join(found[number][0] for number in (A, B)[: len(expected)]) == expected


def test_an_outranked_predicate_is_a_hint_for_review():
    _, doubted = cited(f"Predicate: Acme ({A})\nDescription\nIts lid is as the predicate ({B}).")
    assert (doubted.role, doubted.confidence) == ("other", HINTED)


@pytest.mark.parametrize("passage", DOUBTED)
def test_later_text_adds_a_warning_and_no_predicate(passage):
    for declaration in DECLARATIONS:
        first, later = cited(f"510(k) Summary\n{declaration}\n{passage}")
        assert (first.cited_as, first.role, later.role) == (A, "predicate", "other"), declaration
        assert later.is_doubted, declaration


@pytest.mark.parametrize(
    ("declaration", "role"),
    [
        (f"Predicate Devices:\n• Acme Flow ({A})\n• Bolt High Control", "predicate"),
        (f"Predicate names: Bolt Low Control & Bolt High Control\n510(k): {A}", "predicate"),
        (f"Predicate name: Bolt High Control\n510(k): {A}", "other"),
        (f"Predicate name: Smith & Nephew Bolt High Control\n510(k): {A}", "other"),
        (f"Predicate Devices:\n• Bolt High Control ({A})", "other"),
    ],
)
def test_later_text_gives_a_number_only_to_an_entry_that_lacks_one(declaration, role):
    found = cited(f"{declaration}\nTesting\nWe ran the predicate, Bolt High Control ({B}).")
    assert [(c.cited_as, c.role, bool(c.doubt)) for c in found] == [
        (A, "predicate", False),
        (B, role, True),
    ]


@pytest.mark.parametrize(("third", "role"), [(f"/{A}", "predicate"), ("", "other")])
def test_a_number_that_an_entry_repeats_stands_for_a_missing_one(third, role):
    text = f"Predicate: Acme ({A}/{B}{third})\nConclusion\nIt equals the predicate ({A}/{B}/{C})."
    assert roles(text)[C] == role


def test_a_number_one_slip_from_the_declared_one_is_a_contradiction():
    text = f"Predicate: {A}\nComparison\n| Subject | Predicate |\n| Nova | K151307 |"
    assert [c.cited_as for c in cited(text) if c.is_doubted] == ["K151307"]


@pytest.mark.parametrize(
    "passage",
    [
        f"| Item | Subject | Predicate | Reference Device |\n| 510(k) | | {B} | {A} |",
        f"Subject Device Predicate Device Reference Device\nNova {B} {A}",
        f"The reference device ({A}) is lighter, and the predicate device ({B}) is longer.",
    ],
)
def test_later_text_swaps_no_declared_role_and_is_named(passage):
    first, second = cited(
        f"Predicate: Acme ({A})\nReference Device: Bolt ({B})\nTesting\n{passage}"
    )
    assert (first.role, second.role) == ("predicate", "reference")
    assert "also called a reference" in first.doubt
    assert second.is_doubted


@pytest.mark.parametrize(
    "end", ["Product Code: HWC", "Made by Acme Inc.", "Acme Flow", f"({A})", f"({A.lower()})", A]
)
@pytest.mark.parametrize("gap", ["", " "])
@pytest.mark.parametrize(
    "heading",
    ["IV. DEVICE DESCRIPTION", "4. Indications for Use", "INTENDED USE", "V. SOFTWARE CHANGES"],
)
def test_a_glued_heading_ends_the_declaration(end, gap, heading):
    text = f"III. PREDICATE DEVICE\n510(k) Number: {A}\n{end}{gap}{heading}\nBolt Viewer ({B})"
    assert roles(text) == {A: "predicate", B: "other"}


@pytest.mark.parametrize("written", ["K 1 5 1 2 7 0", "K1 5 1 2 7 0", "k  1  5  1  2  7  0"])
def test_a_spaced_out_number_is_read_even_beside_a_like_one(written):
    found = cited(f"Predicate Devices\nAcme ({A})\nBolt: {written}\nDescription")
    assert [(c.identifier, c.role) for c in found] == [(A, "predicate"), ("K151270", "predicate")]


@pytest.mark.parametrize(
    ("page", "is_named"),
    [
        ("(cid:54)(cid:72)(cid:70)(cid:82)(cid:81) (cid:3)", True),
        ("Secondary: K19(cid:19)(cid:22)87", True),
        ("Secondary: " + "\ufffd" * 7, True),
        ("6HFRQGDU\\ 3UHGLFDWH 2DN 3ODQQHU LV VRIWZDUH WKDW SODQV " * 4, True),
        ("(cid:129) The first bullet\n(cid:129) The second bullet", False),
    ],
)
def test_a_page_that_cannot_be_read_is_named(page, is_named):
    document = parse_document(Text(Status(2), (f"Predicate: Acme ({A})", page)), None)
    assert [c.identifier for c in document.citations] == [A]
    assert ("page 2 cannot be read" in (document.status.error or "")) == is_named


@pytest.mark.parametrize(
    "remark",
    [
        f"The predicate was found substantially equivalent to Bolt ({B}).",
        f"Acme ({A}), which was substantially equivalent to Bolt ({B}), is still sold.",
    ],
)
def test_ancestry_within_the_declaration(remark):
    assert roles(f"Predicate Devices\nAcme ({A})\n{remark}") == {A: "predicate", B: "other"}


def test_a_jumbled_heading_does_not_overrule_the_declared_references():
    text = f"Predicate: Acme ({A})\nReference Devices: Bolt ({B})\nCorex ({C})\nUse\n"
    text += f"Acme (Reference Device for\n(Predicate the pump\nDevice)\n{A}\n{C}\n{B}"
    assert roles(text) == {A: "predicate", B: "reference", C: "reference"}


@pytest.mark.parametrize(
    "passage",
    [
        f"Comparison\nLike the reference device Bolt ({B}), it\nis light.\nP120400 Tall",
        f"Reference Device: Bolt ({B}), model P120400",
        f"Reference Device: Bolt ({B})\nP120400: 12 kg",
    ],
)
def test_a_model_number_is_no_citation(passage):
    assert roles(f"Predicate: Acme ({A})\n{passage}") == {A: "predicate", B: "reference"}


@pytest.mark.parametrize("line", ["Bolt Pump\n({}).", "pump cleared under\n{}", "Bolt Pump,\n{}."])
def test_a_number_like_the_own_one_is_kept_where_it_ends_a_sentence(line):
    text = f"Predicate: Acme ({A})\nDescription\nIt feeds the {line.format('K193347')}"
    assert roles(text) == {A: "predicate", "K193347": "other"}


def test_a_passing_mention_before_the_declaration():
    text = f"Description\nIt is equivalent in size to Bolt ({B}).\nPredicate Device: Acme ({A})"
    assert roles(text) == {A: "predicate", B: "other"}


def test_with_no_declaration_a_passing_mention_is_the_best_on_offer():
    assert roles(f"Nova gave equivalent results to the Acme Flow ({A}).") == {A: "predicate"}


@pytest.mark.parametrize(
    "text",
    [
        f"Predicate Device\n510(k) Number: {A}, {B}\nReference Device#1\n510(k) Number: {B}",
        f"Reference Device: Bolt ({B})\nPredicate Devices\nAcme ({A})\nBolt ({B})",
        f"Predicate Devices\n{A} Acme\n{B} Bolt\nTesting\n{B} is a reference device for wear.",
        f"The predicates are Acme ({A}) and Bolt ({B}).\nReference Device: Bolt ({B})",
        f"Predicate Devices\n| Acme | {A} |\n| Bolt | {B} |\n\nReference Devices\n| Bolt | {B} |",
        f"| Predicates | {A}, {B} |\n| Reference device | {B} |",
        f"| Reference device | {B} |\n| Predicates | {A}, {B} |",
        f"Predicate Devices:\nAcme ({A})\nAcme Accessories\n510(k) Number: {B}",
        f"Predicate Devices:\nAcme ({A}) and previously cleared Bolt ({B})",
        f"Predicate Devices:\nAcme ({A})\nBolt Kit for use with the Bolt Pump ({B})",
        f"Predicate Devices:\nAcme ({A})\nThe Bolt Flow, cleared under {B}",
        f"Predicate Devices\nThe Acme was cleared under {A}. The Bolt was cleared under {B}.",
        f"Predicate Devices\nAcme, previously cleared in {A}\nBolt, previously cleared in {B}",
        f"Predicate Devices\nFemoral Components: {A}\nTibial Components: {B}",
        f"Predicate Devices\nAcme ({A})\nBolt, previously cleared under\n{B}",
        f"Predicate Devices\nAcme screws and rods ({A})\nBolt single use plates ({B})",
        f"Predicate: Acme ({A}), made by Acme, and\nBolt ({B}), which is made by Bolt",
        f"Predicate Device\nAcme ({A})\nPage 2\f510(k) Summary\nBolt ({B})",
        f"Predicate Devices\nAcme ({A})\nExample Total Knee Replacement, glass-like ({B})",
        f"Predicate Devices\nAcme ({A})\nBolt Technologies, Inc.\nDifferential Counter\n{B}",
        f"Predicate Devices\nAcme ({A})\nfor the coating of the subject device\nBolt ({B})",
        f"Predicate Devices\nScrews: Acme ({A})\nRods: Bolt ({B})",
        f"Predicate Devices: Acme ({A}, primary predicate), Bolt ({B})",
        f"Subject Device: Nova\nPredicate Device: {A}, {B}\nConclusion\nThe predicate is {A}.",
        f"Predicate Device 1\nAcme ({A})\nIntended use: fixing\nPredicate Device 2\nBolt ({B})",
        f"Predicates:\nIt is like {A}, which serves as the primary predicate, as well as {B}.",
        f"Devices to Which Equivalence is Claimed:\n• Acme ({A})\n• Bolt, which was cleared in {B}",
        f"Predicate Devices\nPrimary: Acme ({A})\nSecondary: BLT\n({B})",
        f"Nova is equivalent to Acme ({A}). It is also equivalent to Bolt ({B}).",
    ],
)
def test_a_declared_predicate_is_kept(text):
    assert roles(text) == {A: "predicate", B: "predicate"}


@pytest.mark.parametrize(
    "written", ["Ki 11034", "Kii1034", "K1i1034", "KI 11034", "Kl 1 1034", "K!11034", "K11iO34"]
)
def test_ocr_letters_for_a_one(written):
    assert roles(f"Predicate Devices:\nAcme {A}\nLamp {written},") == dict.fromkeys(
        (A, "K111034"), "predicate"
    )


@pytest.mark.parametrize(
    "written",
    [
        "K11?034",
        "K1x1034",
        "K11G034",
        "K1110",
        "K11103456",
        "X111034",
        "K 11 10 34",
        "K 111 03 4",
        "K 1 1 1 0 3",
        "K15?207",
    ],
)
def test_a_number_that_cannot_be_read_leaves_a_trace(written):
    _, trace = cited(f"Predicate Devices:\nAcme {A}\nLamp ({written})")
    assert (trace.identifier, trace.role) == (None, "predicate")
    assert trace.cited_as == written.replace(" ", "")


@pytest.mark.parametrize(
    "text",
    [
        f"Predicate: Acme K3000 ({A})",
        f"Predicate: Acme Ki-67 100 tests ({A})",
        f"Predicate: Acme ({A})\nDescription\nOrder kit K11?034.",
        f"Predicate: Acme ({A})\nK15?2O7 is blue",
    ],
)
def test_what_leaves_no_trace(text):
    assert roles(text) == {A: "predicate"}
