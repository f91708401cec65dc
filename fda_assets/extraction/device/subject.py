"""What a summary says of its own device: the product code, the applicant and the name."""

import re
from collections.abc import Callable, Iterator

from fda_assets.extraction.device import fields
from fda_assets.extraction.device.passages import Passages
from fda_assets.extraction.device.product_codes import CodeMention, Rank, find_codes
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context
from fda_assets.extraction.text.documents import Finding, Subject
from fda_assets.extraction.text.identifiers import find_numbers

MAX_NAME = 250
ADDRESS_LINES = 6
Found = tuple[int, str]  # where, and what

_LETTER_ANCHOR = re.compile(r"(?i)\bDated?\b.{0,60}\sReceived\b|we have reviewed your")
_LETTER_OPENING = re.compile(r"(?i)\bRe ?[:;.]|Trade\W{0,3}Device Name")
_OPENS = rf"(?:^{phrases.NUMBERING}|(?<=[|•:] ))"
_CLOSES = r"(?: ?:|(?= ?\||$)|(?= (?-i:[A-Z-])))"
_ENDS = rf"(?:s|\(s\))?(?: of (?:the )?devices?)?(?: \([\w ]+\)(?=:))?{_CLOSES}"
_NAME_LABELS = [
    re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    for pattern in (
        r"\b(?:trade|propri[ec]tary|brand)(?:(?: ?/ ?| or | and |, )?(?:trade|proprietary|device"
        rf"|model|established|brand|product))* ?name{_ENDS}|{_OPENS}(?:proprietary|trade):",
        rf"{_OPENS}(?:(?:subject |proposed |candidate )?(?:device|product) ?name"
        rf"|names? of (?:the )?(?:subject )?(?:device|product)){_ENDS}",
        rf"{_OPENS}(?:(?:subject|proposed|candidate|new) device(?: ?:|$)|device:)",
        r"^[# ]*(?:traditional |special )?510\W{0,2}k\W{0,2}summary(?: for(?: the)?| -|:)(?=\s)",
    )
]
_NO_NAME = re.compile(
    r"(?i)^(?:21 ?CFR|class(?:ification)?\b|8\d\d\.\d|same\b|n/?a\b|none\b|see\b|safety\b|\W|\d+$"
    r"|510"
    r"|[KP]\d{6}\W*$|(?:subject|proposed|candidate|predicate|reference)\b)|\.\s?\."
)
_FIRM_LABELS = [
    re.compile(
        rf"(?im){_OPENS}(?:510\W{{0,2}}k\W{{0,2}})?(?:name (?:and address )?of (?:the )?)?"
        rf"(?:{labels})(?:['’]?s)?(?! address)(?:[ /,&]*(?:and|names?|address|contact|information"
        r"|person|establishment|identification|details|company|owner|sponsor|manufacturer|holder"
        rf"|applicant|submitter))*{_CLOSES}"
    )
    for labels in (
        r"applicant|sponsor|owner|holder|submitt(?:er|ed by|ing company)|(?<=\(1\): )name",
        "company|firm|(?:legal |device )?manufacturer|manufactur(?:ed by|ing site)",
    )
]
_LEGAL_FORM = re.compile(
    r"(?<=\w)[,.]{0,2} (?:(?i:inc|incorporated|corp|corporation|co|company|ltd|limited|llc|l\.l\.c"
    r"|gmbh|plc|pty|pvt|aps|s\.?p\.a|s\.?r\.?l|sdn\.? bhd)|AG|AB|A/S|KG|Oy|LP|S\.?A\.?S?|[BN]\.?V)"
    r"(?![^\W\d]|-)\.?(?:(?:,? ?| & )(?i:inc|co|ltd|limited|llc|kg)\b\.?)*"
)
_TRADE = re.compile(
    r"(?i)\b(?:medical|diagnostics?|systems|technolog\w+|laborator\w+|health\w*|surgical|bio\w+"
    r"|instruments|scientific|ortho\w+|spine|dental|industries|international|imaging)\b"
)
_ADDRESS = re.compile(
    r"(?i)(?:^|,? )(?:#?\d+[a-z]?\b(?<!^3M)|no\.? ?\d|p\.? ?o\.? box|suite\b|tel\b|phone\b|\["
    r"|c/o\b|%|(?:one|two) \w+ (?:way|drive|place|plaza|road|park))"
)
_PERSON = re.compile(
    r"(?i)^(?:mrs?|ms|dr|attn?)\b|\b(?:manager|director|president|specialist|affairs|officer|ceo"
    r"|consult\w+|ph\.?d|regulatory|associate)\b|@"
)
_OWN_FIELD = re.compile(r"(?i)^(?:(?:company|applicant|submitter|sponsor)\S* ?)?(?:name)?[ :|]+")
_TITLE = re.compile(r"(?i)510\W{0,2}k\W{0,2}summary")
_LINE = re.compile(r"(?m)^[# ]*(\w.*)")
_NO_FIRM = re.compile(r"(?i)^(?:\[\w+\][ ,]*|date prepared |preparation date )+")
_AGENT = re.compile(r"(?i)correspondent|consultant|prepared by|\bagent\b")


def describe(
    context: Context, own: str | None, locate: Callable[[int, int], tuple[int, str]]
) -> Subject:
    """FDA's letter counts most where there is one; nothing depends on it."""
    passages, letter = Passages(context), _letter_heading(context.text, own)

    def finding(found: Found | None) -> Finding | None:
        return Finding(found[1], *locate(found[0], found[0] + len(found[1]))) if found else None

    codes = find_codes(passages, letter)
    best = _best(codes)
    return Subject(
        finding(best and (best.start, best.value)),
        finding(next(_applicants(passages, letter), None)),
        finding(next(_names(passages, letter), None)),
        _candidates(codes, best),
    )


def _best(codes: list[CodeMention]) -> CodeMention | None:
    """None also where the letter and the summary swap letters, since either may hold the typo."""
    if not codes or (best := codes[0]).rank >= Rank.SUBSEQUENT:
        return None
    stated = {code.value for code in codes if code.rank in (Rank.PRIMARY, Rank.LABELLED)}
    in_letter = {code.value for code in codes if code.rank == Rank.LETTER}
    is_swapped = any(sorted(other) == sorted(best.value) for other in stated - in_letter)
    return None if is_swapped and best.value not in stated else best


def _candidates(codes: list[CodeMention], best: CodeMention | None) -> tuple[str, ...]:
    """The device's other codes. Where it has none, a predicate's may be meant for both."""
    is_labelled = bool(codes) and codes[0].rank < Rank.UNLABELLED
    own = [
        code
        for code in codes
        if code.rank != Rank.FOREIGN and not (is_labelled and code.rank == Rank.UNLABELLED)
    ]
    values = dict.fromkeys(code.value for code in own or codes)
    return tuple(value for value in values if not best or value != best.value)


def _letter_heading(text: str, own: str | None) -> range:
    """From `Re:` to the dates. The letter that cleared some other device does not count."""
    for anchor in _LETTER_ANCHOR.finditer(text):
        openings = list(_LETTER_OPENING.finditer(text, max(0, anchor.start() - 1200), anchor.end()))
        if openings:
            start = openings[-2:][0].start()
            numbers = [n.value for n in find_numbers(text[start : start + 20]) if not n.damaged]
            if not own or not numbers or sum(map(str.__ne__, numbers[0], own)) <= 2:
                return range(start, anchor.start())
    return range(0)


def _names(passages: Passages, letter: range) -> Iterator[Found]:
    text = passages.context.text
    if label := _NAME_LABELS[0].search(text, letter.start, letter.stop):
        name = fields.up_to_next_label(" ".join(text[label.end() : letter.stop].split()))
        if name and not _NO_NAME.search(name):
            yield label.end(), name[:MAX_NAME]
    for pattern in _NAME_LABELS:
        for label in fields.labels(pattern, text):
            for value in _own_values(passages, label)[:1]:
                name = fields.up_to_next_label(value.text)[:MAX_NAME].rstrip(" .")
                if _is_name(name) and (pattern in _NAME_LABELS[:2] or not value.is_stacked):
                    yield value.start, name


def _is_name(name: str) -> bool:
    is_firm = (form := _LEGAL_FORM.search(name)) and form.end() == len(name)
    is_other = is_firm or _NO_NAME.search(name) or phrases.is_prose(name) or fields.is_label(name)
    return len(name) > 1 and not is_other


def _own_values(passages: Passages, label: re.Match[str]) -> list[fields.Value]:
    text = passages.context.text
    values = fields.values(text, *label.span())
    if text.startswith("|", passages.context.line(label.end())[0]):
        return [value for value in values if passages.is_own(value.start)]
    return values if passages.is_own(label.end() - 1) else []


def _applicants(passages: Passages, letter: range) -> Iterator[Found]:
    text = passages.context.text
    for pattern in _FIRM_LABELS:
        for label in fields.labels(pattern, text):
            yield from _firms(_own_values(passages, label))
    # The letter's addressee, and then a letterhead.
    title = _TITLE.search(text)
    heads = [(start, start + 600) for start in (title.start() if title else 0, 0)]
    for start, end in ((max(0, letter.start - 300), letter.start), *heads):
        for line in _LINE.finditer(text, start, end):
            firm = _firm(line[1])
            is_own = end == letter.start or passages.is_own(line.start(1))
            if firm and _LEGAL_FORM.search(firm) and is_own:
                yield line.start(1), firm


def _firms(values: list[fields.Value]) -> Iterator[Found]:
    """In an address, the line that looks like a firm's, else the first that is no person's."""
    plain = []
    for value in values[:ADDRESS_LINES]:
        line = _OWN_FIELD.sub("", value.text)
        if _AGENT.search(line[:40]) or phrases.NEW_TOPIC.match(line):
            break
        if firm := _firm(line):
            if _LEGAL_FORM.search(firm) or _TRADE.search(firm):
                yield value.start, firm
            plain.append((value.start, firm))
        if re.search(r"\d\d", line) or fields.is_label(line):
            break
    yield from plain[:1]


def _firm(line: str) -> str | None:
    name = fields.up_to_next_label(_NO_FIRM.sub("", line))
    if address := _ADDRESS.search(name):
        name = name[: address.start()]
    if form := _LEGAL_FORM.search(name):
        name = name[: form.end()]
    name = name.strip(" ,;")
    is_other = _PERSON.search(name) or phrases.is_prose(name) or fields.is_label(name)
    is_name = (
        re.fullmatch(r"(?![A-Z]\.\d)\w[^:]{1,79}", name) and not name.islower() and ".." not in name
    )
    return name if is_name and not is_other else None
