"""eSTAR, the form in which a 510(k) arrives: its answers, from the XML that holds them."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from fda_assets.extraction.text.documents import (
    PREDICATE,
    Citation,
    Document,
    Finding,
    Form,
    Problem,
    Status,
    Subject,
    Text,
    failure,
)
from fda_assets.extraction.text.identifiers import find_numbers

TRIED_VERSIONS = {"7.00", "7.01", "7.0", "7.1"}  # as the form stores them, and as FDA calls them
TYPES = {"1": "Traditional", "2": "Abbreviated", "3": "Special"}
PATHS = {
    "version": "Version",
    "pathway": "ApplicationType/USA/ATRadioButton110",
    "type": "ApplicationType/USA/ATRadioButton115",
    "applicant": "AdministrativeInformation/ApplicantInformation/ADTextField210",
    "country": "AdministrativeInformation/ApplicantInformation/ADDropDownList270",
    "trade name": "DeviceDescription/Devices/Device/TradeName",
    "product code": "Classification/USAKnownClassification/DDDropDownList517",
    "associated codes": "Classification/USAKnownClassification/DDTextField517a",
}
CITED, NUMBER, NAME = "PredicatesSE/PredicateReference", "ADTextField830", "ADTextField840"
LONGEST = 500  # characters of one answer
OTHER_FORM = (
    "It is an XFA form or an XML file, but no eSTAR; give the submission's eSTAR or its summary"
)
# The form has three letters for a country, and FDA's record has two.
COUNTRIES = dict(
    pair.split(":")
    for pair in """ARE:AE ARG:AR AUS:AU AUT:AT BEL:BE BGR:BG BRA:BR CAN:CA CHE:CH CHL:CL CHN:CN
    COL:CO CRI:CR CYP:CY CZE:CZ DEU:DE DNK:DK DOM:DO EGY:EG ESP:ES EST:EE FIN:FI FRA:FR GBR:GB
    GRC:GR HKG:HK HRV:HR HUN:HU IDN:ID IND:IN IRL:IE ISL:IS ISR:IL ITA:IT JOR:JO JPN:JP KHM:KH
    KOR:KR LIE:LI LKA:LK LTU:LT LUX:LU LVA:LV MEX:MX MLT:MT MYS:MY NLD:NL NOR:NO NZL:NZ PAK:PK
    PHL:PH POL:PL PRI:PR PRT:PT ROU:RO RUS:RU SAU:SA SGP:SG SRB:RS SVK:SK SVN:SI SWE:SE THA:TH
    TUR:TR TWN:TW UKR:UA URY:UY USA:US VNM:VN ZAF:ZA""".split()
)


def read(xml: str) -> Text | None:
    """From an export or a PDF's `datasets` packet. None for XML that is no eSTAR's."""
    try:
        top = _tree(xml)
    except (expat.ExpatError, ValueError) as error:
        return Text(failure(Problem.UNREADABLE, f"Its XML is unusable ({error}); export it again"))
    roots = [top, *top.findall("root"), *top.findall(".//data/root")]
    marks = ("ApplicationType", "AdministrativeInformation", "PredicatesSE")
    for root in roots:
        if root.tag == "root" and sum(root.find(mark) is not None for mark in marks) > 1:
            form = {name: _answers(root, path) for name, path in PATHS.items()}
            for name, field in (("numbers", NUMBER), ("names", NAME)):
                form[name] = ["; ".join(_answers(block, field)) for block in root.findall(CITED)]
            return Text(Status(1), form=form)
    return None


def _tree(xml: str) -> Element:
    """Prefixes are dropped, since a packet may use one that only another packet declares."""

    def refuse(*_: object) -> None:
        raise ValueError("it has a DOCTYPE, which could declare entities")

    parser, tree = expat.ParserCreate(), TreeBuilder()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, _: tree.start(tag.rpartition(":")[2], {})
    parser.EndElementHandler = lambda tag: tree.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = tree.data
    parser.Parse(xml.strip(" \t\r\n\0"), True)
    return tree.close()


def _answers(parent: Element, path: str) -> list[str]:
    texts = (" ".join(" ".join(each.itertext()).split())[:LONGEST] for each in parent.findall(path))
    return list(dict.fromkeys(filter(None, texts)))


def parse(form: Form, named: str | None) -> Document:
    """A new submission has no number, so one in the file's name may well be its predicate's."""
    given = {name: "; ".join(form[name]) for name in PATHS}
    blocks = zip(form["numbers"], form["names"], strict=True)
    cited = {each.cited_as: each for block in blocks for each in _citations(*block)}
    named = None if named in cited else named
    version = given["version"][:20] or "unknown"
    untried = None if version in TRIED_VERSIONS else version
    if refusal := _refusal(given, bool(cited), untried):
        return Document(named, Status(1, problem=Problem.OTHER_FORM, error=refusal))

    def found(field: str, value: str | None) -> Finding | None:
        return Finding(value, 1, f"eSTAR, {field}: {given[field]}") if value else None

    code = re.match(r"[A-Z]{3}(?![A-Z])", given["product code"].upper())
    others = dict.fromkeys(re.findall(r"\b[A-Z]{3}\b", given["associated codes"]))
    subject = Subject(
        found("product code", code and code[0]),
        found("applicant", given["applicant"]),
        found("trade name", given["trade name"]),
        tuple(other for other in others if not code or other != code[0]),
        found("country", COUNTRIES.get(given["country"].upper(), given["country"])),
        found("type", TYPES.get(given["type"], given["type"])),
        is_form=True,
        untried_version=untried,
    )
    return Document(named, Status(1), tuple(cited.values()), subject)


def _refusal(given: dict[str, str], cites: bool, untried: str | None) -> str | None:
    if given["pathway"] not in ("", "1"):
        return "It is an eSTAR for another pathway, such as a De Novo or a PMA; give a 510(k)"
    if untried and not (cites and given["pathway"]):
        return (
            f"It is an eSTAR of an untried version ({untried}), whose pathway or predicates are "
            "blank or not where they were in 7.1; give its facts or its summary"
        )
    if not (cites or given["product code"] or given["applicant"] or given["trade name"]):
        return "It is a blank eSTAR form; give one that is filled in and saved"
    if not given["pathway"]:
        return "It is an eSTAR that names no FDA pathway; choose 510(k) in it, and save it"
    return None


def _citations(numbers: str, name: str) -> Iterator[Citation]:
    """What is no number stays as it was written, to be repaired or asked about."""
    evidence = " ".join(filter(None, ["eSTAR, predicate or reference device:", name, numbers]))

    def cited(written: str, form: str) -> Citation:
        identifier = written if form == "number" else None
        return Citation(
            identifier, PREDICATE, False, 1, evidence, written, form, bool(identifier) * 1.0
        )

    if name and not re.search(r"\d", numbers):  # empty, or a word such as "Preamendments"
        yield cited(name, "name")
        return
    for piece in filter(None, map(str.strip, re.split(r"[,;&]|\band\b", numbers))):
        found = find_numbers(piece)
        yield from (cited(n.value, "damaged number" if n.damaged else "number") for n in found)
        for rest in re.finditer(r"[Kk]?\d{5,}", piece) if found else ():
            if all(rest.end() <= n.start or n.end <= rest.start() for n in found):
                yield cited(rest[0], "damaged number")
        if not found:
            yield cited(piece, "damaged number" if piece.lstrip("Kk").isdigit() else "name")
