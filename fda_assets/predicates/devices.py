"""What the record says of a device: the results of `find`, `lineage` and `compare`."""

from dataclasses import dataclass, field

from fda_assets.common.notices import Worded
from fda_assets.predicates.recalls import Recall


@dataclass(kw_only=True)
class RecordedDevice:
    """Where `recalls_known` is false, `recalls` may lack some."""

    k_number: str
    product_code: str | None
    device_name: str | None
    applicant: str | None
    product_name: str | None
    date_received: str
    recalls_known: bool
    predicates_known: bool
    recalls: list[Recall]


@dataclass(kw_only=True)
class Relative(RecordedDevice):
    """`via` names its links to the generation before."""

    depth: int
    via: list[str]


@dataclass(kw_only=True)
class Lineage(RecordedDevice):
    """A device with its family. Each relative stands once, at its least depth."""

    ancestors: list[Relative]
    descendants: list[Relative]
    warnings: list[Worded]
    data_date: str
    simulated: bool


@dataclass(kw_only=True)
class FirmRecall(Recall):
    """A recall as its firm made it, which need not name a device's number."""

    recalling_firm: str | None
    product: str | None
    product_codes: list[str]
    k_numbers: list[str]
    note: str | None = None


@dataclass(kw_only=True)
class EventReports:
    """Adverse event reports by type. If `partial`, a count is a lower bound and a zero is null.

    Where all are unknown, `totals` is null. The `gaps` say why.
    """

    totals: dict[str, int | None] | None = None
    partial: bool = True
    devices: int = 0
    devices_reported: int | None = None
    period: str | None = None
    years: list[int] = field(default_factory=list)
    by_year: dict[str, list[int | None]] = field(default_factory=dict)
    gaps: list[Worded]
    product_code: str | None = None
    others: "EventReports | None" = None  # the other devices of its product code


@dataclass(kw_only=True)
class DeviceEvidence:
    """What bears on a device besides its own recalls. None of it enters the risk."""

    k_number: str
    firm: str | None
    possible_recalls: list[FirmRecall]
    possible_recalls_gap: Worded | None
    unmatched_recalls: list[FirmRecall]
    firm_names_searched: list[str]
    adverse_events: dict[str, int | None] | None
    adverse_event_reports: EventReports


@dataclass(kw_only=True)
class Candidate(DeviceEvidence, RecordedDevice):
    """A device that a submission might cite. `ancestors` is null where they are unknown."""

    decision_date: str | None
    age_years: float
    times_cited: int
    ancestors: int | None
    recalled_ancestors: list[Relative]
    ancestors_with_unknown_recalls: int
    flags: list[str]
    warnings: list[Worded]
    data_date: str
    simulated: bool
    paragraph: str = ""


@dataclass(kw_only=True)
class CodeHit:
    product_code: str
    product_name: str | None
    specialty: str | None
    device_class: int | None
    regulation: str | None
    definition: str | None
    devices: int


@dataclass(kw_only=True)
class DeviceHit:
    k_number: str
    device_name: str | None
    applicant: str | None
    product_code: str | None
    date_received: str | None
    decision_date: str | None
    product_name: str | None
    specialty: str | None


@dataclass(kw_only=True)
class Hits:
    """The best matches first, and how many there are in all."""

    product_codes: list[CodeHit]
    devices: list[DeviceHit]
    total_product_codes: int
    total_devices: int
    notes: list[str]
    simulated: bool
