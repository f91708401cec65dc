"""Which mentions make up a summary's own list of its predicates. That list is the answer.

The list opens at the first label, such as `Predicate Devices`, or else at the first sentence that
says what the predicates are. It runs to the end of its section. After that, only a label of its
own adds to it. A summary with neither declares nothing, and its comparison has to serve.
"""

import re
from enum import Enum, auto
from itertools import pairwise, takewhile

from fda_assets.extraction.citations import sections, table_roles
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context
from fda_assets.extraction.text.identifiers import Number
from fda_assets.extraction.text.phrases import Cue

COMPARISON_REACH = 1500  # characters

_NAMING = ("predicate", "primary")
_FURTHER = re.compile(r"(?i)additional|secondary|predicate(?: device)? ?#?[2-9B-D]\b")
_LINE_START = rf"{phrases.NUMBERING}(?:The following are |Table \d+\W+)?"
_COLON = re.compile(r"[\w #()]{0,15}:")
_ENDS_LIST = re.compile(rf"(?i){phrases.NUMBERING}(?:summary of|substantial equivalence)[\w ]*:?$")
_LABEL_END = re.compile(r"(?i)(?:s|\(s\))?(?: [\w()#]+){0,5} ?(?::|\n|\|)")
_SENTENCE = re.compile(
    rf"{phrases.NUMBERING}(?:- )?(?:The|Th[ie]se?|It|Its|Both|Our|We|As|Like|Unlike|All|In|Note)\b"
)
_MID_SENTENCE = re.compile(r"\b(?:from|per|as|and|Other|following) (?:the )?$")
_VERB = re.compile(
    r"\b(?:is|are|was|were|ha(?:s|ve|d)|will|may|be|used|using|utili[sz]\w+|supplied|sold|tested"
    r"|see|(?:use|share|offer|run|include|contain|add|employ|need|require|accept|support|read)s"
    r"|(?!(?:device|product|system)s)[a-z]{3,}s(?=\s(?:the|an?)\b))\b"
)
# Words after which a device is an example, a part or a piece of history.
_ASIDE = re.compile(
    r"\b(?:such\sas|e\.g|examples?|than|(?i:same|similar|identical|unlike)|[Ll]ike(?=\sthe)|when"
    r"|[Ww]hile|but|whose|itself|originally|initially|formerly|successor|supersed\w+"
    r"|replac(?:es|ed|ing))\b(?!-)"
    r"|\d{6}\)?[ ,(]+(?:which\swas\s)?(?:previously|first|earlier)\s\w+\s(?:as|under|in)\b"
)
_STATES = re.compile(  # "the predicate device for this submission is the"
    r"[^.:]{0,200}?\b(?:is|are|was|were|includes?)\b"
    r"(?=\s(?:the\s|[A-Z\d]|[a-z]+[A-Z]|listed|identified|as\sfollows)|:)|[\w\s()]{0,40}:"
)
_CLAIM = re.compile(  # made for the device itself: a pronoun, "the subject device" or a trade name
    r"(?<![^\n.:,])\W*(?:[Tt]h(?:e|is)\s)?(?!The\b|Its\b)(?:[A-Z\d]|subject|proposed|new|device)"
    r"[^.:]{0,120}?\b(?:is|are)\s(?:\w+\s){0,3}?(?:equ\w+|SE)\b[^.:]{0,150}?\b(?:to|with)\b"
)
_COMPARISON = re.compile(
    r"(?i)^\W*table\s?[\dI]|(?:^|\| )(?:subject|proposed|candidate)(?: \||$)"
    r"|\b(?-i:(?=[A-Z]))(?:subject|proposed|candidate|new)\s?device(?!\s?(?:name)?: \w)"
)
_DISCUSSION = re.compile(  # unlike a firm such as "Acme Technologies"
    r"(?im)\b(?:compar(?:ison|ed|ing)(?! device)|discussion|differences|similarities|conclusion"
    rf"|technological)|^{phrases.NUMBERING}technology$"
)
_OF_ANOTHER = re.compile(r"(?:\sdevice)?\s(?:of|for)\s(?:K\d|the\s[A-Z])")
_MARKETED = re.compile(r"(?i)marketed|claim")
_JOINS = re.compile(r"\s?[/,&]?\s?(?:and\s)?|[^.|]{0,60}\bas\swell\sas\s")


class Wording(Enum):
    LABEL = auto()  # an entry under a heading or a label
    SENTENCE = auto()  # the point of its sentence
    COLUMN = auto()  # it heads a column of a comparison
    PASSING = auto()


def counted(context: Context, called: dict[Number, Cue]) -> tuple[set[Number], bool]:
    """Which of the mentions that a cue calls a predicate count, and whether they are declared."""
    worded: dict[Number, Wording] = {}
    for number in sorted(called):
        before = next(reversed(worded), None)
        if before and _JOINS.fullmatch(context.text, before.end, number.start):
            worded[number] = worded[before]
        else:
            worded[number] = _wording(context, number, called[number])
    offered = [number for number in worded if worded[number] is not Wording.PASSING]
    openings = [number for number in offered if worded[number] is not Wording.COLUMN]
    alone = (
        n for n in openings if worded[n] is Wording.LABEL and _stands_alone(context, n, called[n])
    )
    if not (first := next(iter(openings), None)):
        return set(offered or called), False
    if worded[first] is Wording.SENTENCE and (
        first != offered[0] or called[first].kind not in _NAMING
    ):
        # A claim of equivalence, or a sentence that sums up a comparison, yields to a label.
        if not (label := next(alone, None)) and first != offered[0]:
            return set(offered), False
        first = label or first
    found = [offered[0] if _FURTHER.match(context.text, called[first].start) else first]
    for before, number in pairwise(offered[offered.index(found[0]) :]):
        cue, last = called[number], found[-1]
        is_new, wording = last.end < cue.start, worded[number]
        # A bare label straight after an uncounted one is the next heading of a flattened table.
        follows_table = before != last and context.text.count("\n", before.end, cue.start) < 4
        is_label = wording is Wording.LABEL and _is_further_label(
            context, number, cue, follows_table
        )
        if (is_new and is_label) or (
            _continues(context, last, number, called[first])
            and not (is_new and _starts_table(context, last, number, cue, wording))
        ):
            found.append(number)
    return set(found), True


def _continues(context: Context, last: Number, number: Number, opening: Cue) -> bool:
    """Whether no other section and no comparison begins between the two."""
    if number.start - last.end > sections.SECTION_REACH:
        return False
    lines = context.text[last.end : number.start].split("\n")[1:-1]
    section = re.match(r"\W*(\d\d?)\. ", _before(context, opening))
    if section and (own := int(section[1])) > len(context.numbers(opening.end, number.start)):
        following = (line for line in lines if line.lstrip("# ").startswith(f"{own + 1}. "))
        if any(not phrases.find_cues(line) for line in following):
            return False
    return not sections.changes_topic(context, last.end, number) and not any(
        _opens_comparison(line) or _ENDS_LIST.match(line) for line in lines
    )


def _opens_comparison(line: str) -> bool:
    is_heading = _DISCUSSION.search(line[:40]) or _COMPARISON.search(line)
    return bool(is_heading) and not phrases.is_prose(line)


def _starts_table(
    context: Context, last: Number, number: Number, cue: Cue, wording: Wording
) -> bool:
    """Whether the cue heads a column, or ends a flattened row of headings, after the list."""
    if cue.start > number.start or wording is Wording.SENTENCE:
        return False
    if wording is Wording.COLUMN:
        rows = context.text[context.line(last.start)[0] : number.start].split("\n")
        return not all(row.startswith("|") for row in rows)
    ends_line = re.match(r"(?i)(?: device)?\n", context.text[cue.end : cue.end + 8])
    return bool(ends_line) and not re.fullmatch(_LINE_START, _before(context, cue))


def _is_further_label(context: Context, number: Number, cue: Cue, needs_colon: bool) -> bool:
    """A bare `Predicate Device` is none, since a flattened table has such lines too."""
    is_ranked = _FURTHER.match(context.text, cue.start) and not needs_colon
    return bool(is_ranked or _COLON.match(context.text, cue.end)) and _stands_alone(
        context, number, cue
    )


def _stands_alone(context: Context, number: Number, cue: Cue) -> bool:
    """Whether a label begins its line, has its entries near, and is no part of a comparison."""
    text, (start, end) = context.text, context.line(cue.start)
    entry = (context.numbers(cue.end, number.end) or [number])[0]
    is_near = text.count("\n", cue.end, entry.start) < 7
    if not (is_near and re.fullmatch(_LINE_START, text[start : cue.start])):
        return False
    above = text[max(0, start - COMPARISON_REACH) : cue.start].split("\n")[::-1]
    section = list(takewhile(lambda line: not _is_other_topic(line), above))
    if not any(map(_opens_comparison, section)):
        return len(context.cues(start, end)) == 1
    # Among a comparison's headings, a further predicate's follows the subject's or the first's.
    headings = takewhile(lambda line: not re.match(r"(?i)\W*(?:table|compar)", line), section)
    return bool(_FURTHER.match(text, cue.start)) and not any(
        _COMPARISON.search(line) or phrases.find_cues(line) for line in headings
    )


def _is_other_topic(line: str) -> bool:
    return bool(phrases.NEW_TOPIC.match(line)) and not _DISCUSSION.search(line)


def _wording(context: Context, number: Number, cue: Cue) -> Wording:
    text = context.text
    if _is_ancestry(context, number, cue):
        return Wording.PASSING
    if _is_first_under_heading(context, number):
        return Wording.LABEL
    if cue.start > number.start:  # a tag, a footnote, or "is the predicate"
        return Wording.SENTENCE if context.is_prose(number.end, cue.start) else Wording.COLUMN
    in_table = all(text.startswith("|", context.line(at)[0]) for at in (cue.start, number.start))
    if in_table and not context.is_prose(cue.start, cue.end + 30):
        if table_roles.is_detail(context, number):
            return Wording.PASSING
        is_rows_label = text.count("|", context.line(cue.start)[0], cue.start) == 1
        if not is_rows_label or "\n" in text[cue.end : number.start]:
            return Wording.COLUMN
        if _is_title(context, cue):
            return Wording.LABEL
    if not _is_title(context, cue):
        return Wording.SENTENCE if _is_stated(context, number, cue) else Wording.PASSING
    if not _is_entry(context, number, cue):
        return Wording.PASSING
    if _heads_comparison(context, cue):
        return Wording.COLUMN
    is_vague = cue.kind == "equivalent" and not _MARKETED.search(text, *context.line(cue.start))
    return Wording.SENTENCE if is_vague else Wording.LABEL


def _before(context: Context, cue: Cue) -> str:
    """What comes before the cue in its line or cell."""
    start = max(context.line(cue.start)[0], cue.start - 100)
    return context.text[start : cue.start].rpartition("| ")[2]


def _is_title(context: Context, cue: Cue) -> bool:
    """A heading or a label, as opposed to a word in a sentence or in a cell's remark."""
    text, head = context.text, _before(context, cue)
    is_label = _LABEL_END.match(text, cue.end)
    if _ASIDE.search(head) or _VERB.search(head) or _MID_SENTENCE.search(head):
        return head.endswith("The following are ")
    if is_label and is_label[0].endswith(":"):
        return True
    if _SENTENCE.match(head) or (head + text[cue.start])[0].islower():
        return False
    if text[cue.start : cue.end].lower() == "equivalent" and not is_label:
        return text.startswith(" to", cue.end)  # else it is an adjective
    rest = text[cue.end : context.line(cue.end)[1]]
    if re.match(r"(?i)(?: device)?(?:'s|\)|\.$)", rest) and "(" not in head:
        return False  # the wrapped end of a remark
    return len(head) < 60 and not _VERB.search(re.split(r"(?i)[:(]|K\d|is claimed", rest)[0][:25])


def _heads_comparison(context: Context, cue: Cue) -> bool:
    """`Comparison with the Predicate`, or a column's heading such as `Acme (Predicate)`."""
    line = context.text[slice(*context.line(cue.start))].partition(":")[0]
    has_colon = _COLON.match(context.text, cue.end) and len(_before(context, cue)) < 8
    follows_field = re.search(r": \w.*\n\Z", context.text[max(0, cue.start - 60) : cue.start])
    return (
        _before(context, cue).endswith("(")
        or bool(_DISCUSSION.search(line))
        or (not (has_colon or follows_field) and sections.is_column_heading(context, cue))
    )


def _is_first_under_heading(context: Context, number: Number) -> bool:
    """What comes first under `Predicate Device` is declared, however it is worded."""
    for cue in reversed(context.cues(number.start - sections.SECTION_REACH, number.start)):
        if context.numbers(cue.end, number.start):
            break
        start = context.line(cue.start)[0]
        if cue.kind != "equivalent" and context.text[start] != "|" and _is_title(context, cue):
            return (
                cue.kind != "reference"
                and bool(_LABEL_END.match(context.text, cue.end))
                and not _heads_comparison(context, cue)
                and not sections.changes_topic(context, cue.end, number)
                and not _DISCUSSION.search(context.text, cue.end, number.start)
            )
    return False


def _is_entry(context: Context, number: Number, cue: Cue) -> bool:
    """As opposed to a sentence of its own, or an entry of another list that follows."""
    text = context.text
    first, last = phrases.sentence_around(text, number.start, number.end)
    start, end = context.line(number.start)
    earlier = context.numbers(cue.end, number.start)
    if earlier and sections.starts_another_list(context, cue, earlier[0], number):
        return False
    if sections.is_field(text, number) and not text.startswith("|", start):
        return True
    while start > max(first, cue.end) and re.match(r"[a-z(]|K\d{6}[).]", text[start:]):
        start = context.line(start - 1)[0]  # a wrapped line
    start = max(start, first, cue.end)
    if text.startswith(("Note", "NOTE"), start):
        return False
    lead = re.split("[:|]", text[start : number.start])[-1].lstrip()
    words = (
        lead + text[number.start : min(last, end)] if _SENTENCE.match(lead) or not lead else lead
    )
    if earlier and _ASIDE.search(text, max(start, earlier[-1].end - 6), number.start):
        return False
    if earlier and _SENTENCE.match(lead) and phrases.is_prose(lead):
        # A list may be written in sentences, but a sentence after a list is a remark on it.
        in_sentences = context.is_prose(cue.end, earlier[0].start)
        return in_sentences and not _VERB.search(phrases.CLEARED.sub("", lead))
    return not _VERB.search(phrases.CLEARED.sub("", words))


def _is_stated(context: Context, number: Number, cue: Cue) -> bool:
    """`The predicate is` or `Nova is substantially equivalent to`, and then only names."""
    text = context.text
    first, last = phrases.sentence_around(text, cue.start, cue.end)
    claim = _CLAIM.search(text, max(0, first - 1), min(last, number.start))
    said = claim or (cue.kind in _NAMING and _STATES.match(text, cue.end))
    if not said or (not claim and _ASIDE.search(text, first, cue.start)):
        return False
    if re.search(r"\b(?:from|with|to)\sthe\s(?:\w+\s)?$", text[first : cue.start]) and not claim:
        return False
    start = max(said.end(), cue.end)
    if ":" in text[start - 1 : min(last + 1, number.start)] or number.start > last:
        return _is_entry(context, number, cue)
    names = phrases.CLEARED.sub("", text[start : number.start])
    return not (_VERB.search(names) or _ASIDE.search(text, start, number.start))


def _is_ancestry(context: Context, number: Number, cue: Cue) -> bool:
    """`K1, the predicate of K2`, or `K2, which was equivalent to K1`: another device's list."""
    first, last = phrases.sentence_around(context.text, cue.start, cue.end)
    if re.search(r"(?:\bwhose|\bown|\bits|['’]s)\s$", _before(context, cue)):
        return bool(context.numbers(0, cue.start)) and not _CLAIM.search(context.text, first, last)
    is_past = re.search(r"\bwas\s(?:\w+\s){0,4}?equivalent\sto\b", context.text[first:last])
    of_another = _OF_ANOTHER.match(context.text, cue.end)
    is_earlier = bool(context.numbers(0, first))
    return bool(is_past or of_another) and is_earlier
