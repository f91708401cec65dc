"""What reading and parsing a document yield."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

PREDICATE, REFERENCE, OTHER = "predicate", "reference", "other"
DECLARED, HINTED = 0.9, 0.7  # the least confidence of a stated role, and that of a hint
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
