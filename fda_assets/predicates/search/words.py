"""Texts as stemmed words, and the rows in which each word stands."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pandas import Series

STOP_WORDS = frozenset(
    {"a", "an", "and", "are", "as", "at", "be", "by", "for", "from", "in", "is", "it", "of"}
    | {"on", "or", "s", "that", "the", "this", "to", "with", "r", "tm", "inc", "llc", "ltd"}
)
_WORD = re.compile(r"[^\W_]+")
_MARKS = re.compile(r"[\u0300-\u036f]")
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_PLURAL = re.compile(r"(?<=..[^siu])s$")
_ENDING = re.compile(r"(?<=....)(?:ation|ator|at(?:e|ed|ing)|ical|ing|ion|ed|er|or|al|ic|ie|e|y)$")


def stem(word: str) -> str:
    """Joins "stimulators" with "stimulation", and "prostheses" with "prosthesis"."""
    if word.endswith("sis"):
        word = word[:-2]
    return _PLURAL.sub("", _ENDING.sub("", _PLURAL.sub("", word)))


def split(text: str) -> list[str]:
    """Words of letters and digits, without accents, in their own case."""
    if not text.isascii():
        text = _MARKS.sub("", unicodedata.normalize("NFKD", re.sub("[™℠]", " ", text)))
    return [word for word in _WORD.findall(text) if word.lower() not in STOP_WORDS]


def parts(text: str) -> list[str]:
    """Brand names taken apart: "EasyTriage2" gives "Easy", "Triage" and "2"."""
    return split(_JOINT.sub(" ", text))


class WordIndex:
    """One column of texts, indexed by stem."""

    def __init__(self, texts: Series) -> None:
        self.size = len(texts)
        # Python sees each distinct run of characters once; Arrow does the work for each row.
        runs_by_row = pc.utf8_split_whitespace(
            pa.array(texts.astype("str").tolist(), pa.string(), from_pandas=True)
        )
        runs = runs_by_row.flatten().dictionary_encode()
        words = [
            {w.lower() for w in split(run) + parts(run)} for run in runs.dictionary.to_pylist()
        ]
        self.words = set().union(*words)
        self._places: dict[str, int] = {}
        place = {w: self._places.setdefault(stem(w), len(self._places)) for w in self.words}
        by_run = pa.array([[place[w] for w in run] for run in words], pa.list_(pa.int64()))
        by_run = by_run.take(runs.indices)
        rows = pc.list_parent_indices(runs_by_row).take(pc.list_parent_indices(by_run))
        pairs = pc.unique(by_run.flatten().to_numpy() * self.size + rows.to_numpy())
        places, self._rows = np.divmod(np.sort(pairs), self.size or 1)
        self._starts = np.searchsorted(places, np.arange(len(self._places) + 1))
        self.lengths = np.bincount(self._rows, minlength=self.size).astype(np.float32)

    def rows(self, stems: Sequence[str]) -> np.ndarray:
        """The rows that hold all of these stems."""
        found = self._rows[:0]
        for number, each in enumerate(stems):
            if (place := self._places.get(each)) is None:
                return self._rows[:0]
            rows = self._rows[self._starts[place] : self._starts[place + 1]]
            found = found[np.isin(found, rows, kind="table")] if number else rows
        return found

    def strengths(self, readings: dict[tuple[str, ...], float]) -> np.ndarray:
        """For each row, the weight of the best reading that it holds, or 0."""
        strengths = np.zeros(self.size, np.float32)
        for stems in sorted(readings, key=readings.__getitem__):
            strengths[self.rows(stems)] = readings[stems]
        return strengths
