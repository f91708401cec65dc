"""Mistyped numbers and bare names, matched against the devices that came earlier."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from fda_assets.extraction.text import similarity
from fda_assets.extraction.text.documents import OTHER, PREDICATE, REFERENCE
from fda_assets.extraction.text.similarity import firm_word, words

CLEAR_MATCH = 0.9
CLEAR_LEAD = 0.05  # over the next best candidate
SIGN = 0.06  # one more sign of agreement is enough for a lead
PLAUSIBLE = 0.7  # worth showing to a reviewer
MOST_CONFIDENCE = 0.95
COMMON_WORD = 2000  # a word in more names than this finds no candidates by itself
AS_WRITTEN, BY_NUMBER, BY_NAME = "as written", "repaired number", "matched name"
AMBIGUOUS, UNRESOLVED = "ambiguous", "unresolved"


class IndexedDevice(NamedTuple):
    k_number: str
    received: int
    decided: int
    product_code: str
    name: str
    applicant: str

    def precedes(self, other: "IndexedDevice") -> bool:
        return self.received < other.received and self.decided < other.decided

    def shares_code(self, other: "IndexedDevice") -> bool:
        return bool(self.product_code) and self.product_code == other.product_code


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
    index = DeviceIndex(devices)
    columns = ("k_number", "cited_as", "form", "role", "evidence", "confidence")
    rows = zip(*(cited[column].tolist() for column in columns), strict=True)
    matches = [index.match(index.devices[own], *citation) for own, *citation in rows]
    found = pd.DataFrame(matches, index=cited.index)
    cited = cited.assign(**{name: found[name] for name in Match._fields})
    # A repair, or a second file for the device, can repeat a citation.
    ranked = cited.assign(
        target=cited.identifier.fillna(cited.cited_as),
        rank=cited.role.map({PREDICATE: 2, REFERENCE: 1, OTHER: 0}),
    ).sort_values(["rank", "confidence"], ascending=False, kind="stable")
    return ranked.drop_duplicates(["k_number", "target"]).drop_duplicates(["k_number", "cited_as"])


class DeviceIndex:
    def __init__(self, devices: pd.DataFrame) -> None:
        optional = ["decision_date", "device_name", "applicant"]
        devices = devices.assign(**{name: None for name in optional if name not in devices})
        received = pd.to_datetime(devices.date_received)
        days = received, pd.to_datetime(devices.decision_date).fillna(received)
        texts = devices.product_code, devices.device_name, devices.applicant
        fields = (
            devices.k_number,
            *(day.to_numpy("datetime64[D]").astype("int64") for day in days),
            *(text.astype("str").fillna("") for text in texts),
        )
        rows = zip(*(field.tolist() for field in fields), strict=True)
        self.devices = {row[0]: IndexedDevice(*row) for row in rows}

    @cached_property
    def _by_word(self) -> dict[str, list[IndexedDevice]]:
        index = defaultdict(list)
        for device in self.devices.values():
            for word in set(words(device.name)):
                index[word].append(device)
        return dict(index)

    def match(
        self,
        citing: IndexedDevice,
        cited_as: str,
        form: str,
        role: str,
        evidence: str,
        confidence: float,
    ) -> Match:
        if form == "name":
            return _choose(self._named(citing, cited_as), BY_NAME)
        if form != "number":
            return _choose(self._damaged(citing, cited_as, evidence), BY_NUMBER)
        if role != OTHER:
            repair = _choose(self._mistyped(citing, cited_as, evidence), BY_NUMBER)
            if repair.identifier:
                return repair._replace(confidence=min(confidence, repair.confidence))
        return Match(cited_as, confidence, AS_WRITTEN)

    def _neighbours(self, citing: IndexedDevice, written: str) -> Iterator[IndexedDevice]:
        for identifier in similarity.one_slip_from(written):
            if (device := self.devices.get(identifier)) and device.precedes(citing):
                yield device

    def _damaged(
        self, citing: IndexedDevice, written: str, evidence: str
    ) -> Iterator[tuple[float, str]]:
        """Any two of name, firm and product code make a match, as does a name of several words."""
        nearby = similarity.words_beside(written, evidence)
        for device in self._neighbours(citing, written):
            is_named = _share_named(device, nearby) == 1
            signs = is_named + (firm_word(device.applicant) in nearby) + device.shares_code(citing)
            if signs >= 2 or (is_named and len(words(device.name)) > 2):
                yield CLEAR_MATCH + SIGN * (is_named + (signs == 3)), device.k_number
            elif signs:
                yield PLAUSIBLE, device.k_number

    def _mistyped(
        self, citing: IndexedDevice, written: str, evidence: str
    ) -> Iterator[tuple[float, str]]:
        """Only a name overrules a well-formed number; if that number fits, the firm must agree."""
        meant = self.devices.get(written)
        fits = meant is not None and meant.precedes(citing)
        nearby = set(words(evidence)) if meant and meant.name else set()
        if meant and fits and (not nearby or _share_named(meant, nearby) == 1):
            return
        nearby = similarity.words_beside(written, evidence)
        if meant and fits and firm_word(meant.applicant) in nearby:
            return
        for device in self._neighbours(citing, written):
            agrees = firm_word(device.applicant) in nearby or (
                not fits and device.shares_code(citing)
            )
            # The text is bound to hold the citing device's own name, which proves nothing.
            is_namesake = fits and _share_named(device, set(words(citing.name))) == 1
            if agrees and not is_namesake and _share_named(device, nearby) == 1:
                yield CLEAR_MATCH, device.k_number

    def _named(self, citing: IndexedDevice, written: str) -> Iterator[tuple[float, str]]:
        """The same name and model, borne out by the firm or the product code."""
        wanted = set(words(written))
        postings = sorted(filter(None, map(self._by_word.get, sorted(wanted))), key=len)
        # The rarest word may be the maker's, which the device's name need not hold.
        rare = [posting for posting in postings if len(posting) <= COMMON_WORD] or postings[:1]
        for device in {device for posting in rare for device in posting}:
            if not device.precedes(citing) or _share_named(device, wanted) < 0.5:
                continue
            ignored = {*words(device.applicant), "system"}
            ours, theirs = (
                [word for word in words(name) if word not in ignored]
                for name in (written, device.name)
            )
            score = similarity.name_similarity(ours, theirs)
            names_firm = firm_word(device.applicant) in wanted
            is_own_firm = bool(device.applicant) and device.applicant == citing.applicant
            if score < PLAUSIBLE:
                continue
            if not similarity.same_model(ours, theirs):
                yield PLAUSIBLE, device.k_number
            elif names_firm or device.shares_code(citing):
                # "Latex" in "Latex Glove" does not single out Latex Products, Inc.
                singles_out = names_firm and firm_word(device.applicant) not in words(device.name)
                yield score + SIGN * (singles_out and device.shares_code(citing)), device.k_number
            else:
                yield min(score, CLEAR_MATCH) if is_own_firm else PLAUSIBLE, device.k_number


def _share_named(device: IndexedDevice, nearby: set[str]) -> float:
    name = words(device.name)
    return sum(word in nearby for word in name) / max(len(name), 1)


def _choose(scored: Iterator[tuple[float, str]], resolution: str) -> Match:
    ranked = sorted(scored, key=lambda pair: (-pair[0], pair[1]))
    if not ranked:
        return Match(None, 0, UNRESOLVED)
    best, runner_up = ranked[0][0], ranked[1][0] if len(ranked) > 1 else 0
    if best >= CLEAR_MATCH and best - runner_up > CLEAR_LEAD:
        return Match(ranked[0][1], round(min(best, MOST_CONFIDENCE), 2), resolution)
    candidates = " ".join(identifier for _, identifier in ranked[:5])
    return Match(None, 0, AMBIGUOUS if len(ranked) > 1 else UNRESOLVED, candidates)
