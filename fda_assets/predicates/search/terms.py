"""What each typed word may mean: itself, a synonym, the start of a word, or a typo."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rapidfuzz import process
from rapidfuzz.distance import OSA

from fda_assets.predicates.search.words import parts, split, stem

MOST_WORDS = 24
MOST_GUESSES = 12
LONGEST_PHRASE = 4
# How much each reading of a word counts, where the word itself counts 1.
SYNONYM, RESPACED, TYPO, BROADER, COMPLETED = 0.9, 0.8, 0.7, 0.6, 0.5

Readings = dict[tuple[str, ...], float]


@dataclass(frozen=True)
class Term:
    """A typed word. A text holds it if it holds all the stems of one of its readings."""

    typed: str
    readings: Readings
    known: bool  # as it was typed, with no guess


class Vocabulary:
    def __init__(self, words: Iterable[str]) -> None:
        self._synonyms = _read_synonyms(Path(__file__).with_name("synonyms.txt"))
        self._words = sorted(set(words))
        self._spelt = {stem(word): word for word in sorted(self._words, key=len, reverse=True)}
        self._stems = set(self._spelt)
        self._stems.update(phrase[0] for phrase in self._synonyms if len(phrase) == 1)
        self._by_length: dict[int, list[str]] = defaultdict(list)
        for word in filter(str.isalpha, self._words):
            self._by_length[len(word)].append(word)

    def is_trade_word(self, word: str) -> bool:
        return (stem(word.lower()),) in self._synonyms

    def terms(self, text: str) -> list[Term]:
        typed = [part for word in split(text)[:MOST_WORDS] for part in self._parts(word)]
        typed = typed[:MOST_WORDS]
        words = [word.lower() for word in typed]
        readings = [self._spellings(word) for word in words]
        for at in range(len(words) - 1):
            if (joined := stem(words[at] + words[at + 1])) in self._stems:
                _add(readings[at : at + 2], self._with_synonyms({(joined,): RESPACED}))
            for end in range(at + 2, min(at + LONGEST_PHRASE, len(words)) + 1):
                _add(readings[at:end], self._synonyms.get(_phrase(words[at:end]), {}))
        terms = {
            stem(word): Term(as_typed, each, any(map(self._is_known, each.items())))
            for word, as_typed, each in zip(words, typed, readings, strict=True)
        }
        return list(terms.values())

    def guesses(self, term: Term) -> list[str]:
        """The words on record that a term was read as, likeliest first."""
        readings = sorted(term.readings, key=term.readings.__getitem__, reverse=True)
        held = (stems for stems in readings if all(each in self._spelt for each in stems))
        return [" ".join(self._spelt[each] for each in stems) for stems in held]

    def _is_known(self, reading: tuple[tuple[str, ...], float]) -> bool:
        stems, weight = reading
        return weight >= RESPACED and self._stems.issuperset(stems)

    def _parts(self, word: str) -> list[str]:
        if stem(word.lower()) in self._stems:
            return [word]
        known = any(len(part) > 2 and stem(part.lower()) in self._stems for part in parts(word))
        return parts(word) if known else [word]

    def _spellings(self, word: str) -> Readings:
        guesses: Readings = {}
        if word.isalpha():
            known = stem(word) in self._stems
            if len(word) >= (5 if known else 3):
                at = bisect_left(self._words, word)
                longer = [w for w in self._words[at : at + MOST_GUESSES] if w.startswith(word)]
                guesses |= {(stem(each),): COMPLETED for each in longer}
            for cut in range(4, len(word) - 3):
                halves = (stem(word[:cut]), stem(word[cut:]))
                if self._stems.issuperset(halves):
                    guesses[halves] = RESPACED
            # FDA's own records hold typos, so a long word that is known may still be one.
            if len(word) >= (7 if known else 4):
                edits = 2 if len(word) >= 9 and not known else 1
                weight = COMPLETED if known else TYPO
                guesses |= {(stem(each),): weight for each in self._near(word, edits)}
        return self._with_synonyms(guesses | {(stem(word),): 1.0})

    def _near(self, word: str, edits: int) -> list[str]:
        """The closest other words. In a short word, another letter makes another word."""
        near = [
            (distance, other)
            for length in range(len(word) - edits, len(word) + edits + 1)
            for other, distance, _ in process.extract(
                word, self._by_length.get(length, []), scorer=OSA.distance, score_cutoff=edits
            )
            if distance and (len(word) > 4 or (length >= 4 and set(word) <= set(other)))
        ]
        return [other for distance, other in near if distance == min(near)[0]]

    def _with_synonyms(self, readings: Readings) -> Readings:
        widened = dict(readings)
        for stems, weight in readings.items():
            if weight > COMPLETED:
                _add([widened], {s: w * weight for s, w in self._synonyms.get(stems, {}).items()})
        return widened


def _phrase(words: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(stem(word) for word in words))


def _add(targets: list[Readings], more: Readings) -> None:
    for readings in targets:
        for stems, weight in more.items():
            readings[stems] = max(weight, readings.get(stems, 0))


def _read_synonyms(path: Path) -> dict[tuple[str, ...], Readings]:
    synonyms: dict[tuple[str, ...], Readings] = defaultdict(dict)
    for line in path.read_text("utf-8").splitlines():
        same, broader = (
            [_phrase(split(phrase)) for phrase in side.split(",") if phrase.strip()]
            for side in line.partition("#")[0].partition(">")[::2]
        )
        readings = dict.fromkeys(broader, BROADER) | dict.fromkeys(same, SYNONYM)
        _add([synonyms[phrase] for phrase in same], readings)
    return dict(synonyms)
