"""The value that goes with a label: beside it, below it, or after a whole stack of labels."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from fda_assets.extraction.citations import sections
from fda_assets.extraction.text import phrases

MAX_LINES = 14
MAX_LABELS = 100  # of one kind in a document; more add nothing but time

_WORD = (
    r"(?:trade|proprietary|brand|common|usual|generic|established|formal|device|product|model"
    r"|classification|class|regulat(?:ion|ory)|review|advisory|panel|code|name|number|no\.?|section"
    r"|description|medical|specialty|primary|subsequent|contact|person|address|mailing|street"
    r"|(?:tele)?phone|tel|fax|e-?mail|date|prepared|preparation|summary|establishment|registration"
    r"|submitter|applicant|sponsor|owner|company|manufacturer|official|correspondent|information"
    r"|identification|predicate|measurand|510\W{0,2}k\)?|cfr|fda)(?:['’]?s|\(s\))?"
)
_LABEL = rf"{_WORD}(?:[ /,&_]{{0,3}}(?:(?:or|and|of|the) ){{0,2}}{_WORD}){{0,5}}"
_ONLY_LABELS = re.compile(rf"(?i)(?:{phrases.NUMBERING}(?>{_LABEL})[ :.,#]*)++")
_NEXT_LABEL = re.compile(
    r"(?i)(?:\b[A-H1-9]\. )?\b(?<![\w/-])"
    r"(?!(?:medical|device|company|product)\b(?! ?(?:name|code|class|desc|:)))"
    rf"(?>{_LABEL}) ?:|\b(?:common|classification|regulation) (?:or usual )?(?:name|number)\b"
    r"|\b(?:device )?common ?/ ?us|\bclass (?:I{1,3}|[123])\b"
)
_LEAF = re.compile(r"(?i)common|usual|generic|classification|class\b|regulation|panel|code")


class Value(NamedTuple):
    start: int
    text: str
    is_stacked: bool = False  # labels came first, so the pairing is less sure


def labels(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    return islice(pattern.finditer(text), MAX_LABELS)


def is_label(line: str) -> bool:
    return bool(_ONLY_LABELS.fullmatch(line)) or (line.endswith(":") and len(line) < 45)


def values(
    text: str, start: int, end: int, fits: Callable[[str], object] = lambda cell: not is_label(cell)
) -> list[Value]:
    """What follows the label at this span: its cells, or lines of which its own is the first."""
    line_start, line_end = phrases.line_around(text, start)
    if text.startswith("|", line_start):
        return list(_cells(text, line_start, line_end, end, fits))
    lines = list(_lines(text, end))
    if lines and lines[0].start <= line_end and not is_label(lines[0].text):
        return lines
    after = next((i for i, line in enumerate(lines) if not is_label(line.text)), len(lines))
    before = _labels_before(text, start)
    is_stacked = bool(after or before)
    return [line._replace(is_stacked=is_stacked) for line in lines[after + before :]]


def up_to_next_label(value: str) -> str:
    label = _NEXT_LABEL.search(value)
    return (value[: label.start()] if label else value).strip(" •·,;:_|*")


def _lines(text: str, position: int) -> Iterator[Value]:
    for _ in range(2 * MAX_LINES):
        end = phrases.line_around(text, position)[1]
        line = text[position:end].lstrip(" #:•·_*-.")
        if line:
            yield Value(end - len(line), line)
        position = end + 1


def _labels_before(text: str, position: int) -> int:
    """How many labels wait for their values in front of this one."""
    count = 0
    for index, line in enumerate(reversed(text[max(0, position - 300) : position].split("\n"))):
        if (line.startswith("#") and index) or (line and not is_label(line.strip())):
            break
        count += sum(bool(_LEAF.search(label)) for label in line.split(":")[:-1])
    return count


def _cells(
    text: str, start: int, end: int, label_end: int, fits: Callable[[str], object]
) -> Iterator[Value]:
    """The rest of the row or, where the row is a heading, the column below."""
    row = sections.cells(text, start, end)
    column = text.count("|", start, label_end) - 1
    label = text[slice(*row[column])]
    spans = [(label_end, row[column][1])]
    spans += [span for span in row[column + 1 :] if text[slice(*span)] != label]
    rest = [value for span in spans if (value := _cell(text, *span)).text]
    is_heading = not any(fits(value.text) for value in rest if not is_label(rest[0].text))
    yield from (value for value in rest if not is_heading)
    for _ in range(MAX_LINES if is_heading else 0):
        if not text.startswith("|", end + 1):
            return
        start, end = phrases.line_around(text, end + 1)
        for span in sections.cells(text, start, end)[column : column + 1]:
            if not fits((value := _cell(text, *span)).text):
                return
            yield value


def _cell(text: str, start: int, end: int) -> Value:
    content = text[start:end].lstrip(" :")
    return Value(end - len(content), content.strip())
