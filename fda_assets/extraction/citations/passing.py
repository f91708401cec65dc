"""Whether a mention that reads as a predicate declares one, or only passes by."""

import re
from collections.abc import Iterator
from enum import IntEnum

from fda_assets.extraction.citations import sections, table_roles
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context, Judged, Strength, Verdict
from fda_assets.extraction.text.documents import OTHER, PREDICATE, REFERENCE
from fda_assets.extraction.text.identifiers import Number
from fda_assets.extraction.text.phrases import Cue


class Weight(IntEnum):
    HISTORY = 0  # an earlier clearance of the device just named
    PASSING = 1  # counts only in a summary that offers nothing better
    ADDED = 2  # "also equivalent to", which vouches for the mention before it
    IN_SECTION = 3  # prose under the heading, which counts unless the section has plainer entries
    CLAIMED = 4  # "substantially equivalent to", which counts except in a report of tests
    STATED = 5  # called a predicate along the way, as in a comparison
    DECLARED = 6  # in the list of predicates


_JOINS = re.compile(r"\s?[/,&]?\s?(?:and\s)?")
_HISTORY = re.compile(
    r"(?i)[\s,;()\[-]*(?:(?:which|that|and)\s)?(?:(?:was|is|itself)\s)*"
    r"(?:originally|first|initially|formerly|previously|earlier|itself|whose|its\sown|successor"
    r"|supersed|replac|based\son|an?\s(?:modification|update|successor))"
)
_REMARK = re.compile(
    r"(?i)\b(?:same|similar|identical|unlike|like|than|as|from|per|see|unchanged|differs?|compared)"
    r"\s(?:(?:to|as|in|for|with|that|of|the|primary)\s)*$"
)
_SENTENCE = re.compile(
    rf"{phrases.NUMBERING}(?:- )?(?:The|Th[ie]se?|It|Its|Both|Our|We|As|Like|Unlike|All|In|Note)\b"
)
_STEM = (
    "(?:use|share|offer|run|include|contain|add|adopt|employ|need|require|accept|support|read"
    "|record|take|work|come|remain|show)"
)
# A bare stem needs a subject before it, or "single use" would be a verb.
_VERB = re.compile(
    r"\b(?:is|are|was|were|has|have|had|will|may|be|used|using|utili[sz]\w+|rel(?:y|ies)|supplied"
    rf"|carr(?:y|ies)|appl(?:y|ies)|sold|tested|see|{_STEM}s|(?:(?<=s\s)|(?<=oth\s)){_STEM}"
    rf"|{_STEM}(?=\s(?:the|an?)\b)|(?!(?:device|product|system)s)[a-z]{{3,}}s(?=\s(?:the|an?)\b))\b"
)
# What may stand between the word "predicate" and a device's name without changing the subject.
_LEAD_IN = re.compile(
    r"(?i)(?:s|\(s\))?(?:\s(?:devices?|products?|systems?)(?:\(s\))?)?"
    r"(?P<verb>(?:\s(?:[\w()]+\s){0,8}?|\s)(?:is|are|was|were|includes?)\b)?"
)
_CLEARED = re.compile(
    r"(?i)(?:(?:which|that)\s)?(?:(?:is|are|was|were|has\sbeen|have\sbeen)\s)?(?:\w+ly\s)?"
    r"\b(?:cleared|marketed|manufactured|made|approved|granted|distributed)"
    r"(?:\s(?:by|in|on|under|via|through|as|with|per))?|\bfor\suse\s(?:with|on|in)\b"
)
_LINK = re.compile(r"\b(?:than|as|from|when|while|but|against|alongside|plus|versus|vs|if|via)\b")
_NOT_A_NAME = re.compile(r"['’]s\b|,?\s(?:and|or|with|in|on|to|for|by|of|at)\b")
_CLAIM = re.compile(
    r"(?i)(?:substantial(?:ly)?\sequ\w+|\balso\sequ\w+|\bSE)\b[^.:]{0,150}?\b(?:to|with)\b"
)
_PART = re.compile(
    r"(?i)\b(?:materials?|coatings?|packag\w+|steril\w+|results?|process\w*|methods?|accessor\w+"
    r"|components?|algorithms?|batter(?:y|ies)|shelf|adhesives?|performance\sof)\b"
)
_TESTING = re.compile(r"(?i)perf|test|biocompat|steril|stud")
_NOUN = re.compile(r"(?i)\s(?:to|devices?|products?|predicates?|legally|marketed)\b")


def discount(context: Context, mentions: dict[str, list[Judged]]) -> dict[str, Judged]:
    """Demotes the passing ones among `mentions`, and returns those in the list of predicates."""
    cues = {n: v.cue for found in mentions.values() for n, v in found if v.role == PREDICATE}
    weights: dict[Number, Weight] = {}
    for number, cue in sorted(cues.items()):
        before = context.numbers(number.start - 14, number.start)[-1:]
        is_joined = before and _JOINS.fullmatch(context.text, before[0].end, number.start)
        if is_joined and before[0] in weights and cues[before[0]] == cue:
            weights[number] = weights[before[0]]
        elif cue:
            weights[number] = _weigh(context, number, cue)
    passing = set(_passing(context, weights))
    declared: dict[str, Judged] = {}
    for value, found in mentions.items():
        for index, (number, verdict) in enumerate(found):
            if number in passing:
                is_reference = verdict.cue and verdict.cue.kind == "both"
                found[index] = number, Verdict(Strength.HINT, REFERENCE if is_reference else OTHER)
            elif weights.get(number) == Weight.DECLARED:
                declared.setdefault(value, (number, verdict))
    return declared


def _passing(context: Context, weights: dict[Number, Weight]) -> Iterator[Number]:
    firm = [number for number, weight in weights.items() if weight > Weight.ADDED]
    listed = [number for number in firm if weights[number] == Weight.DECLARED]
    # With no list, the first sentence that names a predicate serves as one.
    first, last = phrases.sentence_around(context.text, *firm[0][:2]) if firm else (0, 0)
    for number, weight in weights.items():
        is_in_first = first <= number.start < last
        if weight == Weight.PASSING:
            is_passing = bool(listed or (firm and not is_in_first))
        elif weight == Weight.IN_SECTION:
            near = context.numbers(number.start - sections.SECTION_REACH, number.start)
            plainer = [other for other in near if weights.get(other, 0) > Weight.IN_SECTION]
            is_passing = bool(plainer) and not _topic(context, plainer[-1].end, number)
        elif weight in (Weight.ADDED, Weight.CLAIMED) and firm and firm[0] < number:
            start = max(firm[0].end, number.start - 2 * sections.SECTION_REACH)
            is_passing = bool(_TESTING.search(_topic(context, start, number)))
        else:
            is_passing = weight == Weight.HISTORY
        if is_passing:
            yield number


def _weigh(context: Context, number: Number, cue: Cue) -> Weight:
    text = context.text
    if cue.start > number.start:
        return Weight.DECLARED  # a tag, a footnote or "is the predicate"
    earlier = context.numbers(cue.end, number.start)
    if earlier and _is_history(text[earlier[-1].end : number.start]):
        return Weight.HISTORY
    lines = (context.line(position)[0] for position in (cue.start, number.start))
    if all(text.startswith("|", start) for start in lines) and "|" in text[cue.end : number.start]:
        if "\n" not in text[cue.end : number.start] and _is_title(context, cue):
            return Weight.DECLARED  # the row's label
        return Weight.PASSING if table_roles.is_detail(context, number) else Weight.STATED
    weight = (_under_title if _is_title(context, cue) else _in_sentence)(context, number, cue)
    if weight == Weight.PASSING and _is_in_section(context, number):
        return Weight.IN_SECTION
    return weight


def _is_in_section(context: Context, number: Number) -> bool:
    """Under `Predicate Devices`, or the first number under `Predicate Device`."""
    for cue in reversed(context.cues(number.start - sections.SECTION_REACH, number.start)):
        if _is_title(context, cue):
            if cue.kind not in ("predicate", "primary") or _heads_comparison(context, cue):
                return False
            is_plural = re.match(r"(?i)(?: device)?\(?s\b", context.text[cue.end : cue.end + 10])
            has_room = is_plural or not context.numbers(cue.end, number.start)
            return bool(has_room) and not sections.changes_topic(context, cue.end, number)
    return False


def _heads_comparison(context: Context, cue: Cue) -> bool:
    line = context.text[slice(*context.line(cue.start))].partition(":")[0]
    return bool(phrases.DISCUSSION.search(line)) or sections.is_column_heading(context, cue)


def _topic(context: Context, start: int, number: Number) -> str:
    """The heading of the last section that begins before the number, if any does."""
    topics = list(phrases.NEW_TOPIC.finditer(context.text, start, number.start))
    if not topics:
        return ""
    is_over = any(_is_title(context, cue) for cue in context.cues(topics[-1].end(), number.start))
    return "another" if is_over else topics[-1][0]


def _is_history(gap: str) -> bool:
    """`Acme (K1), first cleared under K2`, but not `and previously cleared Bolt (K2)`."""
    history = _HISTORY.match(gap)
    if not history or re.search(r"\n(?![a-z])", gap[: history.end()]):
        return False
    is_vague = history[0].lower().endswith(("previously", "earlier", "first"))
    return not is_vague or not re.search("[A-Z][a-z]", gap[history.end() :])


def _head(context: Context, cue: Cue) -> str:
    """What comes before the cue in its line or cell."""
    start = max(context.line(cue.start)[0], cue.start - 100)
    return context.text[start : cue.start].rpartition("| ")[2]


def _is_title(context: Context, cue: Cue) -> bool:
    """A heading or a label, as opposed to a word in a sentence or in a cell's remark."""
    text, head = context.text, _head(context, cue)
    rest = text[cue.end : context.line(cue.end)[1]][:100]
    if _REMARK.search(head):
        return False
    if re.match(r"(?i)(?:s|\(s\))?(?: [\w()#]+){0,2} ?:", rest) and not _VERB.search(head[-40:]):
        return True
    if cue.kind == "equivalent" and re.match(r" (?!to|dev|prod|pred|info)[a-z]", rest):
        return False
    if _SENTENCE.match(head) or _VERB.search(head) or (head + text[cue.start])[0].islower():
        return False
    if text[cue.start : cue.end].lower() == "equivalent" and not _NOUN.match(text, cue.end):
        return False  # an adjective
    return len(head) < 60 and not _VERB.search(re.split(r"[:(]|K\d", rest)[0][:25])


def _under_title(context: Context, number: Number, cue: Cue) -> Weight:
    if _is_remark(context, number, cue):
        return Weight.PASSING
    is_list = cue.kind in ("predicate", "primary") and not _heads_comparison(context, cue)
    return Weight.DECLARED if is_list else Weight.STATED


def _is_remark(context: Context, number: Number, cue: Cue) -> bool:
    """Whether the number stands in a sentence of its own, and not in an entry of the cue's list."""
    text = context.text
    first, last = phrases.sentence_around(text, number.start, number.end)
    start, end = context.line(number.start)
    if sections.is_field(text, number) and not text.startswith("|", start):
        return False
    while start > max(first, cue.end) and re.match(r"[a-z]|\(?K\d{6}[).]", text[start:]):
        start = context.line(start - 1)[0]  # a wrapped line
    start = max(start, first, cue.end)
    if text.startswith(("Note", "NOTE"), start):
        return True
    if (colon := text.rfind(":", start, number.start)) >= 0:
        start = colon + 1
    lead = text[start : number.start].rpartition("|")[2].lstrip()
    if _SENTENCE.match(lead) and _VERB.search(text, start, min(last, end)):
        return True
    return bool(_VERB.search(_CLEARED.sub("", lead)))


def _in_sentence(context: Context, number: Number, cue: Cue) -> Weight:
    text = context.text
    first, last = phrases.sentence_around(text, cue.start, cue.end)
    start, weight = cue.end, Weight.STATED
    claim = _CLAIM.search(text, max(first, cue.start - 15), number.start)
    if cue.kind == "equivalent":
        claim = claim or _CLAIM.search(text, first, cue.start)
        if not claim or _PART.search(text, max(first, claim.start() - 60), claim.start()):
            return Weight.PASSING
        start = max(start, claim.end())
        weight = Weight.ADDED if claim[0].startswith("also") else Weight.CLAIMED
    is_remark = _REMARK.search(text, max(first, cue.start - 40), cue.start)
    colon = text.find(":", start, min(last + 1, number.start))
    if colon >= 0 or number.start > last:
        is_list = not (is_remark and colon < 0) and not _is_remark(context, number, cue)
        return weight if is_list else Weight.PASSING
    lead_in = _LEAD_IN.match(text, start)
    assert lead_in
    is_plural = cue.kind == "equivalent" or re.search(
        r"s\)?(?:\s|$)", text[cue.end - 1 : start + 9]
    )
    gap = text[lead_in.end() : number.start]
    names = _CLEARED.sub("", gap)
    if cue.kind == "both" or _VERB.search(names) or _LINK.search(names):
        return Weight.PASSING
    if cue.kind != "equivalent" and not lead_in["verb"] and _NOT_A_NAME.match(gap):
        return Weight.PASSING  # "the predicate and the Bolt probe (K123456)"
    if context.numbers(start, number.start) and not is_plural and not lead_in["verb"]:
        return Weight.PASSING
    is_cell = not _VERB.search(text, first, cue.start) and not _SENTENCE.match(text, first)
    is_named = gap.rstrip().endswith(("(", ",", "under", "[")) and not (is_cell and is_remark)
    if is_remark and len(gap) > 3 and (lead_in["verb"] or not is_named):
        return Weight.PASSING  # as in the next cell of a flattened table
    opens = _SENTENCE.match(text[first : cue.start].lstrip()) and cue.start - first < 30
    return Weight.DECLARED if lead_in["verb"] and opens and weight == Weight.STATED else weight
