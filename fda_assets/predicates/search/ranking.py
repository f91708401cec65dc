"""How well each product code and each device fits some words."""

from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from fda_assets.predicates.search.terms import RESPACED, Term, Vocabulary
from fda_assets.predicates.search.words import WordIndex, stem

# A code's evidence for a word, against that of the word in one of a few of its devices' names.
IN_NAME, IN_DEFINITION, IN_FIRM = 0.5, 0.03, 0.3
UNSEEN_NAMES, DAMPING, RAREST = 3, 0.75, 0.002
# Added to the evidence: the closest device name, the share of the code's name typed, its use.
CLOSEST_NAME, NAME_TYPED, USE = 3.0, 2.0, 0.7
# The share of the text that some hit must hold, and the share of that which every hit must.
LEAST_HELD, CODE_HELD, DEVICE_HELD = 0.15, 0.3, 0.85
BEST_FIT = 0.9  # a code this close to the best brings all its devices, if no word is a brand
ASKED_FOR = 1000.0  # lifts what was named by its number or code above all else


class Scores(NamedTuple):
    """One for each code and each device, and -inf for no match."""

    codes: np.ndarray
    devices: np.ndarray
    unread: tuple[tuple[str, list[str]], ...] = ()  # each word not on record, and its guesses


class Ranking:
    def __init__(self, devices: DataFrame, codes: DataFrame, recency: np.ndarray) -> None:
        """`devices.place` is the row of the device's code, or -1."""
        self._place = {code: at for at, code in enumerate(codes.product_code.tolist())}
        self._code_of = devices.place.to_numpy() % (len(codes) + 1)
        self._names, self._firms = WordIndex(devices.device_name), WordIndex(devices.applicant)
        self._code_names, self._definitions = (
            WordIndex(codes.product_name),
            WordIndex(codes.definition),
        )
        fields = (self._names, self._firms, self._code_names, self._definitions)
        self._vocabulary = Vocabulary(word for field in fields for word in field.words)
        self._named = (self.per_code(self._names.lengths > 0) + UNSEEN_NAMES) ** DAMPING
        self._use = self.per_code(recency) + 0.1
        self._recency = recency

    def everything(self) -> Scores:
        return Scores(self._use.copy(), self._recency.copy())

    def scores(self, text: str) -> Scores:
        terms = self._vocabulary.terms(text)
        codes, code_held, name_typed = np.zeros((3, len(self._use)))
        devices, device_held, text_named, name_words = np.zeros((4, len(self._recency)), np.float32)
        whole, held, is_kind = 0.0, [], True
        for term in terms:
            name, firm, code_name, definition = (
                field.strengths(term.readings)
                for field in (self._names, self._firms, self._code_names, self._definitions)
            )
            best = max(each.max(initial=0) for each in (name, firm, code_name, definition))
            held.append(bool(best))
            is_kind &= bool(code_name.max(initial=0) > RESPACED * best)
            if term.typed.upper() in self._place and not self._is_word(term):
                code_name[self._place[term.typed.upper()]] = 1
            evidence = IN_NAME * code_name + IN_DEFINITION * definition
            evidence += self.per_code(np.maximum(name, IN_FIRM * firm)) / self._named
            usual = RAREST + float((evidence * self._use / self._use.sum()).sum())
            rarity = float(np.log1p(1 / usual))
            whole += rarity
            codes += np.log1p(evidence / usual)
            code_held += rarity * (evidence > 0)
            name_typed += code_name

            through_code = self.per_device(np.maximum(code_name / 2, definition / 4))
            strength = np.maximum(np.maximum(name, firm), through_code)
            devices += rarity * strength
            device_held += np.float32(rarity) * (strength > 0)
            text_named += rarity * name
            name_words += name

        # A guess at one word, among words that mean nothing, is noise.
        trusted = all(held) or any(t.known for t in terms) or self._are_codes(terms)
        unread = tuple(
            (term.typed, self._vocabulary.guesses(term) * trusted)
            for term, is_held in zip(terms, held, strict=True)
            if not (is_held and term.known) and not self._are_codes([term])
        )
        if not terms or not trusted:
            return Scores(np.full_like(codes, -np.inf), np.full(len(devices), -np.inf), unread)

        likeness = np.sqrt(text_named / whole * _share(name_words, self._names))
        closest, rows = np.zeros(len(codes) + 1, np.float32), np.flatnonzero(likeness > 0)
        np.maximum.at(closest, self._code_of[rows], likeness[rows])
        codes += CLOSEST_NAME * closest[:-1] + USE * np.log(self._use)
        codes += NAME_TYPED * _share(name_typed, self._code_names)
        fit = np.exp((codes - codes.max(initial=0)) / 4)
        devices = 2 * devices / whole + likeness + self.per_device(fit) + self._recency / 100
        code_matches = _near_fullest(code_held / whole, CODE_HELD)
        device_matches = _near_fullest(device_held / whole, DEVICE_HELD)
        if is_kind:
            device_matches |= self.per_device(code_matches & (fit >= BEST_FIT))
        scores = Scores(
            np.where(code_matches, codes, -np.inf),
            np.where(device_matches, devices, -np.inf),
            unread,
        )
        if self._are_codes(terms):
            self._lift_codes(terms, scores)
        return scores

    def per_code(self, values: np.ndarray) -> np.ndarray:
        """The sum over each code's devices."""
        rows = np.flatnonzero(values != 0)
        return np.bincount(self._code_of[rows], values[rows], len(self._place) + 1)[:-1]

    def per_device(self, values: np.ndarray) -> np.ndarray:
        """The value of each device's code, or 0."""
        return np.append(values, np.zeros(1, values.dtype)).take(self._code_of)

    def _is_word(self, term: Term) -> bool:
        """Codes are also spelt HIP and MRI, which people mostly mean as words."""
        word = term.typed.lower()
        return self._vocabulary.is_trade_word(word) or len(self._code_names.rows([stem(word)])) > 0

    def _are_codes(self, terms: list[Term]) -> bool:
        return all(term.typed.upper() in self._place for term in terms)

    def _lift_codes(self, terms: list[Term], scores: Scores) -> None:
        words = [self._is_word(term) for term in terms]
        if any(words) and not (len(terms) == 1 and terms[0].typed.isupper()):
            return
        for at, term in enumerate(terms):
            place = self._place[term.typed.upper()]
            scores.codes[place] = ASKED_FOR - at
            if not any(words):
                under = self._code_of == place
                scores.devices[under] = ASKED_FOR + self._recency[under]


def _share(words: np.ndarray, field: WordIndex) -> np.ndarray:
    return np.minimum(words / np.maximum(field.lengths, 1), 1)


def _near_fullest(held: np.ndarray, share: float) -> np.ndarray:
    fullest = held.max(initial=0)
    return (held >= share * fullest) & (fullest >= LEAST_HELD)
