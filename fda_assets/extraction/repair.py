"""Mistyped numbers and bare names, matched against the devices that came earlier."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
from rapidfuzz import fuzz

from fda_assets.extraction.documents import OTHER
from fda_assets.extraction.identifiers import find_numbers

CLEAR_MATCH = 0.9  # the least similarity of two names
CLEAR_LEAD = 0.05  # over the next best candidate
PLAUSIBLE = 0.7  # worth showing to a reviewer
AS_WRITTEN, BY_NUMBER, BY_NAME = "as written", "repaired number", "matched name"
AMBIGUOUS, UNRESOLVED = "ambiguous", "unresolved"

_FILLER = frozenset(
    re.findall(
        r"\w+",
        "the a an and of for with by from tm r inc incorporated corp corporation co company ltd"
        " limited llc gmbh ag sa manufactured marketed made distributed model models device",
    )
)
_TRADE_WORDS = frozenset(
    re.findall(
        r"\w+",
        "medical systems system technologies technology products international intl usa america"
        " healthcare health laboratories diagnostics surgical industries instruments group",
    )
)


class Device(NamedTuple):
    k_number: str
    received: Any
    decided: Any
    product_code: str
    name: str
    applicant: str


class Match(NamedTuple):
    identifier: str | None
    confidence: float
    resolution: str
    candidates: str | None = None


def resolve(readings: pd.DataFrame, devices: pd.DataFrame) -> pd.DataFrame:
    """One row per known device and device that it cites, with clear repairs made."""
    cited = readings[readings.cited_as.notna() & readings.k_number.isin(devices.k_number)]
    if cited.empty:
        return pd.DataFrame()
    register = Register(devices)
    columns = ("k_number", "cited_as", "form", "role", "evidence", "confidence")
    matches = [
        register.match(*row) for row in zip(*(cited[c].tolist() for c in columns), strict=True)
    ]
    found = pd.DataFrame(matches, index=cited.index)
    cited = cited.assign(**{name: found[name] for name in Match._fields})
    # A repair, or a second file for the device, can repeat a citation.
    ranked = cited.assign(
        target=cited.identifier.fillna(cited.cited_as), is_aside=cited.role == OTHER
    ).sort_values(["is_aside", "confidence"], ascending=[True, False], kind="stable")
    return ranked.drop_duplicates(["k_number", "target"]).drop_duplicates(["k_number", "cited_as"])


class Register:
    def __init__(self, devices: pd.DataFrame) -> None:
        days = (devices.date_received, devices.decision_date.fillna(devices.date_received))
        fields = (
            devices.k_number,
            *(pd.to_datetime(day).to_numpy("datetime64[D]").astype("int64") for day in days),
            *(
                devices[c].astype("str").fillna("")
                for c in ("product_code", "device_name", "applicant")
            ),
        )
        rows = zip(*(field.tolist() for field in fields), strict=True)
        self.devices = {row[0]: Device(*row) for row in rows}

    @cached_property
    def _by_word(self) -> dict[str, list[Device]]:
        index = defaultdict(list)
        for device in self.devices.values():
            for word in set(_words(device.name)):
                index[word].append(device)
        return index

    def match(
        self, k_number: str, cited_as: str, form: str, role: str, evidence: str, confidence: float
    ) -> Match:
        citing = self.devices[k_number]
        if form == "name":
            return _choose(self._named(citing, cited_as), BY_NAME)
        if form != "number":
            return _choose(self._mistyped(citing, cited_as, evidence, sound=False), BY_NUMBER)
        if role != OTHER and self._is_suspect(citing, cited_as, evidence):
            repair = _choose(self._mistyped(citing, cited_as, evidence, sound=True), BY_NUMBER)
            if repair.identifier:
                return repair
        return Match(cited_as, confidence, AS_WRITTEN)

    def _is_suspect(self, citing: Device, identifier: str, evidence: str) -> bool:
        """No such earlier device, or one that nothing but the number ties to this citation."""
        device = self.devices.get(identifier)
        if device is None or not _precedes(device, citing):
            return True
        if device.product_code == citing.product_code or not device.name:
            return False
        return not {*_words(device.name), *_firm(device)} & {*_words(evidence)}

    def _mistyped(
        self, citing: Device, written: str, evidence: str, *, sound: bool
    ) -> Iterator[tuple[float, str]]:
        """A well-formed number may be right though unknown, so only a name can overrule it."""
        nearby = _words_beside(written, evidence)
        for identifier in _one_slip_from(written):
            device = self.devices.get(identifier)
            if device is None or not _precedes(device, citing):
                continue
            name = set(_words(device.name))
            is_named = bool(name) and len(name & nearby) >= 0.8 * len(name)
            same_code = bool(device.product_code) and device.product_code == citing.product_code
            same_firm = bool(_firm(device) & nearby)
            if is_named and (same_code or same_firm):
                yield 0.95 + 0.04 * (same_code and same_firm), identifier
            elif not sound and is_named and len(name) > 1:
                yield CLEAR_MATCH, identifier
            elif not sound and same_code:
                yield (CLEAR_MATCH if same_firm else PLAUSIBLE), identifier

    def _named(self, citing: Device, written: str) -> Iterator[tuple[float, str]]:
        words = _words(written)
        postings = sorted((self._by_word[w] for w in set(words) if w in self._by_word), key=len)
        # The rarest words may be the maker's, which the device's name need not hold.
        candidates = {device for posting in postings[:4] for device in posting[:5000]}
        wanted = set(words)
        for device in candidates:
            if not _precedes(device, citing):
                continue
            name = _words(device.name)
            if 2 * len(wanted.intersection(name)) < len(set(name)):
                continue
            maker = set(_words(device.applicant))
            ours, theirs = ([w for w in side if w not in maker] for side in (words, name))
            similarity = fuzz.token_sort_ratio(" ".join(ours), " ".join(theirs)) / 100 * bool(ours)
            if similarity < PLAUSIBLE:
                continue
            names_firm = bool(_firm(device) & wanted)
            same_code = device.product_code == citing.product_code
            same_firm = bool(device.applicant) and device.applicant == citing.applicant
            if not _same_model(ours, theirs) or not (names_firm or same_code or same_firm):
                similarity = min(similarity, CLEAR_MATCH - 2 * CLEAR_LEAD)
            yield similarity - 0.06 * (not names_firm and not same_code), device.k_number


def _choose(scored: Iterator[tuple[float, str]], resolution: str) -> Match:
    ranked = sorted(scored, key=lambda pair: (-pair[0], pair[1]))
    if not ranked:
        return Match(None, 0, UNRESOLVED)
    best, runner_up = ranked[0][0], ranked[1][0] if len(ranked) > 1 else 0
    if best >= CLEAR_MATCH and best - runner_up > CLEAR_LEAD:
        return Match(ranked[0][1], round(min(best, 0.95), 2), resolution)
    candidates = " ".join(identifier for _, identifier in ranked[:5])
    return Match(None, 0, AMBIGUOUS if len(ranked) > 1 else UNRESOLVED, candidates)


def _precedes(device: Device, citing: Device) -> bool:
    return device.received < citing.received and device.decided <= citing.decided


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W\d_]+|\d+", text.casefold()) if word not in _FILLER]


def _words_beside(written: str, evidence: str) -> set[str]:
    """The words of the evidence, short of any other number, whose name they would be."""
    numbers = find_numbers(evidence)
    own = next((number for number in numbers if number.value == written), None)
    if own is None:
        return set(_words(evidence))
    start = max((n.end for n in numbers if n.end <= own.start), default=0)
    end = min((n.start for n in numbers if n.start >= own.end), default=len(evidence))
    return set(_words(f"{evidence[start : own.start]} {evidence[own.end : end]}"))


def _firm(device: Device) -> set[str]:
    """The word by which a firm is known: `zimmer` for Zimmer Spine, Inc."""
    return set([w for w in _words(device.applicant) if w not in _TRADE_WORDS and len(w) > 1][:1])


def _same_model(ours: list[str], theirs: list[str]) -> bool:
    """Names may differ by spacing or spelling, but not by a word: `II`, `Plus`, `300`."""
    if "".join(ours) == "".join(theirs):
        return True
    left, right = set(ours) - set(theirs) - {"system"}, set(theirs) - set(ours) - {"system"}
    return all(
        word.isalpha() and len(word) > 4 and any(fuzz.ratio(word, w) >= 85 for w in others)
        for words, others in ((left, right), (right, left))
        for word in words
    )


def _one_slip_from(written: str) -> set[str]:
    """Every six-digit number that a dropped, added, changed or swapped digit would explain."""
    digits = written.lstrip("BDEKNP")
    prefix = written.removesuffix(digits)
    cuts = [(digits[:index], digits[index:]) for index in range(len(digits) + 1)]
    if len(digits) < 6:
        found = {left + digit + right for left, right in cuts for digit in "0123456789"}
    elif len(digits) > 6:
        found = {left + right[1:] for left, right in cuts[:-1]}
    else:
        found = {left + digit + right[1:] for left, right in cuts[:-1] for digit in "0123456789"}
        found |= {left + right[1] + right[0] + right[2:] for left, right in cuts[:-2]}
    return {prefix + other for other in found - {digits}}
