"""One submission and its answer, from which the JSON, the terminal and the pages are made."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

from pydantic import computed_field

from fda_assets.common import typed
from fda_assets.common.notices import Notice, Worded, notice
from fda_assets.common.typed import NotInJson

Decision = Literal["accept", "defer", "reject"]


@dataclass(frozen=True, kw_only=True)
class Submission:
    """Its facts as given: the same for the same submission, however it was spelt."""

    k_number: str | None = None
    date_received: str | None = None
    product_code: str | None = None
    predicates: list[str] = field(default_factory=list)
    applicant: str | None = None
    country: str | None = None
    clearance_type: str | None = None

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Frequency:
    """How often the forward test's devices with such a risk were recalled."""

    risk_from: float
    risk_to: float
    devices: int
    recalled_devices: int
    recall_rate: float
    recall_rate_low: float
    recall_rate_high: float


@dataclass(frozen=True)
class Alternative:
    """A cited predicate, or one of the product code's newest devices with no recall."""

    predicate: str
    cited: bool
    recalls: int
    recalls_known: bool


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The risk and the advice for one submission, or the `error` that kept it from being scored."""

    k_number: str | None = None
    row: int | None = None
    file: str | None = None
    date_received: str | None = None
    date_given: bool = False
    product_code: str | None = None
    product_name: str | None = None
    product_code_candidates: list[str] = field(default_factory=list)
    risk: float | None = None
    percentile: float | None = None
    peers: int | None = None
    decision: Decision | None = None
    low: float | None = None
    high: float | None = None
    own_high: bool | None = None
    usual_risk: float | None = None  # what a reject must exceed, besides `high`
    usual_peers: int | None = None  # whose median that is; with 0, it is the kind's own risk
    spared: Literal["usual", "acceptable"] | None = None  # why a risk of `high` or more is deferred
    kind_decides: bool | None = None
    frequency: Frequency | None = None
    predicates: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)
    warnings: list[Worded] = field(default_factory=list)
    error: Worded | None = None
    model: str
    release: str
    data_date: str
    simulated: bool
    advice: str

    # What it came from, for the ledger.
    submission: NotInJson[Submission] = Submission()
    inputs: NotInJson[dict[str, Any] | None] = None
    variant: NotInJson[str | None] = None
    file_sha256: NotInJson[str | None] = None
    frequency_recorded: NotInJson[bool] = True

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warning_codes(self) -> list[str]:
        return [each.code for each in self.warnings]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def error_code(self) -> str | None:
        return self.error.code if self.error else None

    @property
    def checks(self) -> list[Notice]:
        """The warnings about this submission."""
        return [each for each in self.warnings if not each.is_standing]

    @property
    def notes(self) -> list[Notice]:
        """The warnings about the data and the model."""
        return [each for each in self.warnings if each.is_standing]

    @property
    def cited(self) -> list[Alternative]:
        return [each for each in self.alternatives if each.cited]

    def as_json(self) -> dict[str, Any]:
        return typed.as_json(self)

    @classmethod
    def from_json(
        cls, stored: Mapping[str, Any], submission: Mapping[str, Any] | None = None
    ) -> Self:
        """A recorded answer, in the words that it was given in, whichever version recorded it.

        Warnings that were recorded without codes all count as something to check.
        """
        known = {key: value for key, value in stored.items() if value is not None}
        sentences = known.get("warnings", [])
        codes = known.get("warning_codes") or ["recorded"] * len(sentences)
        known["warnings"] = [notice(c, text=s) for c, s in zip(codes, sentences, strict=True)]
        if "error" in known:
            known["error"] = notice(known.get("error_code", "recorded"), text=known["error"])
        if submission:
            known["submission"] = submission
        known["frequency_recorded"] = "frequency" in stored
        if "date_given" not in known:  # ledger format 1 said so only in this warning
            known["date_given"] = not any(s.startswith("no date is given") for s in sentences)
        return typed.from_json(cls, known)
