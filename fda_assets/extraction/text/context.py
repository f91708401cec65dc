"""A document's text with its numbers and cues, and the judgements that rules give on a mention."""

from bisect import bisect_left
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.documents import OTHER
from fda_assets.extraction.text.identifiers import Number
from fda_assets.extraction.text.phrases import Cue


class Strength(IntEnum):
    ASIDE = 0  # a component, an instrument, a test
    NONE = 1
    ALIKE = 2  # "similar to", "a modification of"
    HINT = 3  # near talk of predicates, but not declared as one
    CONTESTED = 4  # declared in one role, and given the other later on
    CLAIM = 5  # "substantially equivalent to", or listed under a heading
    SENTENCE = 6
    LABEL = 7


class Judgement(NamedTuple):
    strength: Strength
    role: str = OTHER
    is_primary: bool = False
    cue: Cue | None = None


Judged = tuple[Number, Judgement]


def declared(strength: Strength, cue: Cue) -> Judgement:
    """A cue that also fits a reference device never outranks one that tells the two apart."""
    if cue.kind in ("equivalent", "both"):
        strength = min(strength, Strength.CLAIM)
    return Judgement(strength, cue.role, cue.kind == "primary", cue)


class Context:
    def __init__(self, text: str, numbers: Sequence[Number]) -> None:
        self.text = text
        self._numbers = numbers
        self._cues = phrases.find_cues(text)

    def cues(self, start: int, end: int) -> Sequence[Cue]:
        return self._cues[bisect_left(self._cues, (start,)) : bisect_left(self._cues, (end,))]

    def numbers(self, start: int, end: int) -> Sequence[Number]:
        numbers = self._numbers
        return numbers[bisect_left(numbers, (start,)) : bisect_left(numbers, (end,))]

    def line(self, position: int) -> tuple[int, int]:
        return phrases.line_around(self.text, position)

    def is_prose(self, start: int, end: int) -> bool:
        return phrases.is_prose(self.text[max(start, 0) : end])
