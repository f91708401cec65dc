"""Where predicates are declared, a passing mention adds none, and a declared one is not lost."""

import pytest

from fda_assets.extraction.text.documents import HINTED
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
    f"It is also equivalent to the Bolt Flow ({B}).",
    f"Testing\nPassed.\nSubstantial Equivalence\nIt is substantially equivalent to Bolt ({B}).",
    f"Nova is also substantially equivalent to the Bolt Flow ({B}).",
    f"The Bolt Flow ({B}) is a secondary predicate.",
    f"An additional predicate is the Bolt Flow, cleared under {B}.",
    f"Technology\nThe secondary predicate, Bolt Flow ({B}), has the same sensor.",
    f"Testing\nSamples ran on Nova and on the predicate Bolt Flow ({B}).",
    f"Description\nA pump.\nPredicate Device:\nBolt Flow ({B})",
    f"Technology\n| Item | Subject | Predicate 1 | Predicate 2 |\n| 510(k) | | {A} | {B} |",
    f"The following are additional predicates:\nBolt Accessory Kit ({B})",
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


def test_an_outranked_predicate_is_a_hint_for_review():
    _, doubted = cited(f"Predicate: Acme ({A})\nDescription\nIts lid is as the predicate ({B}).")
    assert (doubted.role, doubted.confidence) == ("other", HINTED)


def test_a_predicate_named_only_on_the_way_is_counted_and_doubted():
    _, added = cited(f"Predicate: Acme ({A})\nTesting\nWe also ran the predicate Bolt Flow ({B}).")
    assert (added.role, added.confidence) == ("predicate", HINTED)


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
    "written", ["K11?034", "K1x1034", "K11G034", "K1110", "K11103456", "X111034", "K 1 1 1 0 3 4"]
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
