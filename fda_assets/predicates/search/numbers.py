"""Submission and regulation numbers in typed text: whole, partial or loosely typed."""

import re
from typing import NamedTuple

import numpy as np
from pandas import Series

from fda_assets.extraction.text.identifiers import find_numbers
from fda_assets.predicates.search.words import split

REGULATION = re.compile(r"(?i)(?:\b21\s*)?(?:\bC\.?F\.?R\.?[\s§]*)?(?<![\w.])(8\d\d\.\d{1,4})\b")
_LABEL = re.compile(r"(?i)\b510\s?\(?k\b\)?(?:\s*(?:number|no)\b)?")
_PARTIAL = re.compile(r"(?i)\b(BK|DEN|K|P|N)[ #-]?(\d{2,7})\b|\b(\d{4,6})\b")


class Taken(NamedTuple):
    rows: np.ndarray | None  # None if the text names no number
    rest: str
    partial: set[str]  # the words of the rest that begin numbers on record
    notes: list[str]


class Numbers:
    def __init__(self, numbers: Series) -> None:
        values = numbers.to_numpy(dtype=str)
        self._order = np.argsort(values)
        self._sorted = values[self._order]

    def take(self, text: str) -> Taken:
        """A number that is not on record is not taken for its neighbour, another device."""
        found: list[np.ndarray] = []
        numbered: set[str] = set()
        notes: list[str] = []
        for number in reversed(find_numbers(text)):
            value = number.value
            shorter = [value[:at] + value[at + 1 :] for at in range(1, len(value))]
            starts = sorted(set(shorter)) if len(number.digits) > 6 else [value]
            near = [self._starting(start) for start in starts]
            if value not in self._sorted[np.searchsorted(self._sorted, value) :][:1]:
                guess = ", so the numbers nearest in spelling are shown" * any(map(len, near))
                notes.insert(0, f"{value} is not on record{guess}")
            found[:0] = near
            text = f"{text[: number.start]} {text[number.end :]}"
        text = _LABEL.sub(" ", text)
        # Among words, "N95" and "8600" are names.
        if not split(_PARTIAL.sub("", text)):
            for match in _PARTIAL.finditer(text):
                prefix, digits, bare = match.groups()
                prefixes = [prefix.upper()] if prefix else ["K", "DEN", "P", "BK", "N"]
                rows = np.concatenate([self._starting(p + (digits or bare)) for p in prefixes])
                if len(rows):
                    found.append(rows)
                    numbered.update(re.findall(r"\w+", match[0]))
        return Taken(np.concatenate(found) if found else None, text, numbered, notes)

    def _starting(self, start: str) -> np.ndarray:
        first, last = np.searchsorted(self._sorted, [start, start + "~"])
        return self._order[first:last]
