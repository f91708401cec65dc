"""Incoming documents: what each says, repaired against the record, with doubts."""

import sys
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd
from rapidfuzz.distance import OSA

from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ExtractionSettings
from fda_assets.extraction import corpus
from fda_assets.extraction.citations.repair import AS_WRITTEN, DeviceIndex, IndexedDevice
from fda_assets.extraction.text.documents import (
    OTHER,
    PREDICATE,
    REFERENCE,
    Citation,
    Document,
    Finding,
    Limits,
    Subject,
)
from fda_assets.extraction.text.identifiers import year_of

NO_SUMMARY = (
    "It names no device, firm, product code or predicate; give a 510(k) summary or an eSTAR"
)


@dataclass(frozen=True)
class Cited:
    identifier: str | None  # None where the record gives no clear match
    cited_as: str
    is_primary: bool
    page: int
    evidence: str
    resolution: str  # as in the table `citations`
    candidates: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReadDocument:
    """What one summary or form says of its submission."""

    file: Path
    k_number: str | None
    product_code: Finding | None = None
    product_code_candidates: tuple[str, ...] = ()
    applicant: Finding | None = None
    device_name: Finding | None = None
    predicates: tuple[Cited, ...] = ()  # the primary one first
    references: tuple[Cited, ...] = ()
    doubts: tuple[str, ...] = ()
    error: str | None = None  # with findings beside it, if other pages could be read
    country: Finding | None = None
    clearance_type: Finding | None = None
    doubted: tuple[Cited, ...] = ()  # spoken of as predicates, but not declared

    @property
    def is_unread(self) -> bool:
        """Whether nothing was found in it, whatever its name may say."""
        return not (self.product_code or self.applicant or self.device_name or self.predicates)

    @property
    def predicate_numbers(self) -> list[str]:
        return [cited.identifier for cited in self.predicates if cited.identifier]


class Intake:
    """Indexes the record when a document first needs it, and keeps the index."""

    def __init__(
        self,
        devices: pd.DataFrame,
        product_codes: Collection[str],
        settings: ExtractionSettings | None = None,
    ) -> None:
        self._devices = devices
        self._product_codes = frozenset(product_codes)
        self._limits = Limits(**(settings or ExtractionSettings()).model_dump())

    @cached_property
    def _index(self) -> DeviceIndex:
        return DeviceIndex(self._devices)

    def read(self, paths: Iterable[Path], workers: Workers | None = None) -> list[ReadDocument]:
        """Raises InputError for a path that holds no document; a bad document has an `error`."""
        files = corpus.list_documents(paths)
        documents = corpus.extract_files(files, self._limits, workers or Workers(1))
        return [self._checked(*pair) for pair in zip(files, documents, strict=True)]

    def _checked(self, file: Path, document: Document) -> ReadDocument:
        subject, error = document.subject, document.status.error
        if not document.citations and subject == Subject():
            return ReadDocument(file, document.k_number, error=error or NO_SUMMARY)
        citing = self._citing(document)
        predicates = self._cited(citing, document.citations, PREDICATE)
        numbers = {cited.identifier for cited in predicates if cited.identifier}
        references = self._cited(citing, document.citations, REFERENCE)
        is_chosen = subject.is_form and subject.product_code  # the form asks for the primary code
        candidates = () if is_chosen else self._candidates(subject, citing, predicates)
        hints = [c._replace(role=OTHER) for c in document.citations if c.is_doubted]
        doubts = (
            *self._code_doubts(subject.product_code, candidates, citing),
            *(doubt for cited in predicates for doubt in self._predicate_doubts(cited, citing)),
            *document.doubts(),
        )
        return ReadDocument(
            file,
            document.k_number,
            subject.product_code,
            candidates,
            subject.applicant,
            subject.device_name,
            predicates,
            tuple(cited for cited in references if cited.identifier not in numbers),
            doubts,
            error,
            subject.country,
            subject.clearance_type,
            tuple(c for c in self._cited(citing, hints, OTHER) if c.identifier not in numbers),
        )

    def _citing(self, document: Document) -> IndexedDevice:
        """Its row in the record, else a device as new as its number allows."""
        number, subject = document.k_number or "", document.subject
        if known := self._index.devices.get(number):
            return known
        year = year_of(number) if number else None
        received = (date(year + 1, 1, 1) - date(1970, 1, 1)).days if year else sys.maxsize
        found = subject.product_code, subject.device_name, subject.applicant
        return IndexedDevice(number, received, sys.maxsize, *(f.value if f else "" for f in found))

    def _cited(
        self, citing: IndexedDevice, citations: Iterable[Citation], role: str
    ) -> tuple[Cited, ...]:
        found: dict[str, Cited] = {}
        for c in sorted(citations, key=lambda c: not c.is_primary):
            if c.role == role:
                match = self._index.match(
                    citing, c.cited_as, c.form, role, c.evidence, c.confidence
                )
                about = c.cited_as, c.is_primary, c.page, c.evidence, match.resolution
                cited = Cited(match.identifier, *about, tuple((match.candidates or "").split()))
                found.setdefault(match.identifier or c.cited_as, cited)
        return tuple(found.values())

    def _candidates(
        self, subject: Subject, citing: IndexedDevice, predicates: Iterable[Cited]
    ) -> tuple[str, ...]:
        """The document's other codes, and those that the record suggests."""
        code = subject.product_code and subject.product_code.value
        devices = (self._index.devices.get(cited.identifier or "") for cited in predicates)
        theirs = [device.product_code for device in devices if device]
        if code in theirs:
            theirs = []
        elif code in self._product_codes:
            theirs = [other for other in theirs if sorted(other) == sorted(code)]  # a swap
        elif code:
            theirs = [other for other in theirs if OSA.distance(code, other) == 1]
        written = [c for c in subject.product_code_candidates if c in self._product_codes]
        candidates = dict.fromkeys([citing.product_code, *written, *theirs])
        return tuple(other for other in candidates if other and other != code)

    def _code_doubts(
        self, code: Finding | None, candidates: tuple[str, ...], citing: IndexedDevice
    ) -> Iterator[str]:
        perhaps = _perhaps(candidates)
        if code is None:
            yield f"No product code was found for the device itself{perhaps}."
        elif citing.product_code not in ("", code.value):
            yield (
                f"Page {code.page} gives the product code {code.value}, "
                f"but the record has {citing.product_code} for {citing.k_number}."
            )
        elif code.value not in self._product_codes:
            yield f"The product code {code.value} on page {code.page} is not a known one{perhaps}."
        elif candidates and citing.k_number not in self._index.devices:
            yield f"The product code was read as {code.value} on page {code.page}{perhaps} instead."

    def _predicate_doubts(self, cited: Cited, citing: IndexedDevice) -> Iterator[str]:
        written = f'The predicate "{cited.cited_as}" on page {cited.page}'
        if cited.identifier is None:
            yield f"{written} matches no device clearly{_perhaps(cited.candidates)}."
        elif not (device := self._index.devices.get(cited.identifier)):
            yield f"{written} is not in the record."
        elif cited.resolution != AS_WRITTEN:
            yield f"{written} was taken for {device.k_number}, {device.name}."
        elif device.received >= citing.received:
            yield f"{written} is not earlier than {citing.k_number}."


def _perhaps(candidates: tuple[str, ...]) -> str:
    return f"; it may be {' or '.join(candidates)}" if candidates else ""
