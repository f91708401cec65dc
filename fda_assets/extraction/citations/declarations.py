"""Where a summary declares its predicates. A declaration outranks whatever is said elsewhere.

A number that only other passages call a predicate is left as a hint, which goes to review.
"""

import re

from fda_assets.extraction.citations import sections, weights
from fda_assets.extraction.citations.weights import Weight
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context, Judged, Judgement, Strength
from fda_assets.extraction.text.documents import OTHER, PREDICATE, REFERENCE
from fda_assets.extraction.text.identifiers import Number
from fda_assets.extraction.text.phrases import Cue

_JOINS = re.compile(r"\s?[/,&]?\s?(?:and\s)?")
_PROPER_NAME = re.compile(r"s?(?:\sdevices?)?,?\s(?:the\s)?[A-Z][^().:|]{0,80}\b[A-Z\d][\w-]*\s\(")
_FURTHER = re.compile(r"(?i)\b(?:also|additional|secondary)\b")
# A subject that is the device itself: a pronoun, "the subject device" or a trade name.
_ITSELF = re.compile(
    r"(?:\W*(?:(?!Its\b)[A-Z\d]\S*|the|subject|proposed|new|modified|candidate|devices?|system)"
    r"\s){1,12}(?:is|are)\s(?:also\s)?"
)


def settle(context: Context, mentions: dict[str, list[Judged]]) -> dict[str, Judged]:
    """Demotes the outranked among `mentions`, and returns those in the declaration."""
    cues = {n: v.cue for found in mentions.values() for n, v in found if v.role == PREDICATE}
    weighed: dict[Number, tuple[Weight, Cue]] = {}
    for number, cue in sorted(cues.items()):
        if (fellow := _joined_to(context, number)) and fellow in weighed and cues[fellow] == cue:
            weighed[number] = weighed[fellow]
        elif cue:
            weighed[number] = weights.weigh(context, number, cue), cue
    declaration = _declaration(context, weighed)
    values = {number.value for number in declaration}
    added = [n for n, said in weighed.items() if _adds(context, n, *said, values)]
    stated = values | {
        n.value
        for n in added
        if weighed[n][0] > Weight.ALONG or _is_further(context, weighed[n][1])
    }
    values |= {number.value for number in added}
    declared: dict[str, Judged] = {}
    for value, found in mentions.items():
        for index, (number, verdict) in enumerate(found):
            if number not in weighed:
                continue
            weight, cue = weighed[number]
            if value not in values or (weight == Weight.PASSING and number not in declaration):
                role = REFERENCE if cue.kind == "both" else OTHER
                found[index] = number, Judgement(Strength.HINT, role)
            elif value not in stated:  # counted, but for a person to confirm
                found[index] = number, verdict._replace(strength=Strength.HINT)
            elif number in declaration and weight >= Weight.SAID and cue.kind in weights.NAMING:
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
        headed = {number for number, cue in offers.items() if weights.is_title(context, cue)}
        return [
            number
            for number, cue in offers.items()
            if not headed or number in headed or not weights.is_remarked(context, cue)
        ]
    found = [next(n for n, (weight, cue) in weighed.items() if weight == best)]
    # A lesser label may be a flattened table's heading.
    if not weights.is_full_label(context, weighed[found[0]][1]):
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
    if weight == Weight.PASSING or (
        weights.OF_ANOTHER.match(text, cue.end) and cue.kind in weights.NAMING
    ):
        return False
    is_column = weights.is_in_table(context, number, cue)
    if (
        is_column
        and weight < Weight.LISTED
        and declared.intersection(n.value for n in _column(context, number))
    ):
        return False  # the column is a declared predicate's, and this is a remark on it
    if cue.start < number.start and weights.is_remarked(context, cue):
        return False
    if _is_further(context, cue):
        return True
    fellow = _joined_to(context, number)
    if fellow and fellow.value in declared and not (is_column or weights.is_title(context, cue)):
        return True  # a sentence gives the two in one breath
    if weight == Weight.ALONG:
        is_named = _PROPER_NAME.fullmatch(text, cue.end, number.start)
        return bool(is_named and weights.ARTICLE.search(weights.lead_up(context, cue)))
    if cue.start > number.start:
        return context.is_prose(number.end, cue.start)  # "is a predicate", unlike a column's tag
    if is_column:
        return True
    if weight == Weight.LISTED:
        previous = max([cue.end, *(n.end for n in context.numbers(cue.end, number.start))])
        is_next = text.count("\n", previous, number.start) < 4 or sections.is_field(text, number)
        return is_next and weights.is_full_label(context, cue)
    return _declares(context, cue)


def _is_further(context: Context, cue: Cue) -> bool:
    return bool(_FURTHER.search(context.text, cue.start, cue.end))


def _column(context: Context, number: Number) -> list[Number]:
    """The numbers of its cell and of the cells above it."""
    text, (start, end) = context.text, context.line(number.start)
    column = text.count("|", start, number.start) - 1
    rows = [sections.cells(text, start, end), *sections.rows_above(context, start)]
    return [n for row in rows if column < len(row) for n in context.numbers(*row[column])]


def _declares(context: Context, cue: Cue) -> bool:
    """Whether a sentence names a predicate, or claims equivalence for the device as a whole."""
    if cue.kind in weights.NAMING:
        return not weights.OF_ANOTHER.match(context.text, cue.end)
    first, last = phrases.sentence_around(context.text, cue.start, cue.end)
    claim = weights.CLAIM.search(context.text, first, last)
    if not claim or re.search(r"(?i)\b(?:in|for|regarding)\b", claim[0]):
        return False
    start = max(first, context.line(claim.start())[0])
    return bool(_ITSELF.fullmatch(context.text, start, claim.start()))
