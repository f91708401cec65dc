"""What reading and parsing a document yield."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

PREDICATE, REFERENCE, OTHER = "predicate", "reference", "other"
# The confidence of a stated role at the least, of one that later text contradicts, and of a hint.
DECLARED, CONTESTED, HINTED = 0.9, 0.8, 0.7
NO_PDF = "It is damaged or not a PDF; fetch it again"
Form = dict[str, list[str]]  # an eSTAR's answers, by field


class Problem(StrEnum):
    UNREADABLE = "unreadable"
    ENCRYPTED = "encrypted"
    TOO_LARGE = "too large"
    TOO_LONG = "too long"
    TOO_SLOW = "too slow"
    OTHER_FORM = "unusable form"
    NEEDS_OCR = "needs OCR"


class Limits(NamedTuple):
    max_pages: int
    max_megabytes: int
    max_seconds: float


class Citation(NamedTuple):
    identifier: str | None
    role: str
    is_primary: bool
    page: int
    evidence: str
    cited_as: str
    form: str  # "number", "damaged number" or "name"
    confidence: float

    @property
    def is_doubted(self) -> bool:
        """Whether it is spoken of as a predicate, and not counted as one."""
        return self.role != PREDICATE and self.confidence in (HINTED, CONTESTED)

    @property
    def doubt(self) -> str | None:
        if self.role != PREDICATE:
            if not self.is_doubted:
                return None
            return "is no declared predicate, and was not counted"
        if self.confidence == CONTESTED:
            return "is counted as a declared predicate, but is also called a reference device"
        if self.identifier and self.confidence < DECLARED:
            return "is counted as a predicate, but the summary does not declare that number"
        return None


@dataclass(frozen=True)
class Finding:
    value: str
    page: int
    evidence: str


@dataclass(frozen=True)
class Subject:
    """What a document says of its own device."""

    product_code: Finding | None = None
    applicant: Finding | None = None
    device_name: Finding | None = None
    product_code_candidates: tuple[str, ...] = ()  # other codes that may be meant
    country: Finding | None = None
    clearance_type: Finding | None = None
    is_form: bool = False  # an eSTAR, which alone states the last two
    untried_version: str | None = None  # of an eSTAR


@dataclass(frozen=True)
class Status:
    """How the reading went. A document that waits for OCR still yields its other pages."""

    pages: int = 0
    ocr_pages: int = 0
    problem: Problem | None = None
    error: str | None = None
    seconds_allowed: float = 0

    def worth_retrying(self, limits: Limits, *, can_ocr: bool) -> bool:
        match self.problem:
            case Problem.TOO_LARGE:  # a form's data, once unpacked
                return True
            case Problem.NEEDS_OCR:
                return can_ocr
            case Problem.TOO_LONG:
                return self.pages <= limits.max_pages
            case Problem.TOO_SLOW:
                return self.seconds_allowed < limits.max_seconds
        return False


@dataclass(frozen=True)
class Text:
    status: Status
    pages: tuple[str, ...] = ()
    form: Form | None = None  # in place of pages


@dataclass(frozen=True)
class Document:
    k_number: str | None
    status: Status
    citations: tuple[Citation, ...] = ()
    subject: Subject = Subject()

    def doubts(self) -> Iterator[str]:
        """What a person should check about its predicates, whatever the record says."""
        predicates = sum(citation.role == PREDICATE for citation in self.citations)
        if version := self.subject.untried_version:
            yield f"The form's version ({version}) is an untried one; check what was read from it."
        if not predicates:
            yield "No predicate was found."
        yield from (f"{c.cited_as} on page {c.page} {c.doubt}." for c in self.citations if c.doubt)
        if self.subject.is_form and predicates > 1:
            yield (
                "The form does not tell reference devices from predicates, so all count as "
                "predicates."
            )

    def within(self, limits: Limits) -> "Document":
        """The same verdict as a first reading would give, if the page limit has changed since."""
        if self.status.pages <= limits.max_pages:
            return self
        return Document(self.k_number, too_long(self.status.pages))


def failure(problem: Problem, error: str) -> Status:
    return Status(problem=problem, error=error)


def too_long(pages: int) -> Status:
    error = f"It has {pages} pages or more; raise extraction.max_pages to read it"
    return Status(pages, problem=Problem.TOO_LONG, error=error)


def too_slow(seconds: float) -> Status:
    error = f"Reading took over {seconds:g} s; raise extraction.max_seconds to try again"
    return Status(problem=Problem.TOO_SLOW, error=error, seconds_allowed=seconds)


def too_large(size: int) -> Status:
    error = f"It holds {size / 1e6:.1f} MB; raise extraction.max_megabytes to read it"
    return failure(Problem.TOO_LARGE, error)
