"""What running text, labels and lists say about one mention of a number.

Each rule gives a judgement or passes. They are tried from the most specific to the vaguest.
"""

import re

from fda_assets.extraction.citations import sections
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context, Judgement, Strength, declared
from fda_assets.extraction.text.documents import PREDICATE, REFERENCE
from fda_assets.extraction.text.identifiers import Number, find_numbers
from fda_assets.extraction.text.phrases import Cue

NEAR = 250  # characters

_TAG = re.compile(r"(?i)[^\n()|]{0,60}?\)?,?\s?[(\[] ?(?:the )?|\)? ?[-,] ?(?:the )?")
_SERVES_AS = re.compile(
    r"\b(?:is|are|was|were|serves?|ha(?:s|ve)\sbeen|will\sbe)\s"
    r"(?:(?:\w+\s){0,3}?(?:as\s)?(?:an?|the|our)\s(?:\w+\s)?|(?:\w+\s){0,3})$"
)
_COMPARES = re.compile(r"\b(?:to|than|from|with|in|of|for|same|like)\b")
_ENDS_SUBJECT = re.compile(r"[;:]|, (?:and|while|whereas)\b|\band the\b.*\b(?:is|was)\b", re.DOTALL)
_PLURAL = re.compile(r"(?:are|were|serve|have)\b")
_UP_TO_OBJECT = re.compile(r"^[^:()]{0,150}?\bto\b")
_TO_A_FEATURE = re.compile(r"\sto\s(?:that|those)\s(?!of\b)")
_INCLUDES = re.compile(r"^(?:\s\w+){0,5}?\s(?:includes?|ha(?:s|ve)\s(?:been|the\s510))\b")
_DEVICE_NAME = re.compile(r"(?i)(?: device)?\n[^:]{1,50}\n")  # under a column's heading
_EMPTY_LABELS = re.compile(r"(?:[^\n:]{0,40}:\n){2,}\Z")
_FOOTNOTE_MARK = re.compile(r"\)? ?([*†‡]+)(?!\w)")


def judge(context: Context, number: Number) -> Judgement:
    start, end = phrases.sentence_around(context.text, number.start, number.end)
    return (
        footnoted(context, number)
        or tagged(context, number, start, end)
        or _first_after_stacked_labels(context, number)
        or _under_flattened_heading(context, number)
        or introduced(context, number, start)
        or listed(context, number, start, end)
        or unexplained(context, start, end)
    )


def footnoted(context: Context, number: Number) -> Judgement | None:
    """`K123456*` above `* Reference device`."""
    if not (mark := _FOOTNOTE_MARK.match(context.text, number.end)):
        return None
    note = context.text.find(f"\n{mark[1]}", number.end, number.end + 2 * sections.SECTION_REACH)
    cues = context.cues(note, context.line(note + 1)[1]) if note > 0 else ()
    return declared(Strength.LABEL, cues[0]) if cues else None


def tagged(context: Context, number: Number, start: int, end: int) -> Judgement | None:
    """`K123456 (reference device)`, or `K123456 serves as the predicate`."""
    cue = next((c for c in context.cues(number.end, end) if c.kind != "equivalent"), None)
    if cue is None:
        return None
    between = context.text[number.end : cue.start]
    line_start, line_end = context.line(number.start)
    others = context.numbers(number.end, cue.start)
    if sections.TAG_END.match(context.text, cue.end):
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
    if _PLURAL.match(verb[0]) and not context.is_prose(start, number.start):
        subject = subject.replace(", and", "")  # it joins the subjects, since no clause came before
    is_entry = line_end - line_start < sections.SHORT_LINE and "\n" in subject
    has_own_cue = context.cues(max(start, line_start), number.start) and (others or "\n" in subject)
    if is_entry or has_own_cue or phrases.is_prose(subject) or _ENDS_SUBJECT.search(subject):
        return None
    return declared(Strength.SENTENCE, cue)


def _first_after_stacked_labels(context: Context, number: Number) -> Judgement | None:
    """`Predicate:` over `Reference:`, then their values: the first number is the predicate."""
    cues = context.cues(number.start - NEAR, number.start)[-2:]
    if [cue.role for cue in cues] != [PREDICATE, REFERENCE]:
        return None
    is_stacked = _EMPTY_LABELS.match(context.text, cues[0].end, context.line(cues[1].start)[1] + 1)
    if not is_stacked or context.numbers(cues[0].end, number.start):
        return None
    is_lead_in = context.is_prose(*context.line(cues[0].start)) or cues[0].kind == "both"
    return None if is_lead_in else declared(Strength.LABEL, cues[0])


def _under_flattened_heading(context: Context, number: Number) -> Judgement | None:
    """`Predicate Device Reference Device` over `K111111 K222222`: pair them in order."""
    text = context.text
    before = [c for c in context.cues(number.start - 500, number.start) if c.kind != "equivalent"]
    heading = before[-1:]
    row = context.numbers(*context.line(number.start))
    for cue in reversed(before[:-1]):
        gap = text[cue.end : heading[0].start]
        is_name = len(row) > 1 and _DEVICE_NAME.fullmatch(gap) and not find_numbers(gap)
        if not is_name and not re.fullmatch(r"(?i)\s?(?:devices?)?\s?(?:#?\d|[A-C])?\s?", gap):
            break
        heading.insert(0, cue)
    last_line = [cue for cue in heading if "\n" not in text[cue.start : heading[-1].start]]
    heading = last_line if len(last_line) > 1 else heading
    if len({cue.kind for cue in heading}) < 2 or ":" in text[heading[-1].end :][:9]:
        return None
    is_one_line = "\n" not in text[heading[0].start : heading[-1].start]
    if not is_one_line and not sections.is_column_heading(context, heading[0]):
        return None  # a section's heading, then its first label
    if len(row) != len(heading):
        row = context.numbers(heading[-1].end, heading[-1].end + 400)[: len(heading)]
    if len(row) == len(heading) and number in row:
        return declared(Strength.CLAIM, heading[row.index(number)])
    return Judgement(Strength.HINT) if any(cue.role == REFERENCE for cue in heading) else None


def introduced(context: Context, number: Number, start: int) -> Judgement | None:
    """The nearest cue before the number, in its sentence or as its label."""
    text = context.text
    if not (cues := context.cues(start, number.start)):
        return None
    cue = sections.most_telling(context, cues)
    if sections.changes_topic(context, cue.end, number):
        return None
    line_start = context.line(cue.start)[0]
    is_prose = context.is_prose(line_start, number.start) or text[line_start].islower()
    is_label = not is_prose and cue.start - line_start < 40
    if not is_label and _has_moved_on(context, cue, number):
        return None
    if "\n" in text[cue.end : number.start] and sections.is_heading(context, cue):
        return None
    if cue.kind == "both" and _is_the_reference(context, cue, number):
        return declared(Strength.SENTENCE, cue._replace(kind="reference"))
    cue = _primary_only_once(context, cue, number)
    return declared(Strength.LABEL if is_label else Strength.SENTENCE, cue)


def _is_the_reference(context: Context, cue: Cue, number: Number) -> bool:
    """`the predicate and reference device (K123456)`: a lone number goes with the nearer word."""
    end = phrases.sentence_around(context.text, number.start, number.end)[1]
    return (
        context.text[cue.start : cue.end].endswith("device")
        and context.text[cue.start].islower()
        and ":" not in context.text[cue.end : number.start]
        and len(context.numbers(cue.end, end)) == 1
    )


def _has_moved_on(context: Context, cue: Cue, number: Number) -> bool:
    """Whether the sentence now speaks of something else. `Kit for use with X` is still a name."""
    between = context.text[cue.end : number.start]
    if cue.kind == "equivalent" and _TO_A_FEATURE.match(between):
        return True
    lead_in = _UP_TO_OBJECT if cue.kind == "equivalent" else _INCLUDES
    between = lead_in.sub("", between, count=1)
    aside = phrases.ASIDE.search(between)
    if aside and find_numbers(between[: aside.start()]):
        return True
    is_aside = aside and not between[: aside.start()].lower().endswith("for ")
    return cue.role == PREDICATE and bool(is_aside or phrases.NEW_CLAUSE.search(between))


def listed(context: Context, number: Number, start: int, end: int) -> Judgement | None:
    """Under a heading, or after a sentence that announces a list."""
    text = context.text
    if (cue := sections.heading_above(context, number)) is None:
        return None
    heading_start, heading_end = context.line(cue.start)
    heading = text[heading_start:heading_end]
    line_start, line_end = context.line(number.start)
    start = max(start, cue.end if heading_start == line_start else heading_end)
    is_sentence = text[start : start + 10].lstrip().startswith(("The ", "This ", "It "))
    if not is_sentence and not text[line_start].islower() and context.numbers(start, line_start):
        start, end = line_start, line_end  # an entry of a list
    is_comparison = phrases.DISCUSSION.search(heading) or sections.is_column_heading(context, cue)
    if is_comparison and not _heads_comparison(context, number, cue):
        return Judgement(Strength.HINT)
    is_vague = cue.kind == "equivalent" and "market" not in heading.lower()
    entry = text[start : min(end, line_end) if is_vague else number.end]
    if phrases.is_prose(phrases.CLEARED.sub("", entry)) and cue.role == PREDICATE:
        is_afterword = context.numbers(cue.end, start) and phrases.NEW_CLAUSE.search(
            text, start, number.start
        )
        is_aside = is_afterword or phrases.ASIDE.search(text, start, end)
        if is_vague or is_aside or phrases.is_prose(heading):
            return Judgement(Strength.HINT)
    cue = _primary_only_once(context, cue, number)
    if is_comparison or cue.kind == "predicate":
        return declared(Strength.CLAIM, cue)
    is_first = not context.numbers(cue.end, number.start) and number.start - cue.end < NEAR
    return declared(Strength.LABEL if is_first else Strength.SENTENCE, cue)


def _heads_comparison(context: Context, number: Number, heading: Cue) -> bool:
    """In a comparison, a number at the top names a device; one further down is a remark."""
    if sections.is_field(context.text, number):
        return True
    if context.is_prose(*context.line(heading.start)):
        return False  # a sentence announces the table without saying whose column is whose
    lead = context.text[max(heading.end, number.start - 100) : number.start]
    is_remark = phrases.is_prose(lead) or re.search(r"(?i)\b(?:cleared|see|same)\b", lead)
    return number.start - heading.end < NEAR and not is_remark


def _primary_only_once(context: Context, cue: Cue, number: Number) -> Cue:
    """Entries after the first are additional predicates; `K111111/K222222` is one entry."""
    first = context.numbers(cue.end, number.start)[:1]
    is_later = first and re.search(r"[a-z]{4}", context.text[first[0].end : number.start])
    return cue._replace(kind="predicate") if cue.kind == "primary" and is_later else cue


def unexplained(context: Context, start: int, end: int) -> Judgement:
    if context.cues(start, end):
        return Judgement(Strength.HINT)
    if phrases.ASIDE.search(context.text, start, end):
        return Judgement(Strength.ASIDE)
    alike = phrases.LIKENESS.search(context.text, start, end)
    return Judgement(Strength.ALIKE if alike else Strength.NONE)
