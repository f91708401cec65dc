"""How firmly one mention calls its number a predicate."""

import re
from enum import IntEnum

from fda_assets.extraction.citations import sections, table_roles
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context
from fda_assets.extraction.text.identifiers import Number
from fda_assets.extraction.text.phrases import Cue


class Weight(IntEnum):
    PASSING = 0  # near the word, but its sentence or cell is about something else
    ALONG = 1  # called a predicate on the way to another point, as in a comparison
    SAID = 2  # the point of its sentence, tag or column
    LISTED = 3  # an entry under a heading or label


_HISTORY = re.compile(
    r"(?i)[\s,;()\[-]*(?:(?:which|that|and)\s)?(?:(?:was|is|itself)\s)*"
    r"(?:originally|first|initially|formerly|previously|earlier|itself|whose|its\sown|successor"
    r"|supersed|replac|based\son|an?\s(?:modification|update|successor))"
)
_REMARK = re.compile(
    r"(?i)\b(?:same|similar|identical|unlike|like|than|from|per|see|unchanged|differs?|compared"
    r"|(?<!serves\s)(?<!serve\s)(?<!chosen\s)(?<!ed\s)as)"
    r"\s(?:(?:to|as|in|for|with|that|of|the|primary)\s)*$"
)
NAMING = ("predicate", "primary")
_LABEL_END = re.compile(r"(?i)(?:s|\(s\))?(?: [\w()#]+){0,2} ?(?::|\n)")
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
_LINK = re.compile(
    r"\b(?:than|(?<!well\s)as(?!\swell)|from|when|while|but|against|alongside"
    r"|plus|versus|vs|if|via)\b"
)
_MAIN_CLAUSE = re.compile(r",\s(?:the|there|this|it|we)\s[a-z]")
CLAIM = re.compile(
    r"(?i)(?:substantial(?:ly)?\sequ\w+|\balso\sequ\w+|\bSE)\b[^.:]{0,150}?\b(?:to|with)\b"
)
# Whose predicate: "of K123456" or "for the older model", unlike "for this submission".
OF_ANOTHER = re.compile(
    r"(?i)(?:s|\sdevices?)?\s(?:of|for|to|in)\s"
    r"(?!this|our|the\s(?:subject|proposed|current|new|present|candidate))"
)
_EXAMPLE = re.compile(r"(?i)\b(?:such\sas|e\.g\b|examples?\b|for\sinstance)")
_PLAIN_CLAIM = re.compile(r"\b(?:is|are)\sequivalent\sto$")
ARTICLE = re.compile(r"(?i)\b(?:the|our)\s$")
_PLURAL = re.compile(r"(?i)(?<=s)|(?: device)?\(?s\b")
_SUBLABEL = re.compile(r"\n[^\n\d]{3,50}:(?=\n)")
_WITH = re.compile(r"\bwith\s(?:the\s)?(?:following\s)?$")
# A label that no flattened table would have: numbered, ranked, plural, or with a colon.
_FULL_LABEL = re.compile(
    r"(?i)(?:#+|\W*(?:\d+|[IVX]+|[A-Z])[.)]|\W*primary)[\w ]{0,30}predicate"
    r"|\W*(?:legally marketed )?predicate(?:s|(?: devices?)? #?\d| devices| \S+(?: \S+)?:)"
)
# The sentence's subject is a cited device: `Acme (K123456), which was`, or `The predicate had`.
_THEIRS = re.compile(
    r"(?:\d{6}\)?,?\s(?:which\s|that\s)?|^\W*The\s(?:primary\s)?predicate(?:\sdevice)?\s)"
    r"(?:itself\s)?(?:is|was|had|has|cited|used|claimed)\b"
)
_WAS_FOUND = re.compile(r"(?:\sdevice)?\s(?:itself\s)?was\s(?:\w+\s){0,4}?equivalent\sto\b")
_NAME_FIRST = re.compile(
    r"[\s:,]*(?:(?:the|our|as|follows|previously|cleared)\W+)*(?:[^a-z\s]|$|[a-z]+[A-Z])"
)
_NOUN = re.compile(r"(?i)\s(?:to|devices?|products?|predicates?|legally|marketed)\b")


def is_full_label(context: Context, cue: Cue) -> bool:
    return bool(_FULL_LABEL.match(context.text, context.line(cue.start)[0]))


def is_remarked(context: Context, cue: Cue) -> bool:
    """`the same as the predicate`, or `fits with the predicate`, outside a claim of equivalence."""
    first, _ = phrases.sentence_around(context.text, cue.start, cue.end)
    lead = context.text[max(first, cue.start - 150) : cue.start]
    return not CLAIM.search(lead) and bool(_REMARK.search(lead) or _WITH.search(lead))


def is_in_table(context: Context, number: Number, cue: Cue) -> bool:
    lines = (context.line(position)[0] for position in (cue.start, number.start))
    return all(context.text.startswith("|", start) for start in lines)


def weigh(context: Context, number: Number, cue: Cue) -> Weight:
    text = context.text
    if _is_ancestry(context, cue, number):
        return Weight.PASSING
    if cue.start > number.start:
        # A tag, a footnote or "is the predicate".
        return Weight.LISTED if _is_in_section(context, number, cue) else Weight.SAID
    earlier = context.numbers(cue.end, number.start)
    if earlier and _is_history(text[earlier[-1].end : number.start]):
        return Weight.PASSING
    is_label = is_title(context, cue)
    is_example = _EXAMPLE.search(text, max(cue.end, number.start - 60), number.start)
    if is_in_table(context, number, cue) and "|" in text[cue.end : number.start]:
        if "\n" not in text[cue.end : number.start] and is_label:
            return Weight.LISTED  # the row's label
        return Weight.PASSING if table_roles.is_detail(context, number) else Weight.SAID
    if not is_label:
        weight = _in_sentence(context, number, cue)
    elif _is_remark(context, number, cue) or _starts_another_list(context, number, cue):
        weight = Weight.PASSING
    elif is_in_table(context, number, cue) and _heads_comparison(context, cue):
        weight = Weight.SAID  # in the column's heading
    elif _heads_comparison(context, cue) or is_example:
        weight = Weight.ALONG
    else:
        weight = Weight.LISTED if cue.kind in NAMING else Weight.SAID
    return Weight.LISTED if _is_in_section(context, number, cue) else weight


def _starts_another_list(context: Context, number: Number, cue: Cue) -> bool:
    """A label in a list whose first entry needed none."""
    entries = context.numbers(cue.end, number.start)
    if not entries or _SUBLABEL.search(context.text, cue.end, entries[0].start):
        return False
    return any(
        context.numbers(label.end(), context.line(label.end() + 1)[1])
        and not sections.is_field(context.text, number._replace(start=label.end()))
        for label in _SUBLABEL.finditer(context.text, entries[0].end, number.start)
    )


def _is_ancestry(context: Context, cue: Cue, number: Number) -> bool:
    """`K1, the predicate of K2`, or `K2, whose predicate is K1`."""
    text = context.text
    first, last = phrases.sentence_around(text, cue.start, cue.end)
    if re.search(r"(?i)(?:\bwhose|\bown|predicate(?:\sdevice)?['’]s)\s$", lead_up(context, cue)):
        return bool(context.numbers(0, cue.start))
    is_claim = cue.kind == "equivalent" or lead_up(context, cue).endswith(("its ", "their "))
    if is_claim and _THEIRS.search(text[first : cue.start]):
        return True
    if (found := _WAS_FOUND.match(text, cue.end)) and found.end() < number.start <= last:
        return True
    if not (of := OF_ANOTHER.match(text, cue.end)) or cue.kind == "equivalent":
        return False
    owners = context.numbers(of.end(), min(last, of.end() + 60))[:1]
    if not owners or re.search(r":|\b(?:is|are|was|were)\b", text[of.end() : owners[0].start]):
        return False
    return number != owners[0] or bool(context.numbers(first, cue.start))


def _is_in_section(context: Context, number: Number, own: Cue) -> bool:
    """Prose is the declaration where it is all that stands under `Predicate Devices`."""
    for cue in reversed(context.cues(number.start - sections.SECTION_REACH, number.start)):
        if is_title(context, cue):
            is_heading = cue.kind in NAMING and _LABEL_END.match(context.text, cue.end)
            if not is_heading or _heads_comparison(context, cue):
                return False
            is_plural = _PLURAL.match(context.text, cue.end)
            earlier = context.numbers(cue.end, number.start)[:1]
            is_prose = earlier and _VERB.search(context.text, cue.end, earlier[0].start)
            has_room = not earlier or (is_plural and is_prose and not is_remarked(context, own))
            return bool(has_room) and not sections.changes_topic(context, cue.end, number)
    return False


def _heads_comparison(context: Context, cue: Cue) -> bool:
    """`Comparison with the Predicate`, or a column's heading such as `Acme (Predicate)`."""
    if lead_up(context, cue).endswith("("):
        return True
    line = context.text[slice(*context.line(cue.start))].partition(":")[0]
    is_label = is_full_label(context, cue) and ":" in context.text[cue.end : cue.end + 15]
    return bool(phrases.DISCUSSION.search(line)) or (
        not is_label and sections.is_column_heading(context, cue)
    )


def _is_history(gap: str) -> bool:
    """`Acme (K1), first cleared under K2`, but not `and previously cleared Bolt (K2)`."""
    history = _HISTORY.match(gap)
    if not history or re.search(r"\n(?![a-z])", gap[: history.end()]):
        return False
    is_vague = history[0].lower().endswith(("previously", "earlier", "first"))
    return not is_vague or not re.search("[A-Z][a-z]", gap[history.end() :])


def lead_up(context: Context, cue: Cue) -> str:
    """What comes before the cue in its line or cell."""
    start = max(context.line(cue.start)[0], cue.start - 100)
    return context.text[start : cue.start].rpartition("| ")[2]


def is_title(context: Context, cue: Cue) -> bool:
    """A heading or a label, as opposed to a word in a sentence or in a cell's remark."""
    text, head = context.text, lead_up(context, cue)
    rest = text[cue.end : context.line(cue.end)[1]][:100]
    if _REMARK.search(head) or (_SENTENCE.match(head) and _WITH.search(head)):
        return False
    if re.match(r"(?i)(?:s|\(s\))?(?: [\w()#]+){0,2} ?:", rest) and not _VERB.search(head):
        return True
    is_mid_sentence = ARTICLE.search(head) and not head.endswith("of the ")
    if is_mid_sentence and not _LABEL_END.match(text, cue.end):
        return False
    if _SENTENCE.match(head) or _VERB.search(head) or (head + text[cue.start])[0].islower():
        return False
    if text[cue.start : cue.end].lower() == "equivalent" and not _NOUN.match(text, cue.end):
        return False  # an adjective
    return len(head) < 60 and not _VERB.search(re.split(r"[:(]|K\d", rest)[0][:25])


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
    return bool(_VERB.search(phrases.CLEARED.sub("", lead)))


def _in_sentence(context: Context, number: Number, cue: Cue) -> Weight:
    """Only names may stand between the cue and the number, or the sentence has moved on."""
    text = context.text
    first, last = phrases.sentence_around(text, cue.start, cue.end)
    claim = CLAIM.search(text, first, number.start)
    if cue.kind == "equivalent" and not claim:
        is_plain = _PLAIN_CLAIM.search(text, first, cue.end + 3)
        return Weight.ALONG if is_plain else Weight.PASSING
    start = max(cue.end, claim.end()) if claim else cue.end
    is_compared = _REMARK.search(text, max(first, cue.start - 40), cue.start)
    if ":" in text[start : min(last + 1, number.start)] or number.start > last:
        if _is_remark(context, number, cue):
            return Weight.PASSING
        rest, colon, _ = text[start : last + 1].partition(":")
        announces = (colon or not is_compared) and not _MAIN_CLAUSE.search(rest)
        return Weight.SAID if announces else Weight.ALONG
    lead_in = _LEAD_IN.match(text, start, max(start, number.start))
    assert lead_in
    gap = text[lead_in.end() : number.start]
    names = phrases.CLEARED.sub("", gap)
    if cue.kind == "both" or _VERB.search(names) or _LINK.search(names):
        return Weight.ALONG if claim and _EXAMPLE.search(gap) else Weight.PASSING
    is_point = claim or (lead_in["verb"] and not is_compared and _NAME_FIRST.match(gap))
    return Weight.SAID if is_point and not _EXAMPLE.search(gap) else Weight.ALONG
