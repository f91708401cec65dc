"""Which passages of a summary describe other devices than its own."""

import re
from bisect import bisect_right
from collections.abc import Iterator

from fda_assets.extraction.citations import sections
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context
from fda_assets.extraction.text.phrases import Cue

SUBJECT = re.compile(
    r"(?i)\b(?:subject|proposed|candidate|new|modified|submitted|this|our)"
    r"\s?(?:devices?|products?|submission)\b|^\W*(?:subject|proposed|candidate)\W*$"
)
_OWN_HEADING = re.compile(
    rf"(?im)^{phrases.NUMBERING}(?-i:(?=[A-Z]))(?:[\w ]{{0,25}} of (?:the )?)?"
    r"(?:(?:subject|proposed|candidate|new|modified) (?:device|product)"
    r"|regulatory information|(?:510\W{0,2}k\W{0,2})?(?:submitter|applicant)(?: information)?$)"
)
_NUMBERED = re.compile(r"(?m)^[# ]*(\d{1,2}(?:\.\d+)+\.?|(?:\d{1,2}|[IVX]{1,4}|[A-Z])[.)]) (?=\w)")
_NO_HEADING = re.compile(r"(?i)\.\s?\.|summary")  # a table of contents, or the title


class Passages:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._turns = sorted(_turns(context))

    def opening(self, position: int) -> int | None:
        """Where the passage on other devices began, if the position lies in one."""
        index = bisect_right(self._turns, (position, True))
        return self._turns[index - 1][0] if index and self._turns[index - 1][1] else None

    def is_own(self, position: int) -> bool:
        context = self.context
        start = context.line(position)[0]
        if context.text.startswith("|", start):
            if (verdict := self._in_table(start, position)) is not None:
                return verdict
        else:
            first, _ = phrases.sentence_around(context.text, position, position)
            start = first if context.text[start].islower() else max(first, start)
        cues = [cue for cue in context.cues(start, position) if cue.kind != "equivalent"]
        others = [cue.end for cue in cues] + [n.end for n in context.numbers(start, position)]
        if SUBJECT.search(context.text[max(others, default=start) : position]):
            return True
        return not others and self.opening(position) is None

    def _in_table(self, start: int, position: int) -> bool | None:
        """By the row's first cell, else by the column's heading."""
        context = self.context
        column = context.text.count("|", start, position) - 1
        rows = sections.rows_above(context, start)
        first = sections.cells(context.text, *context.line(start))[0]
        for span in (first, *(row[column] for row in rows[::-1][:3] if 0 < column < len(row))):
            if SUBJECT.search(context.text[slice(*span)]):
                return True
            if context.cues(*span) or context.numbers(*span):
                return False
        # Columns that are headed by names: the one without a number is the subject's.
        headings = rows[-1][1:-1] if rows and not context.numbers(*context.line(start)) else []
        plain = [
            span for span in headings if not context.cues(*span) and not context.numbers(*span)
        ]
        return True if column and len(plain) == 1 < len(headings) else None


def _turns(context: Context) -> Iterator[tuple[int, bool]]:
    """Each place where the subject changes, and whether it turns to other devices."""
    text = context.text
    for cue in context.cues(0, len(text)):
        if _turns_to_others(context, cue):
            yield cue.start, True
            start = context.line(cue.start)[0]
            if (numbered := _NUMBERED.match(text, start)) and (end := _next(text, numbered)):
                yield end, False
    for heading in _OWN_HEADING.finditer(text):
        if not context.cues(*context.line(heading.start())):
            yield heading.start(), False
    for topic in phrases.NEW_TOPIC.finditer(text):
        line = text[slice(*context.line(topic.start()))]
        is_field = line.startswith("|") or re.match(r"(?i)description: \w|re:", line)
        if not is_field and not phrases.DISCUSSION.search(line[:60]):
            yield topic.start(), False


def _turns_to_others(context: Context, cue: Cue) -> bool:
    start, end = context.line(cue.start)
    line = context.text[start : min(end, start + 300)]
    if _NO_HEADING.search(line[:100]) or phrases.FDA_LETTER.search(line):
        return False
    if cue.kind == "equivalent" and not re.match(r"\s(?:to|with)\b", context.text[cue.end :][:6]):
        is_label = cue.start - start < 45 and (len(line) < 80 or ":" in line[:80])
        return is_label and not line[0].islower() and not line.endswith(".")
    return sections.opens_list(context, cue)


def _next(text: str, heading: re.Match[str]) -> int | None:
    """The next heading in the same numbering: `5.` after `4.`, and not the `1.` of a list."""
    style = _style(heading[1])
    for later in _NUMBERED.finditer(text, heading.end(), heading.end() + 4000):
        if _style(later[1]) == style and (len(later[1]), later[1]) > (len(heading[1]), heading[1]):
            return later.start()
    return None


def _style(numbering: str) -> str:
    return re.sub("[A-Z]+", "A", re.sub(r"\d+", "1", numbering))
