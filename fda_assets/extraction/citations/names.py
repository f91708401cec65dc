"""Predicates that a summary gives by trade name alone."""

import re
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.identifiers import find_numbers

MAX_LINES = 12

_LABEL = re.compile(
    rf"(?im)^{phrases.NUMBERING}(?:(?:identification|names?) of (?:the )?)?(?:legally marketed )?"
    r"(?P<primary>primary )?(?:additional |secondary )?"
    r"(?:predicate|(?:substantially )?equivalent(?= device)|comparison(?= device))"
    r"(?:s|\(s\))?(?: (?:devices?|products?|trade|names?|information|identification|#?\d)"
    r"(?:\(s\))?)* ?(?:[:|-][ |]*|$)"
)
_CLAIM = re.compile(
    r"(?i)(?:substantially\sequivalent|substantial\sequivalenc[ey])\b[^.:]{0,100}?\b(?:to|with)\b"
    r"|\bpredicate\sdevices?\s(?:is|are)\b(?=\s(?:the\s)?(?-i:[A-Z]))"
)
_LEAD = re.compile(
    r"(?i)^(?:[\s,:;|#*•·-]|\d{1,2}[.)]\s|(?:the|its|our|an?|that|of|following|predicate|devices?"
    r"|products?|legally|currently|previously|commercial(?:ly)?|marketed|cleared|available|primary"
    r"|(?:trade|device|proprietary) name|name)\b(?:\(s\))?)+"
)
_TAIL = re.compile(
    r",?\s(?:which|that|in\s(?:terms|that|design|intended)|with\s(?:respect|regard)|based\son"
    r"|because|since|currently|previously|cleared|for\s(?:its|the)|as|is|are|has|was)\b.*"
)
_FIELD = re.compile(
    r"(?i)^\W*(?:manufactur|company|applicant|submitter|product code|regulat|class|common|date"
    r"|510|k.?number|decision|address|model|table|page|none|n/a|not applicable|predicate|item"
    r"|feature|characteristic|parameter|candidate|subject|proposed|similarit|comparison)"
)
_BULLET = re.compile(r"[•·*-] ?|\d{1,2}[.)] ")


class Name(NamedTuple):
    start: int
    end: int
    value: str
    is_primary: bool


def find_names(text: str) -> list[Name]:
    """The names under predicate labels, else those in claims of equivalence."""
    names = [
        name
        for label in _LABEL.finditer(text)
        for name in _listed(text, label.end(), is_primary=bool(label["primary"]))
    ] or [name for claim in _CLAIM.finditer(text) for name in _claimed(text, claim)]
    return list({name.value.casefold(): name for name in reversed(names)}.values())[::-1]


def has_named_label(text: str) -> bool:
    """Whether a line reads like `Predicate device: Acme Flex`, which leaves no room for hints."""
    return any(
        any(_name(0, text[label.end() : phrases.line_around(text, label.end())[1]], False))
        for label in _LABEL.finditer(text)
    )


def unnumbered_items(text: str) -> Iterator[Name]:
    """Entries with no number in a bulleted list of predicates whose other entries have one."""
    for label in _LABEL.finditer(text):
        lines = list(_lines(text, label.end()))
        items = [(start, line) for start, line in lines if _BULLET.match(line)]
        numbered = [start for start, line in lines if find_numbers(line)]
        if numbered and set(numbered) <= {start for start, _ in items}:
            for start, line in items:
                if start not in numbered and ":" not in line and not phrases.is_prose(line):
                    yield from _name(start, line, is_primary=False)


def joined_names(text: str) -> list[str]:
    """The devices of a field such as `Predicate names: Acme Low Control & Acme High Control`."""
    for label in _LABEL.finditer(text):
        line = text[label.end() : phrases.line_around(text, label.end())[1]]
        parts = re.split(r" (?:&|and) ", line)
        is_each_a_name = all(part[:1].isupper() and len(part.split()) > 2 for part in parts)
        if len(parts) > 1 and is_each_a_name and not find_numbers(line):
            return parts
    return []


def _lines(text: str, position: int) -> Iterator[tuple[int, str]]:
    """The lines from here to the next heading."""
    for index in range(MAX_LINES):
        end = phrases.line_around(text, position)[1]
        line = text[position:end]
        if index and (line.startswith("#") or phrases.NEW_TOPIC.match(line) or _is_heading(line)):
            return
        if line:
            yield position, line
        position = end + 1


def _is_heading(line: str) -> bool:
    return line.endswith(":") or (bool(phrases.find_cues(line)) and not phrases.is_prose(line))


def _listed(text: str, position: int, *, is_primary: bool) -> Iterator[Name]:
    """The first entry after a label, then those with bullets or, after a plural, in its block."""
    is_plural = text[max(0, position - 4) : position].strip(":\n ").lower().endswith("s")
    last_end = None
    for start, line in islice(_lines(text, position), _labels_above(text, position), None):
        continues = is_plural and start - 1 == last_end and ":" not in line
        if phrases.is_prose(line) or (last_end and not (continues or _BULLET.match(line))):
            return
        for name in _name(start, line, is_primary=is_primary and not last_end):
            last_end = start + len(line)
            yield name


def _labels_above(text: str, position: int) -> int:
    """A form may come as all its labels, then all its values: the predicate's is not the first."""
    lines = text[max(0, position - 300) : position].rstrip().split("\n")[-2::-1]
    count = len(list(takewhile(lambda line: line.endswith(":") and len(line) < 30, lines)))
    return count if count > 1 else 0


def _claimed(text: str, claim: re.Match[str]) -> Iterator[Name]:
    start, end = phrases.sentence_around(text, claim.start(), claim.end())
    if phrases.FDA_LETTER.search(text, start, end):
        return
    if announced := re.match(r"[^:.\n]{0,80}:\n", text[claim.end() : claim.end() + 90]):
        yield from _listed(text, claim.end() + announced.end(), is_primary=False)
    else:
        yield from _name(claim.end(), text[claim.end() : end], is_primary=False)


def _name(start: int, passage: str, is_primary: bool) -> Iterator[Name]:
    for part in passage.split(";"):
        words = _TAIL.sub("", _LEAD.sub("", " ".join(part.replace("|", " ").split())))
        value = words.strip(" .,:")
        is_proper = any(letter.isupper() for letter in " ".join(value.split()[:2]))
        if is_proper and 3 < len(value) <= 150 and not _FIELD.match(value):
            yield Name(start, start + len(passage), value, is_primary)
