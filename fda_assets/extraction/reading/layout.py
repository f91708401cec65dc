"""Lines and table rows from words with positions, for tables that have no rules."""

import re
from bisect import insort
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

COLUMN_GAP = 1.2  # in line heights; a space is about 0.3
_ROLE_HEADING = re.compile(r"(?i)predicate|reference|primary|subject|proposed|510\s?\(?k")
_SPACED_CELL = re.compile(r"\S+(?: {1,2}\S+)*")


class TextBox(NamedTuple):
    left: float
    right: float
    top: float
    bottom: float
    text: str


def table_row(cells: Iterable[str | None]) -> str:
    return "| " + " | ".join(" ".join((c or "").replace("|", " ").split()) for c in cells) + " |"


def text_from_words(words: Iterable[TextBox]) -> str:
    return "\n".join(_align(_rows([_phrases(line) for line in _lines(words)])))


def rows_from_spacing(lines: list[str]) -> Iterable[str]:
    """Fixed-width text, in which a character's offset is its position."""
    if not any("   " in line.strip() or "\t" in line for line in lines):
        return lines
    return _align(
        [
            [TextBox(*m.span(), 0, 1, m[0]) for m in _SPACED_CELL.finditer(line.expandtabs())]
            if not line.startswith("|") and line.count("\t") * 12 < len(line)
            else [TextBox(0, len(line), 0, 1, line)]
            for line in lines
        ]
    )


def _lines(words: Iterable[TextBox]) -> list[list[TextBox]]:
    lines: list[list[TextBox]] = []
    for word in sorted(words, key=lambda box: box.top + box.bottom):
        if lines and (word.top + word.bottom) / 2 < lines[-1][0].bottom:
            lines[-1].append(word)
        else:
            lines.append([word])
    return lines


def _phrases(line: list[TextBox]) -> list[TextBox]:
    phrases: list[TextBox] = []
    for word in sorted(line):
        if phrases and word.left - phrases[-1].right < COLUMN_GAP * (word.bottom - word.top):
            last = phrases.pop()
            word = last._replace(right=word.right, text=f"{last.text} {word.text}")
        phrases.append(word)
    return phrases


def _rows(lines: list[list[TextBox]]) -> list[list[TextBox]]:
    """Join the half-offset lines of cells that are centred in their row."""
    rows: list[list[TextBox]] = []
    for previous, line in pairwise([[], *lines]):
        interleaves = previous and line[0].top < previous[0].bottom
        if not interleaves or any(_overlap(a, b) > 0 for a in previous for b in line):
            rows.append(list(line))
            continue
        for phrase in line:
            if above := next((cell for cell in rows[-1] if _overlap(cell, phrase) > 0), None):
                rows[-1].remove(above)
                phrase = above._replace(text=f"{above.text} {phrase.text}")
            insort(rows[-1], phrase)
    return rows


def _overlap(one: TextBox, other: TextBox) -> float:
    return min(one.right, other.right) - max(one.left, other.left)


def _align(lines: Sequence[list[TextBox]]) -> Iterator[str]:
    """Put the lines below a table's heading into its columns, until prose crosses them."""
    columns: list[TextBox] = []
    for line in lines:
        cells = _in_columns(line, columns)
        if cells is None and _is_heading(line):
            # The first column takes the row labels, which often have no heading.
            columns = [line[0]._replace(left=-1e6, right=-1e6), *line]
            cells = ["", *(phrase.text for phrase in line)]
        if cells is None:
            columns = columns if not line else []
            yield " ".join(phrase.text for phrase in line)
        else:
            yield table_row(cells)


def _is_heading(line: list[TextBox]) -> bool:
    labels = [phrase.text for phrase in line]
    return (
        len(labels) >= 2
        and all(len(label) < 45 and not label.endswith(":") for label in labels)
        and (len(labels) > 2 or len(labels[0]) > 4)  # not a bullet or a section's number
        and any(_ROLE_HEADING.search(label) for label in labels)
    )


def _in_columns(line: list[TextBox], columns: list[TextBox]) -> list[str] | None:
    if not columns or not line:
        return None
    cells = [""] * len(columns)
    for phrase in line:
        overlaps = [_overlap(phrase, column) for column in columns]
        if sum(overlap > 0 for overlap in overlaps) > 1:
            return None
        column = 0 if phrase.right < columns[1].left else overlaps.index(max(overlaps))
        cells[column] += f" {phrase.text}"
    is_margin_heading = len(line) == 1 and line[0].text.endswith(":")
    return None if is_margin_heading else cells
