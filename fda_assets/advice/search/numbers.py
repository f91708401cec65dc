"""Submission and regulation numbers in typed text: whole, partial or loosely typed."""

import re

import numpy as np
from pandas import Series

from fda_assets.extraction.text.identifiers import find_numbers

REGULATION = re.compile(r"(?i)(?:\b21\s*)?(?:\bC\.?F\.?R\.?[\s§]*)?(?<![\w.])(8\d\d\.\d{1,4})\b")
_LABEL = re.compile(r"(?i)\b510\s?\(?k\b\)?(?:\s*(?:number|no)\b)?")
_PARTIAL = re.compile(r"(?i)\b(BK|DEN|K|P|N)[ #-]?(\d{2,7})\b|\b(\d{4,6})\b")


class Numbers:
    def __init__(self, numbers: Series) -> None:
        values = numbers.to_numpy(dtype=str)
        self._order = np.argsort(values)
        self._sorted = values[self._order]

    def take(self, text: str) -> tuple[np.ndarray | None, str]:
        """The rows that the text names by number, or None if it names none, and the other text.

        A number that is not on record is not taken for its neighbour, which is another device.
        """
        found: list[np.ndarray] = []
        for number in reversed(find_numbers(text)):
            value = number.value
            shorter = [value[:at] + value[at + 1 :] for at in range(1, len(value))]
            starts = sorted(set(shorter)) if len(number.digits) > 6 else [value]
            found[:0] = [self._starting(start) for start in starts]
            text = f"{text[: number.start]} {text[number.end :]}"
        text = _LABEL.sub(" ", text)
        # Among words, "N95" and "8600" are names.
        if not re.search(r"\w", _PARTIAL.sub("", text)):
            for prefix, digits, bare in _PARTIAL.findall(text):
                prefixes = [prefix.upper()] if prefix else ["K", "DEN", "P", "BK", "N"]
                rows = np.concatenate([self._starting(p + (digits or bare)) for p in prefixes])
                found += [rows] if len(rows) else []
        return np.concatenate(found) if found else None, text

    def _starting(self, start: str) -> np.ndarray:
        first, last = np.searchsorted(self._sorted, [start, start + "~"])
        return self._order[first:last]
