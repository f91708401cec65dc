"""Where a summary declares its predicates. A declaration outranks whatever is said elsewhere.

A number that only other passages call a predicate is left as a hint, which goes to review.
"""

import re
from enum import IntEnum

from fda_assets.extraction.citations import sections, table_roles
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context, Judged, Strength, Verdict
from fda_assets.extraction.text.documents import OTHER, PREDICATE, REFERENCE
from fda_assets.extraction.text.identifiers import Number
from fda_assets.extraction.text.phrases import Cue


class Weight(IntEnum):
    PASSING = 0  # near the word, but its sentence or cell is about something else
    ALONG = 1  # called a predicate on the way to another point, as in a comparison
    SAID = 2  # the point of its sentence, tag or column
    LISTED = 3  # an entry under a heading or label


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
_NAMING = ("predicate", "primary")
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
# Whose predicate: "of K123456" or "for the older model", unlike "for this submission".
_OF_ANOTHER = re.compile(
    r"(?i)(?:s|\sdevices?)?\s(?:of|for|to|in)\s"
    r"(?!this|our|the\s(?:subject|proposed|current|new|present|candidate))"
)
_EXAMPLE = re.compile(r"(?i)\b(?:such\sas|e\.g\b|for\s(?:example|instance))")
_PLAIN_CLAIM = re.compile(r"\b(?:is|are)\sequivalent\sto$")
_ARTICLE = re.compile(r"(?i)\b(?:the|our)\s$")
_PROPER_NAME = re.compile(r"s?(?:\sdevices?)?,?\s(?:the\s)?[A-Z][^().:|]{0,80}\b[A-Z\d][\w-]*\s\(")
_FURTHER = re.compile(r"(?i)\b(?:also|additional|secondary)\b")
_AFTER_PARAGRAPH = re.compile(r"\n[^\n]+[a-z]\.\n+[A-Z][A-Za-z ]{3,40}(?=\n)")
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
_NAME_FIRST = re.compile(
    r"[\s:,]*(?:(?:the|our|as|follows|previously|cleared)\W+)*(?:[^a-z\s]|$|[a-z]+[A-Z])"
)
# A subject that is the device itself: a pronoun, "the subject device" or a trade name.
_ITSELF = re.compile(
    r"(?:\W*(?:(?!Its\b)[A-Z\d]\S*|the|subject|proposed|new|modified|candidate|devices?|system)"
    r"\s){1,12}(?:is|are)\s(?:also\s)?"
)
_NOUN = re.compile(r"(?i)\s(?:to|devices?|products?|predicates?|legally|marketed)\b")


def settle(context: Context, mentions: dict[str, list[Judged]]) -> dict[str, Judged]:
    """Demotes the outranked among `mentions`, and returns those in the declaration."""
    cues = {n: v.cue for found in mentions.values() for n, v in found if v.role == PREDICATE}
    weighed: dict[Number, tuple[Weight, Cue]] = {}
    for number, cue in sorted(cues.items()):
        if (fellow := _joined_to(context, number)) and fellow in weighed and cues[fellow] == cue:
            weighed[number] = weighed[fellow]
        elif cue:
            weighed[number] = _weigh(context, number, cue), cue
    declaration = _declaration(context, weighed)
    values = {number.value for number in declaration}
    values |= {n.value for n, said in weighed.items() if _adds(context, n, *said, values)}
    declared: dict[str, Judged] = {}
    for value, found in mentions.items():
        for index, (number, verdict) in enumerate(found):
            if number not in weighed:
                continue
            weight, cue = weighed[number]
            if value not in values or (weight == Weight.PASSING and number not in declaration):
                role = REFERENCE if cue.kind == "both" else OTHER
                found[index] = number, Verdict(Strength.HINT, role)
            elif number in declaration and weight >= Weight.SAID and cue.kind in _NAMING:
                declared.setdefault(value, (number, verdict))
    return declared


def _joined_to(context: Context, number: Number) -> Number | None:
    """The number before it in `K111111/K222222` or `K111111 and K222222`."""
    before = context.numbers(number.start - 14, number.start)[-1:]
    return next((n for n in before if _JOINS.fullmatch(context.text, n.end, number.start)), None)


def _declaration(context: Context, weighed: dict[Number, tuple[Weight, Cue]]) -> list[Number]:
    """The first of the weightiest mentions, with the rest of its section."""
    best = max((weight for weight, _ in weighed.values()), default=Weight.PASSING)
    if best <= Weight.ALONG:  # nothing is declared, so the best on offer must serve
        offers = {number: cue for number, (weight, cue) in weighed.items() if weight == best}
        headed = {number for number, cue in offers.items() if _is_title(context, cue)}
        return [
            number
            for number, cue in offers.items()
            if not headed or number in headed or not _is_remarked(context, cue)
        ]
    found = [next(n for n, (weight, cue) in weighed.items() if weight == best)]
    if not _is_full_label(context, weighed[found[0]][1]):  # it may be a flattened table's heading
        sentences = (n for n, (w, cue) in weighed.items() if w == Weight.SAID and n < found[0])
        found = [next((n for n in sentences if _declares(context, weighed[n][1])), found[0])]
    for number, (weight, cue) in weighed.items():
        last = found[-1]
        if number > last and weight >= Weight.SAID:
            is_near = number.start - last.end < sections.SECTION_REACH
            if cue == weighed[last][1] or (is_near and not _leaves(context, last, number)):
                found.append(number)
    # An earlier statement speaks of the same list if it names one of them, or "also" follows it.
    values = {number.value for number in found}
    earlier = {n: cue for n, (w, cue) in weighed.items() if n < found[0] and w > Weight.PASSING}
    same = {cue for n, cue in earlier.items() if n.value in values and weighed[n][0] >= best - 1}
    opening = weighed[found[0]][1]
    if earlier and _FURTHER.search(context.text, max(0, opening.start - 25), opening.end):
        same.add(next(reversed(earlier.values())))
    return [*(number for number, cue in earlier.items() if cue in same), *found]


def _leaves(context: Context, last: Number, number: Number) -> bool:
    """Whether another section or a comparison begins between the two."""
    lines = context.text[last.end : number.start].split("\n")[1:]
    return sections.changes_topic(context, last.end, number) or any(
        phrases.DISCUSSION.search(line[:40]) and not phrases.is_prose(line) for line in lines[:-1]
    )


def _adds(context: Context, number: Number, weight: Weight, cue: Cue, declared: set[str]) -> bool:
    """Outside the declaration, only words that are a declaration themselves add a predicate."""
    text = context.text
    if weight == Weight.PASSING or (_OF_ANOTHER.match(text, cue.end) and cue.kind in _NAMING):
        return False
    is_column = _is_in_table(context, number, cue)
    if (
        is_column
        and weight < Weight.LISTED
        and declared.intersection(n.value for n in _column(context, number))
    ):
        return False  # the column is a declared predicate's, and this is a remark on it
    if cue.start < number.start and _is_remarked(context, cue):
        return False
    if _FURTHER.search(text, cue.start, cue.end):
        return True
    fellow = _joined_to(context, number)
    if fellow and fellow.value in declared and not (is_column or _is_title(context, cue)):
        return True  # a sentence gives the two in one breath
    if weight == Weight.ALONG:
        is_named = _PROPER_NAME.fullmatch(text, cue.end, number.start)
        return bool(is_named and _ARTICLE.search(_head(context, cue)))
    if cue.start > number.start:
        return context.is_prose(number.end, cue.start)  # "is a predicate", unlike a column's tag
    if is_column:
        return True
    if weight == Weight.LISTED:
        previous = max([cue.end, *(n.end for n in context.numbers(cue.end, number.start))])
        is_next = text.count("\n", previous, number.start) < 4 or sections.is_field(text, number)
        return is_next and _is_full_label(context, cue)
    return _declares(context, cue)


def _column(context: Context, number: Number) -> list[Number]:
    """The numbers of its cell and of the cells above it."""
    text, (start, end) = context.text, context.line(number.start)
    column = text.count("|", start, number.start) - 1
    rows = [sections.cells(text, start, end), *sections.rows_above(context, start)]
    return [n for row in rows if column < len(row) for n in context.numbers(*row[column])]


def _is_full_label(context: Context, cue: Cue) -> bool:
    return bool(_FULL_LABEL.match(context.text, context.line(cue.start)[0]))


def _declares(context: Context, cue: Cue) -> bool:
    """Whether a sentence names a predicate, or claims equivalence for the device as a whole."""
    if cue.kind in _NAMING:
        return not _OF_ANOTHER.match(context.text, cue.end)
    first, last = phrases.sentence_around(context.text, cue.start, cue.end)
    claim = _CLAIM.search(context.text, first, last)
    if not claim or re.search(r"(?i)\b(?:in|for|regarding)\b", claim[0]):
        return False
    start = max(first, context.line(claim.start())[0])
    return bool(_ITSELF.fullmatch(context.text, start, claim.start()))


def _is_remarked(context: Context, cue: Cue) -> bool:
    """`the same as the predicate`, or `fits with the predicate`, outside a claim of equivalence."""
    first, _ = phrases.sentence_around(context.text, cue.start, cue.end)
    lead = context.text[max(first, cue.start - 150) : cue.start]
    return not _CLAIM.search(lead) and bool(_REMARK.search(lead) or _WITH.search(lead))


def _is_in_table(context: Context, number: Number, cue: Cue) -> bool:
    lines = (context.line(position)[0] for position in (cue.start, number.start))
    return all(context.text.startswith("|", start) for start in lines)


def _weigh(context: Context, number: Number, cue: Cue) -> Weight:
    text = context.text
    if _is_ancestry(context, cue, number):
        return Weight.PASSING
    if cue.start > number.start:
        # A tag, a footnote or "is the predicate".
        return Weight.LISTED if _is_in_section(context, number, cue) else Weight.SAID
    earlier = context.numbers(cue.end, number.start)
    if earlier and _is_history(text[earlier[-1].end : number.start]):
        return Weight.PASSING
    is_title = _is_title(context, cue)
    is_example = _EXAMPLE.search(text, max(cue.end, number.start - 60), number.start)
    if _is_in_table(context, number, cue) and "|" in text[cue.end : number.start]:
        if "\n" not in text[cue.end : number.start] and is_title:
            return Weight.LISTED  # the row's label
        return Weight.PASSING if table_roles.is_detail(context, number) else Weight.SAID
    if not is_title:
        weight = _in_sentence(context, number, cue)
    elif _is_remark(context, number, cue) or _starts_another_list(context, number, cue):
        weight = Weight.PASSING
    elif _is_in_table(context, number, cue) and _heads_comparison(context, cue):
        weight = Weight.SAID  # in the column's heading
    elif _heads_comparison(context, cue) or is_example:
        weight = Weight.ALONG
    else:
        weight = Weight.LISTED if cue.kind in _NAMING else Weight.SAID
    return Weight.LISTED if _is_in_section(context, number, cue) else weight


def _starts_another_list(context: Context, number: Number, cue: Cue) -> bool:
    """A heading after a paragraph, or a label in a list whose first entry needed none."""
    entries = context.numbers(cue.end, number.start)
    if entries and not sections.is_field(context.text, number):
        breaks = _AFTER_PARAGRAPH.finditer(context.text, entries[0].end, number.start)
        if any(_VERB.search(each[0]) and not context.cues(*each.span()) for each in breaks):
            return True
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
    if re.search(r"(?i)(?:\bwhose|\bown|predicate(?:\sdevice)?['’]s)\s$", _head(context, cue)):
        return bool(context.numbers(0, cue.start))
    is_claim = cue.kind == "equivalent" or _head(context, cue).endswith(("its ", "their "))
    if is_claim and _THEIRS.search(text[first : cue.start]):
        return True
    if not (of := _OF_ANOTHER.match(text, cue.end)) or cue.kind == "equivalent":
        return False
    owners = context.numbers(of.end(), min(last, of.end() + 60))[:1]
    if not owners or re.search(r":|\b(?:is|are|was|were)\b", text[of.end() : owners[0].start]):
        return False
    return number != owners[0] or bool(context.numbers(first, cue.start))


def _is_in_section(context: Context, number: Number, own: Cue) -> bool:
    """Prose is the declaration where it is all that stands under `Predicate Devices`."""
    for cue in reversed(context.cues(number.start - sections.SECTION_REACH, number.start)):
        if _is_title(context, cue):
            is_heading = cue.kind in _NAMING and _LABEL_END.match(context.text, cue.end)
            if not is_heading or _heads_comparison(context, cue):
                return False
            is_plural = re.match(r"(?i)(?: device)?\(?s\b", context.text[cue.end : cue.end + 10])
            earlier = context.numbers(cue.end, number.start)[:1]
            is_prose = earlier and _VERB.search(context.text, cue.end, earlier[0].start)
            has_room = not earlier or (is_plural and is_prose and not _is_remarked(context, own))
            return bool(has_room) and not sections.changes_topic(context, cue.end, number)
    return False


def _heads_comparison(context: Context, cue: Cue) -> bool:
    """`Comparison with the Predicate`, or a column's heading such as `Acme (Predicate)`."""
    if _head(context, cue).endswith("("):
        return True
    line = context.text[slice(*context.line(cue.start))].partition(":")[0]
    is_label = _is_full_label(context, cue) and ":" in context.text[cue.end : cue.end + 15]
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


def _head(context: Context, cue: Cue) -> str:
    """What comes before the cue in its line or cell."""
    start = max(context.line(cue.start)[0], cue.start - 100)
    return context.text[start : cue.start].rpartition("| ")[2]


def _is_title(context: Context, cue: Cue) -> bool:
    """A heading or a label, as opposed to a word in a sentence or in a cell's remark."""
    text, head = context.text, _head(context, cue)
    rest = text[cue.end : context.line(cue.end)[1]][:100]
    if _REMARK.search(head) or (_SENTENCE.match(head) and _WITH.search(head)):
        return False
    if re.match(r"(?i)(?:s|\(s\))?(?: [\w()#]+){0,2} ?:", rest) and not _VERB.search(head):
        return True
    if cue.kind == "equivalent" and re.match(r" (?!to|dev|prod|pred|info)[a-z]", rest):
        return False
    is_mid_sentence = _ARTICLE.search(head) and not head.endswith("of the ")
    if is_mid_sentence and text[cue.start].islower() and not _LABEL_END.match(text, cue.end):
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
    return bool(_VERB.search(_CLEARED.sub("", lead)))


def _in_sentence(context: Context, number: Number, cue: Cue) -> Weight:
    """Only names may stand between the cue and the number, or the sentence has moved on."""
    text = context.text
    first, last = phrases.sentence_around(text, cue.start, cue.end)
    claim = _CLAIM.search(text, first, number.start)
    if cue.kind == "equivalent" and not claim:
        is_plain = _PLAIN_CLAIM.search(text, first, cue.end + 3)
        return Weight.ALONG if is_plain else Weight.PASSING
    start = max(cue.end, claim.end()) if claim else cue.end
    is_compared = not claim and _REMARK.search(text, max(first, cue.start - 40), cue.start)
    if ":" in text[start : min(last + 1, number.start)] or number.start > last:
        if _is_remark(context, number, cue):
            return Weight.PASSING
        return Weight.ALONG if is_compared and ":" not in text[start : last + 1] else Weight.SAID
    lead_in = _LEAD_IN.match(text, start, max(start, number.start))
    assert lead_in
    gap = text[lead_in.end() : number.start]
    names = _CLEARED.sub("", gap)
    if cue.kind == "both" or _VERB.search(names) or _LINK.search(names):
        return Weight.ALONG if claim and _EXAMPLE.search(gap) else Weight.PASSING
    if cue.kind != "equivalent" and not lead_in["verb"] and _NOT_A_NAME.match(gap):
        return Weight.PASSING  # "the predicate and the Bolt probe (K123456)"
    is_point = claim or (lead_in["verb"] and not is_compared and _NAME_FIRST.match(gap))
    return Weight.SAID if is_point and not _EXAMPLE.search(gap) else Weight.ALONG
