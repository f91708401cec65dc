"""What running text, labels and lists say about one mention of a number.

Each rule gives a verdict or passes. They are tried from the most specific to the vaguest.
"""

import re
from collections.abc import Sequence

from fda_assets.extraction import wording
from fda_assets.extraction.context import Context, Strength, Verdict, declared
from fda_assets.extraction.documents import PREDICATE, REFERENCE
from fda_assets.extraction.identifiers import Number
from fda_assets.extraction.wording import Cue

# Distances in characters.
SECTION_REACH = 700  # from a heading, or from the last number listed under it
NEAR = 250

_TAG = re.compile(r"(?i)[^\n()|]{0,60}?\)?,?\s?[(\[] ?(?:the )?|\)? ?[-,] ?(?:the )?")
_TAG_END = re.compile(r"(?i)(?: devices?)?(?: ?#?\d)? ?(?:[)\];,.*]|\n|$)")
_SERVES_AS = re.compile(
    r"\b(?:is|are|was|were|serves?|ha(?:s|ve)\sbeen|will\sbe)\s"
    r"(?:(?:\w+\s){0,3}?(?:as\s)?(?:an?|the|our)\s(?:\w+\s)?|(?:\w+\s){0,3})$"
)
_COMPARES = re.compile(r"\b(?:to|than|from|with|in|of|for|same|like)\b")
_NEW_CLAUSE = re.compile(r"[;:]|, (?:and|while|whereas)\b|\band the\b.*\b(?:is|was)\b", re.DOTALL)
_NUMBER_FIELD = re.compile(r"(?i)\W*(?:\w+ )?(?:510|k\W{0,2}(?:n[ou]|#))[^\n]{0,80}$|\| ")
_SUBJECT_COLUMN = re.compile(r"(?i)\b(?:subject|proposed|candidate|new)\sdevice")
_ANNOUNCES = re.compile(r"(?i)following|below|follows")


def judge(context: Context, number: Number) -> Verdict:
    start, end = wording.sentence_around(context.text, number.start, number.end)
    return (
        tagged(context, number, start, end)
        or _under_flattened_heading(context, number)
        or introduced(context, number, start)
        or listed(context, number, start, end)
        or unexplained(context, start, end)
    )


def tagged(context: Context, number: Number, start: int, end: int) -> Verdict | None:
    """`K123456 (reference device)`, or `K123456 serves as the predicate`."""
    cue = next((c for c in context.cues(number.end, end) if c.kind != "equivalent"), None)
    if cue is None:
        return None
    between = context.text[number.end : cue.start]
    line_start, line_end = context.line(number.start)
    others = context.numbers(number.end, cue.start)
    if _TAG_END.match(context.text, cue.end):
        is_row = not context.cues(line_start, number.start) and not context.is_prose(
            line_start, line_end
        )
        ends_row = is_row and 0 <= line_end - cue.end < 12
        if ends_row or (not others and _TAG.fullmatch(between)):
            return declared(Strength.LABEL, cue)
    verb = _SERVES_AS.search(between) if len(between) < NEAR else None
    if not verb or _COMPARES.search(verb[0]):
        return None
    subject = between[: verb.start()]
    has_own_cue = context.cues(start, number.start) and (others or "\n" in subject)
    if has_own_cue or wording.is_prose(subject) or _NEW_CLAUSE.search(subject):
        return None
    return declared(Strength.SENTENCE, cue)


def _under_flattened_heading(context: Context, number: Number) -> Verdict | None:
    """`Predicate Device Reference Device` over `K111111 K222222`: pair them in order."""
    text = context.text
    before = [c for c in context.cues(number.start - 500, number.start) if c.kind != "equivalent"]
    heading = before[-1:]
    for cue in reversed(before[:-1]):
        gap = text[cue.end : heading[0].start]
        if not re.fullmatch(r"(?i)\s?(?:devices?)?\s?(?:#?\d|[A-C])?\s?", gap):
            break
        heading.insert(0, cue)
    if len({cue.kind for cue in heading}) < 2 or ":" in text[heading[-1].end :][:9]:
        return None
    is_one_line = "\n" not in text[heading[0].start : heading[-1].start]
    if not is_one_line and not _is_column_heading(context, heading[0]):
        return None  # a section's heading, then its first label
    row = context.numbers(*context.line(number.start))
    if len(row) != len(heading):
        row = context.numbers(heading[-1].end, heading[-1].end + 400)[: len(heading)]
    if len(row) == len(heading) and number in row:
        return declared(Strength.CLAIM, heading[row.index(number)])
    return Verdict(Strength.HINT) if any(cue.role == REFERENCE for cue in heading) else None


def introduced(context: Context, number: Number, start: int) -> Verdict | None:
    """The nearest cue before the number, in its sentence or as its label."""
    text = context.text
    if not (cues := context.cues(start, number.start)):
        return None
    cue = _most_telling(context, cues)
    if wording.NEW_TOPIC.search(text, cue.end, number.start):
        return None
    line_start = context.line(cue.start)[0]
    is_prose = context.is_prose(line_start, number.start) or text[line_start].islower()
    is_label = not is_prose and cue.start - line_start < 40
    if not is_label and _has_moved_on(context, cue, number):
        return Verdict(Strength.HINT) if cue.role == PREDICATE else None
    if "\n" in text[cue.end : number.start] and _is_heading(context, cue):
        return None
    cue = _primary_only_once(context, cue, number)
    return declared(Strength.LABEL if is_label else Strength.SENTENCE, cue)


def _has_moved_on(context: Context, cue: Cue, number: Number) -> bool:
    """Whether the sentence now speaks of something else. `Kit for use with X` is still a name."""
    aside = wording.ASIDE.search(context.text, cue.end, number.start)
    if aside is None:
        return False
    in_a_name = context.text[cue.end : aside.start()].lower().endswith("for ")
    return bool(context.numbers(cue.end, aside.start())) or not (in_a_name or cue.role == REFERENCE)


def listed(context: Context, number: Number, start: int, end: int) -> Verdict | None:
    """Under a heading, or after a sentence that announces a list."""
    text = context.text
    if (cue := _heading_above(context, number)) is None:
        return None
    heading_start, heading_end = context.line(cue.start)
    heading = text[heading_start:heading_end]
    start = max(start, min(heading_end, number.start))
    is_comparison = wording.DISCUSSION.search(heading) or _is_column_heading(context, cue)
    if is_comparison and not _heads_comparison(context, number, cue):
        return Verdict(Strength.HINT)
    if context.is_prose(start, number.end) and cue.role == PREDICATE:
        is_vague = cue.kind == "equivalent" and "market" not in heading.lower()
        if is_vague or wording.is_prose(heading) or wording.ASIDE.search(text, start, end):
            return Verdict(Strength.HINT)
    cue = _primary_only_once(context, cue, number)
    if is_comparison or cue.kind == "predicate":
        return declared(Strength.CLAIM, cue)
    is_first = not context.numbers(cue.end, number.start) and number.start - cue.end < NEAR
    return declared(Strength.LABEL if is_first else Strength.SENTENCE, cue)


def _heads_comparison(context: Context, number: Number, heading: Cue) -> bool:
    """In a comparison, a number at the top names a device; one further down is a remark."""
    if _is_field(context, number):
        return True
    lead = context.text[max(heading.end, number.start - 100) : number.start]
    is_remark = wording.is_prose(lead) or re.search(r"(?i)\b(?:cleared|see|same)\b", lead)
    return number.start - heading.end < NEAR and not is_remark


def _heading_above(context: Context, number: Number) -> Cue | None:
    reached = number.start
    for earlier in reversed(context.numbers(0, number.start)):
        if reached - earlier.end > SECTION_REACH:
            break
        reached = earlier.start
    cues = context.cues(reached - SECTION_REACH, number.start)
    checked = number.start
    for index, cue in reversed(list(enumerate(cues))):
        for topic in wording.NEW_TOPIC.finditer(context.text, cue.end, checked):
            # Among a predicate's fields, `Description: a glove` opens no new section.
            rest = context.text[topic.end() : context.line(topic.end())[1]]
            if not (re.match(r"[\w ]{0,12}: \w", rest) and _is_field(context, number)):
                return None
        if _opens_list(context, cue):
            return _most_telling(context, cues[: index + 1])
        checked = context.line(cue.start)[1]
    return None


def _opens_list(context: Context, cue: Cue) -> bool:
    text = context.text
    start, end = context.line(cue.start)
    if context.numbers(start, cue.start) and _TAG_END.match(text, cue.end):
        return False  # it tags the number before it
    if text.startswith("|", start) and context.numbers(start, end):
        return text.count("|", start, cue.start) == 1
    if text[cue.start - 1 : cue.start] == "(" and cue.start - start > 1:
        return False  # it tags the number after it
    if _is_heading(context, cue):
        return True
    first, last = wording.sentence_around(text, cue.start, cue.end)
    announces = _ANNOUNCES.search(text, max(first, cue.start - 100), last)
    return bool(announces) or ":" in text[cue.end : min(last + 1, cue.end + 100)]


def _is_heading(context: Context, cue: Cue) -> bool:
    start, end = context.line(cue.start)
    if end - start >= 60 or context.text[start].islower():
        first, _ = wording.sentence_around(context.text, cue.start, cue.end)
        is_label = cue.start - start < 25 and not context.text[start].islower()
        start = start if is_label else max(first, start - 200)
    return not context.is_prose(start, end)


def _is_column_heading(context: Context, cue: Cue) -> bool:
    start, end = max(0, cue.start - 60), cue.end + 40
    return bool(_SUBJECT_COLUMN.search(context.text, start, end)) and not context.is_prose(
        start, end
    )


def _is_field(context: Context, number: Number) -> bool:
    """`510(k) number: K123456`, or a table's cell."""
    return bool(_NUMBER_FIELD.match(context.text, context.line(number.start)[0], number.start))


def _primary_only_once(context: Context, cue: Cue, number: Number) -> Cue:
    """Entries after the first are additional predicates; `K111111/K222222` is one entry."""
    first = context.numbers(cue.end, number.start)[:1]
    is_later = first and re.search(r"[a-z]{4}", context.text[first[0].end : number.start])
    return cue._replace(kind="predicate") if cue.kind == "primary" and is_later else cue


def _most_telling(context: Context, cues: Sequence[Cue]) -> Cue:
    """The last cue, unless it only elaborates one just before it.

    As in `Reference Device: a legally marketed...`, or `Primary Predicate` over `Predicate name:`.
    """
    last = cues[-1]
    for cue in reversed(cues[:-1]):
        if last.start - cue.end > 150 or context.numbers(cue.start, last.start):
            break
        if cue.kind != "equivalent" and last.kind == "equivalent":
            last = cue
        elif cue.kind == "primary" and last.kind == "predicate":
            is_additional = context.text[last.start] in "AaSs"
            return last if is_additional else cue
    return last


def unexplained(context: Context, start: int, end: int) -> Verdict:
    if context.cues(start, end):
        return Verdict(Strength.HINT)
    if wording.ASIDE.search(context.text, start, end):
        return Verdict(Strength.ASIDE)
    alike = wording.LIKENESS.search(context.text, start, end)
    return Verdict(Strength.ALIKE if alike else Strength.NONE)
