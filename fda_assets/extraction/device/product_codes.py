"""The product codes in a summary, and how surely each is that of its own device."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from fda_assets.extraction.device import fields
from fda_assets.extraction.device.passages import SUBJECT, Passages

_LABEL = re.compile(
    r"(?i)(?=[acdfmops])(?=pr|ma|su|se|ad|ot|as|cl|de|fd|c[o0])(?:(?P<first>primary|main|principal)\s"
    r"|(?P<later>subsequent|secondary|additional|other"
    r"|associated)\s)?(?:(?:classification|device|FDA) )?"
    r"(?:pro(?:d\w{2,5}|d\.)?[\s-]?(?:classification\s)?|(?<=classification\s)|(?<=subsequent\s)"
    r"|(?<=device )|(?<=FDA ))c[o0]de(?:s|\(s\))?(?![a-z])"
    r"(?:[ ,(-]{1,3}(?:(?P<then_first>primary|main|principal)"
    r"|(?P<then_later>secondary|subsequent|additional|associated))\b\)?)?"
    r"(?:(?-i:(?:[ ,/&#(]{1,3}(?:[A-Za-z][a-z]+|\d)[.)]?){1,4})(?= ?:))?"  # "and Name:"
)
# Older summaries put the panel's number first, as in 75CHL. OCR reads O as 0, and I as l or 1.
_CODE = r"(?:\d\d[ -]?)?(?P<code>[A-Z]{3}(?:[A-Z]{3})?|[A-Z0][A-Z0l1]{2})(?![a-z\d]|[A-Z](?![a-z]))"
_FIRST = re.compile(rf"(?:(?:is|are|of)\s|\d\.\s?|[\s:=#(\[\"“'-])*{_CODE}")
_FURTHER = re.compile(rf"(?:[,;/&)]|\band\b)\s?{_CODE}(?=\s?(?:[,;/&(.]|-\s|and\b|$))")
_ALONE = re.compile(rf"{_CODE}(?=\s?(?:[,;/(]|-\s|and\b|$))")
_BY_REGULATION = re.compile(
    rf"(?:\b8\d\d\.\s?\d{{4}}|\b[Cc]lass(?:ification)?(?:\s(?:I{{1,3}}|[123]))?\b)"
    rf"(?:\)?[\s,;:/(-]{{1,3}}|[^\n(]{{0,60}}\(){_CODE}(?=\s?(?:[,;/).|\n]|-\s|$))"
)
_NEVER = frozenset(["CFR", "FDA", "III", "AND", "THE", "TBD", "SEE", "FOR", "NOT", "PER", "USA"])
# Taken for a code only straight after the label.
_ABBREVIATION = re.compile(
    "IVD|OTC|LLC|INC|LTD|DNA|RNA|PCR|MRI|ECG|EKG|EEG|EMG|HCG|POC|PMA|ISO|IEC|LED|PET|CAD|EIA|YES"
)
_LOOK_ALIKES = str.maketrans("0l1", "OII")


class Rank(IntEnum):
    LETTER = 0
    PRIMARY = 1
    LABELLED = 2
    COMPARED = 3  # in the subject's column of a comparison
    UNLABELLED = 4  # beside the class or the regulation
    SUBSEQUENT = 5
    FOREIGN = 6  # among a predicate's details


class CodeMention(NamedTuple):
    rank: Rank
    start: int
    value: str


def find_codes(passages: Passages, letter: range) -> list[CodeMention]:
    """Every mention, the likeliest first."""
    text = passages.context.text
    labels = fields.labels(_LABEL, text)
    found = [code for label in labels for code in _labelled(passages, label, letter)]
    for match in fields.labels(_BY_REGULATION, text):
        if passages.is_own(start := match.start("code")):
            found += [
                CodeMention(Rank.UNLABELLED, start, code) for code in _read(match, is_sure=False)
            ]
    return sorted(found, key=lambda code: (code.rank, code.start))


def _labelled(passages: Passages, label: re.Match[str], letter: range) -> Iterator[CodeMention]:
    text = passages.context.text
    line_start = passages.context.line(label.start())[0]
    in_table = text.startswith("|", line_start)
    for value in _entries(fields.values(text, *label.span(), fits=_begins_with_code), in_table):
        is_own = passages.is_own(value.start if in_table else label.start())
        if label.start() in letter:
            rank = Rank.LETTER
        elif not is_own:
            rank = Rank.FOREIGN
        elif label["later"] or label["then_later"]:
            rank = Rank.SUBSEQUENT
        elif passages.opening(label.start()) is not None:
            rank = Rank.COMPARED
        else:
            rank = Rank.PRIMARY if label["first"] or label["then_first"] else Rank.LABELLED
        listed = list(_listed(fields.up_to_next_label(value.text)))
        for index, (code, is_primary) in enumerate(listed):
            if rank == Rank.FOREIGN and not in_table and not index and _leads(passages, line_start):
                yield CodeMention(Rank.COMPARED, value.start, code)
            else:
                is_raised = is_primary and rank == Rank.LABELLED
                yield CodeMention(Rank.PRIMARY if is_raised else rank, value.start, code)


def _begins_with_code(cell: str) -> bool:
    return any(_listed(cell))


def _entries(values: list[fields.Value], in_table: bool) -> Iterator[fields.Value]:
    """The cells or lines that begin with a code. After a stack of labels, it may be any line."""
    has_begun = False
    for index, value in enumerate(values[: fields.MAX_LINES]):
        is_next = in_table or not (index or value.is_stacked)
        match = (_FIRST if is_next else _ALONE).match(value.text)
        if match and _read(match, is_sure=is_next):
            has_begun = True
            yield value
        elif not in_table and (has_begun or ":" in value.text):
            return


def _listed(text: str) -> Iterator[tuple[str, bool]]:
    """The codes of a list, and whether each is marked as primary."""
    if not (first := _FIRST.match(text)):
        return
    for match in (first, *_FURTHER.finditer(text, first.end())):
        is_primary = text[match.end() :].lower().startswith((" (primary", "(primary", " - primary"))
        yield from ((code, is_primary) for code in _read(match, is_sure=match is first))


def _read(match: re.Match[str], *, is_sure: bool) -> list[str]:
    """Converters drop the line break in a cell, which joins two codes."""
    written = match["code"]
    codes = re.findall("...", written.translate(_LOOK_ALIKES))
    if len(codes) > 1 and (not is_sure or len(re.findall("[AEIOU]", written)) > 1):
        return []  # a word
    if sum(map(str.isupper, written)) < (2 if is_sure else 3):
        return []
    return [c for c in codes if c not in _NEVER and (is_sure or not _ABBREVIATION.fullmatch(c))]


def _leads(passages: Passages, position: int) -> bool:
    """Whether this is a row of a flattened comparison that puts the subject device first."""
    context = passages.context
    for cue in reversed(context.cues(position - 1500, position)):
        start = context.line(cue.start)[0]
        if SUBJECT.search(context.text, start, cue.start):
            is_first = not context.cues(start, cue.start)
            if is_first and not context.is_prose(*context.line(start)):
                return True
        elif cue.start - start < 12:
            return False
    return False
