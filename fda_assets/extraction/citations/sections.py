"""Which heading, or which rows of a table, a number stands under."""

import re
from collections.abc import Sequence

from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context
from fda_assets.extraction.text.identifiers import Number
from fda_assets.extraction.text.phrases import Cue

MAX_ROWS = 80
Span = tuple[int, int]

# In characters.
SECTION_REACH = 700  # from a heading, or from the last number listed under it
SHORT_LINE = 60  # too short to have wrapped

TAG_END = re.compile(r"(?i)(?: devices?)?(?: ?#?\d)? ?(?:[)\];,.*]|\n|$)")
_NUMBER_FIELD = re.compile(r"(?i)\W*(?:\w+ )?(?:510|k\W{0,2}(?:n[ou]|#))[^\n]{0,80}$|\| ")
_SUBJECT_COLUMN = re.compile(r"(?i)\b(?:subject|proposed|candidate|new)\sdevice")
_PLAIN_LEAD = re.compile(
    rf"(?i){phrases.NUMBERING}(?:(?:for|list|of|previously|cleared|optional|other|device|system) )*"
)
_SUBLABEL = re.compile(r"\n[^\n\d]{3,50}:(?=\n)")
_ANNOUNCES = re.compile(r"(?i)following|below|follows")


def heading_above(context: Context, number: Number) -> Cue | None:
    reached = number.start
    for earlier in reversed(context.numbers(0, number.start)):
        if reached - earlier.end > SECTION_REACH:
            break
        reached = earlier.start
    cues = context.cues(reached - SECTION_REACH, number.start)
    for index, cue in reversed(list(enumerate(cues))):
        if opens_list(context, cue):
            is_over = changes_topic(context, cue.end, number)
            return None if is_over else most_telling(context, cues[: index + 1])
    return None


def changes_topic(context: Context, start: int, number: Number) -> bool:
    """Whether another section begins before the number."""
    for topic in phrases.NEW_TOPIC.finditer(context.text, start, number.start):
        end = context.line(topic.end())[1]
        rest = context.text[topic.end() : end]
        # "Performance Knee (K123456)", and "Description: a glove" among a predicate's fields.
        is_entry = context.numbers(topic.end(), end) and ":" not in topic[0] + rest[:40]
        among_fields = re.match(r"[\w ]{0,12}: \w", rest) and is_field(context.text, number)
        if not among_fields and (not is_entry or phrases.is_prose(rest)):
            return True
    return _heads_other_devices(context, start, number) or any(
        _announces_parts(context, aside.start())
        for aside in phrases.ASIDE.finditer(context.text, start, number.start)
    )


def _heads_other_devices(context: Context, start: int, number: Number) -> bool:
    """`Earlier submissions:` after the predicates. Before the first, it is one of its fields."""
    if not (listed := context.numbers(start, number.start)):
        return False
    text = context.text
    for words in phrases.OTHER_DEVICES.finditer(text, listed[0].end, number.start):
        first, last = context.line(words.start())
        label = re.split(r":|(?<=\w) \|", text[first:last])[0]
        end = first + len(label)
        if words.end() > end or context.cues(first, end) or context.numbers(first, end):
            continue
        if words["parts"] and not _PLAIN_LEAD.fullmatch(text, first, words.start()):
            continue  # "Tibial Components" is the name of the next predicate
        is_bare = len(label) - len(words[0]) < 14 and not is_field(text, number)
        if text.startswith(":", end) or label.startswith("#") or is_bare:
            return True
    return False


def starts_another_list(context: Context, cue: Cue, first: Number, number: Number) -> bool:
    """A label, such as `Mating heads:`, in a list whose first entry needed none."""
    return not _SUBLABEL.search(context.text, cue.end, first.start) and any(
        context.numbers(label.end(), context.line(label.end() + 1)[1])
        and not is_field(context.text, number._replace(start=label.end()))
        for label in _SUBLABEL.finditer(context.text, first.end, number.start)
    )


def _announces_parts(context: Context, position: int) -> bool:
    """`It is used with these heads:` begins a list of its own."""
    first, _ = phrases.sentence_around(context.text, position, position)
    end = context.line(position)[1]
    return context.text.endswith(":", first, end) and not context.cues(first, end)


def opens_list(context: Context, cue: Cue) -> bool:
    text = context.text
    start, end = context.line(cue.start)
    if context.numbers(start, cue.start) and TAG_END.match(text, cue.end):
        return False  # it tags the number before it
    if text.startswith("|", start) and context.numbers(start, end):
        return text.count("|", start, cue.start) == 1
    if text[cue.start - 1 : cue.start] == "(" and cue.start - start > 1:
        return False  # it tags the number after it
    if is_heading(context, cue):
        return True
    first, last = phrases.sentence_around(text, cue.start, cue.end)
    announces = _ANNOUNCES.search(text, max(first, cue.start - 100), last)
    return bool(announces) or ":" in text[cue.end : min(last + 1, cue.end + 100)]


def is_heading(context: Context, cue: Cue) -> bool:
    start, end = context.line(cue.start)
    if end - start >= SHORT_LINE or context.text[start].islower():
        first, _ = phrases.sentence_around(context.text, cue.start, cue.end)
        is_label = cue.start - start < 25 and not context.text[start].islower()
        start = start if is_label else max(first, start - 200)
    return not context.is_prose(start, end)


def is_column_heading(context: Context, cue: Cue) -> bool:
    start, end = max(0, cue.start - 60), cue.end + 40
    return bool(_SUBJECT_COLUMN.search(context.text, start, end)) and not context.is_prose(
        start, end
    )


def is_field(text: str, number: Number) -> bool:
    """`510(k) number: K123456`, or a table's cell."""
    return bool(_NUMBER_FIELD.match(text, phrases.line_around(text, number.start)[0], number.start))


def most_telling(context: Context, cues: Sequence[Cue]) -> Cue:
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


def rows_above(context: Context, start: int) -> list[list[Span]]:
    """The table's earlier rows, nearest first."""
    rows: list[list[Span]] = []
    while start > 0 and len(rows) < MAX_ROWS:
        start, end = context.line(start - 1)
        if not context.text.startswith("|", start):
            break
        rows.append(cells(context.text, start, end))
    return rows


def cells(text: str, start: int, end: int) -> list[Span]:
    bars = [start + match.start() for match in re.finditer(r"\|", text[start:end])]
    return [(left + 1, right) for left, right in zip(bars, [*bars[1:], end], strict=True)]
