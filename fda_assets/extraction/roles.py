"""What one mention of a number says about the device: predicate, reference or neither."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from fda_assets.extraction import wording
from fda_assets.extraction.documents import OTHER, PREDICATE, REFERENCE
from fda_assets.extraction.identifiers import Number
from fda_assets.extraction.wording import Cue

SECTION_REACH = 700  # characters from a heading, or from the last number listed under it
MAX_TABLE_ROWS = 80

_TAG = re.compile(r"(?i)[^\n()|]{0,60}?\)?,? ?[(\[] ?(?:the )?|\)? ?[-,] ?(?:the )?")
_TAG_END = re.compile(r"(?i)(?: devices?)?(?: ?#?\d)? ?(?:[)\];,.]|\n|$)")
_SERVES_AS = re.compile(
    r"(?i)(?:\b(?:is|are|was|were|as)\s(?:\w+\s){0,3}?(?:an?|the|our)?\s?(?:\w+\s)?"
    r"|\b(?:used|included|serves?|cited|listed|added|identified|chosen|selected)\s)$"
)
_COMPARES = re.compile(r"(?i)\b(?:to|than|from|with|in|of|for|same|like)\b[^.]{0,25}$")
_IDENTIFYING_ROW = re.compile(
    r"(?i)510|\bk\W{0,2}(?:n[ou]|#)|name|number|clearance|submission|^\W*(?:device|product|model)?\W*$"
)
_NEW_DEVICE = re.compile(r"(?i)\b(?:subject|proposed|candidate|new|modified)\b")


class Strength(IntEnum):
    ASIDE = 0  # a component, an instrument, a test
    NONE = 1
    HINT = 2  # a predicate only if the document names no other
    CLAIM = 3  # "substantially equivalent to", or listed under a heading
    SENTENCE = 4
    LABEL = 5


class Verdict(NamedTuple):
    strength: Strength
    role: str = OTHER
    is_primary: bool = False


def _verdict(strength: Strength, cue: Cue) -> Verdict:
    if cue.kind in ("equivalent", "both"):
        strength = min(strength, Strength.CLAIM)
    return Verdict(strength, cue.role, cue.kind == "primary")


class Context:
    """A document's text, with the numbers that it cites and the cues to their roles."""

    def __init__(self, text: str, numbers: Sequence[Number]) -> None:
        self.text = text
        self.numbers = numbers
        self.cues = wording.find_cues(text)

    def judge(self, number: Number) -> Verdict:
        start, end = wording.line_around(self.text, number.start)
        if self.text.startswith("|", start):
            return self._in_table(number, start, end)
        sentence = wording.sentence_around(self.text, number.start, number.end)
        return (
            self._tagged(number, sentence[1])
            or self._under_flattened_heading(number)
            or self._introduced(number, sentence[0])
            or self._listed(number, *sentence)
            or self._unexplained(*sentence)
        )

    def _cues(self, start: int, end: int) -> list[Cue]:
        return self.cues[bisect_left(self.cues, (start,)) : bisect_left(self.cues, (end,))]

    def _numbers(self, start: int, end: int) -> Sequence[Number]:
        numbers = self.numbers
        return numbers[bisect_left(numbers, (start,)) : bisect_left(numbers, (end,))]

    def _tagged(self, number: Number, limit: int) -> Verdict | None:
        """`K123456 (reference device)`, or `K123456 serves as the predicate`."""
        cue = next((c for c in self._cues(number.end, limit) if c.kind != "equivalent"), None)
        if cue is None:
            return None
        between = self.text[number.end : cue.start]
        line_start, line_end = wording.line_around(self.text, number.start)
        alone = not self._numbers(number.end, cue.start)
        if alone and _TAG_END.match(self.text, cue.end):
            ends_row = line_end - cue.end < 12 and cue.start < line_end
            unlabelled = not self._cues(line_start, number.start)
            if _TAG.fullmatch(between) or (
                ends_row and unlabelled and not wording.is_prose(self.text[line_start:line_end])
            ):
                return _verdict(Strength.LABEL, cue)
        serves = _SERVES_AS.search(between[-60:]) and not _COMPARES.search(between[-30:])
        follows_clause = wording.is_prose(between) and not alone
        on_label_line = self._cues(line_start, number.start) and "\n" in between
        if serves and len(between) < 200 and not follows_clause and not on_label_line:
            starts_afresh = re.search(r"\n(?:The|This|A|An)\b|, and\b|;", between)
            return None if starts_afresh else _verdict(Strength.SENTENCE, cue)
        return None

    def _under_flattened_heading(self, number: Number) -> Verdict | None:
        """`Predicate Device Reference Device` over `K111111 K222222`: pair them in order."""
        before = [c for c in self._cues(number.start - 500, number.start) if c.kind != "equivalent"]
        heading = before[-1:]
        for cue in reversed(before[:-1]):
            gap = self.text[cue.end : heading[0].start]
            if not re.fullmatch(r"(?i)\s?(?:devices?)?\s?(?:#?\d|[A-C])?\s?", gap):
                break
            heading.insert(0, cue)
        if len({cue.kind for cue in heading}) < 2 or self.text[heading[-1].end :][:9].count(":"):
            return None
        row = self._numbers(*wording.line_around(self.text, number.start))
        if len(row) == len(heading):
            return _verdict(Strength.SENTENCE, heading[row.index(number)])
        is_one_line = "\n" not in self.text[heading[0].start : heading[-1].start]
        return Verdict(Strength.CLAIM, PREDICATE) if is_one_line else None

    def _introduced(self, number: Number, start: int) -> Verdict | None:
        """The nearest cue before the number in its sentence or after its label."""
        cues = self._cues(start, number.start)
        if not cues:
            return None
        cue = _most_telling(cues, self.text, self._numbers(start, number.start))
        between = self.text[cue.end : number.start]
        if wording.NEW_TOPIC.search(self.text, cue.end, number.start):
            return None
        lead = self.text[wording.line_around(self.text, cue.start)[0] : cue.start]
        is_label = not wording.is_prose(lead + between) and len(lead) < 40
        if not is_label and self._is_aside(cue, number):
            return Verdict(Strength.HINT) if cue.role == PREDICATE else None
        if "\n" in between and not wording.is_prose(lead):
            return None  # a heading
        return _verdict(Strength.LABEL if is_label else Strength.SENTENCE, cue)

    def _is_aside(self, cue: Cue, number: Number) -> bool:
        """Whether the sentence has moved on. `Predicate Kit for use with X` is still a name."""
        aside = wording.ASIDE.search(self.text, cue.end, number.start)
        if aside is None or (cue.role == REFERENCE and not self._numbers(cue.end, aside.start())):
            return False
        in_a_name = self.text[: aside.start()].lower().endswith("for ")
        return not in_a_name or bool(self._numbers(cue.end, aside.start()))

    def _listed(self, number: Number, start: int, end: int) -> Verdict | None:
        """Under a heading, or after a sentence that announces a list."""
        cue = self._heading_above(number.start)
        if cue is None:
            return None
        heading_start, heading_end = wording.line_around(self.text, cue.start)
        heading = self.text[heading_start:heading_end]
        passage = self.text[max(start, min(heading_end, number.start)) : number.end]
        is_discussion = wording.DISCUSSION.search(heading) or wording.is_prose(heading)
        if wording.is_prose(passage):
            if wording.ASIDE.search(self.text, number.end - len(passage), end):
                return Verdict(Strength.HINT)
            if is_discussion or (cue.kind == "equivalent" and "market" not in heading.lower()):
                return Verdict(Strength.HINT)
        is_first = not self._numbers(cue.end, number.start)
        if cue.kind == "primary" and not is_first:
            cue = cue._replace(kind="predicate")
        if is_first and not is_discussion and number.start - cue.end < 250:
            return _verdict(Strength.LABEL if cue.kind != "predicate" else Strength.CLAIM, cue)
        return _verdict(Strength.SENTENCE if cue.role == REFERENCE else Strength.CLAIM, cue)

    def _heading_above(self, position: int) -> Cue | None:
        reached = position
        for number in reversed(self._numbers(0, position)):
            if reached - number.end > SECTION_REACH:
                break
            reached = number.start
        cues = self._cues(reached - SECTION_REACH, position)
        for index in reversed(range(len(cues))):
            cue = cues[index]
            if wording.NEW_TOPIC.search(self.text, cue.end, position):
                return None
            if self._opens_list(cue):
                return _most_telling(cues[: index + 1], self.text, self._numbers(0, position))
        return None

    def _opens_list(self, cue: Cue) -> bool:
        start, end = wording.line_around(self.text, cue.start)
        if self._numbers(start, cue.start) and _TAG_END.match(self.text, cue.end):
            return False  # it tags the number before it
        if self.text.startswith("|", start) and self._numbers(start, end):
            return self.text.count("|", start, cue.start) == 1
        if not wording.is_prose(self.text[start:end]) or ":" in self.text[cue.end : cue.end + 20]:
            return True
        first, last = wording.sentence_around(self.text, cue.start, cue.end)
        announces = re.search(r"(?i)following|below|follows|:\s", self.text[first : last + 1])
        return bool(announces) or cue.role == PREDICATE

    def _unexplained(self, start: int, end: int) -> Verdict:
        if self._cues(start, end):
            return Verdict(Strength.HINT)
        if wording.ASIDE.search(self.text, start, end):
            return Verdict(Strength.ASIDE)
        alike = wording.LIKENESS.search(self.text, start, end)
        return Verdict(Strength.HINT if alike else Strength.NONE)

    def _in_table(self, number: Number, start: int, end: int) -> Verdict:
        """The number's own cell decides, else a role in its row, else its column's heading."""
        row = _cells(self.text, start, end)
        column = self.text.count("|", start, number.start) - 1
        first, last = row[column]
        if verdict := self._tagged(number, last) or self._introduced(number, first):
            return verdict
        above = self._rows_above(start)
        in_row = [c for cell in row if cell != row[column] for c in self._labels(*cell)]
        headings = [cells[column] for cells in above if column < len(cells)]
        in_column = next((cues for cell in headings if (cues := self._labels(*cell))), [])
        if any(self._numbers(*cell) and self._labels(*cell) for cell in headings[:1]):
            in_column = [] if self._labels(*row[0]) else in_column
        own = self._labels(first, last)
        is_list = len(self._numbers(start, end)) == len(self._numbers(first, last))
        labels = own or [c for c in in_row if not in_column or (is_list and c.kind != "equivalent")]
        if labels and (own or is_list or in_row[0].start < row[0][1]):
            cue = max(labels, key=lambda c: c.kind in ("reference", "primary"))
            return _verdict(Strength.LABEL, cue)
        name = self.text[slice(*row[0])]
        is_bare = last - first < 12 * len(self._numbers(first, last)) + 8
        identifies = is_bare or column == 0 or len(above) < 2 or _IDENTIFYING_ROW.search(name)
        if in_column:
            return _verdict(Strength.LABEL, in_column[-1]) if identifies else Verdict(Strength.HINT)
        if any(_NEW_DEVICE.search(self.text, *cell) for cell in headings[-1:]) and not is_bare:
            return Verdict(Strength.NONE)
        is_comparison = any(self._labels(*cell) for cells in above[-1:] for cell in cells)
        if is_comparison and not identifies:
            return Verdict(Strength.NONE)
        return self._listed(number, first, last) or self._unexplained(first, last)

    def _labels(self, start: int, end: int) -> list[Cue]:
        """The cues of a cell that is a label and not a remark such as `Same as predicate`."""
        cell = self.text[start:end]
        is_remark = wording.is_prose(cell) or re.search(
            r"(?i)\b(?:same|similar|identical)\b|^\W*(?:substantially )?equivalent\W*$", cell
        )
        return [] if is_remark else [c for c in self._cues(start, end) if c.start - start < 60]

    def _rows_above(self, start: int) -> list[list[tuple[int, int]]]:
        """The table's earlier rows, nearest first."""
        rows: list[list[tuple[int, int]]] = []
        while start > 0 and len(rows) < MAX_TABLE_ROWS:
            start, end = wording.line_around(self.text, start - 1)
            if not self.text.startswith("|", start):
                break
            rows.append(_cells(self.text, start, end))
        return rows


def _cells(text: str, start: int, end: int) -> list[tuple[int, int]]:
    bars = [start + match.start() for match in re.finditer(r"\|", text[start:end])]
    return [(left + 1, right) for left, right in zip(bars, [*bars[1:], end], strict=True)]


def _most_telling(cues: Sequence[Cue], text: str, numbers: Sequence[Number]) -> Cue:
    """The last cue, unless it only elaborates one just before: `Reference Device: a legally
    marketed...`, `Primary Predicate` over `Predicate name:`."""
    last = cues[-1]
    for cue in reversed(cues[:-1]):
        if last.start - cue.end > 150 or (numbers and numbers[-1].start > cue.start):
            break
        if cue.kind != "equivalent" and last.kind == "equivalent":
            last = cue
        elif cue.kind == "primary" and last.kind == "predicate":
            return last if text[last.start].lower() in "as" else cue  # additional, secondary
    return last
