"""Every setting, as one typed object. TOML, flags and Dagster's launchpad all fill it."""

import os
import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    StringConstraints,
    model_validator,
)

from fda_assets.common.vocabulary import SPECIALTIES


def expanded(path: Path | str) -> Path:
    """No shell has read a TOML file or the launchpad, so `~` is still to be expanded."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)


def _specialty(text: str) -> str:
    if (code := text.strip().upper()) not in SPECIALTIES:
        raise ValueError(f"that is no specialty. Choose from {', '.join(SPECIALTIES)}")
    return code


Share = Annotated[float, Field(ge=0, le=1)]
Place = Annotated[Path, AfterValidator(expanded)]
Profile = Literal["quick", "full"]
# Any value passes as text, since a field's own error would print it.
Secret = Annotated[SecretStr, BeforeValidator(lambda v: v if isinstance(v, SecretStr) else str(v))]
WITH_SECRETS = ("alerts", "serve")
MAX_SCENARIOS = 50


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class InputSettings(Section):
    date_order: Literal["auto", "day-first", "month-first"] = "auto"
    """How to read 01/02/2024 in your tables. `auto` stops if the column leaves it open."""
    decimal: Literal["auto", "point", "comma"] = "auto"
    """The decimal mark in your tables. `auto` stops if the column leaves it open."""
    max_rejected_share: Share = 0.02
    """A file with a larger share of unreadable rows stops the run."""


class ExtractionSettings(Section):
    max_pages: int = Field(default=300, ge=1)
    """A longer PDF goes to the review queue unread."""
    max_megabytes: int = Field(default=200, ge=1)
    """A larger document goes to the review queue unread."""
    max_seconds: float = Field(default=300, gt=0)
    """The time that one document may take, OCR included."""


class LinkSettings(Section):
    admit_references: bool = False
    """Count reference devices as predicates."""
    corrections: Place | None = None
    """The corrections file. Default: `corrections.csv` in the warehouse or the source folder."""


class RecordSettings(Section):
    recalls_from: date | None = None
    """The source has the recalls of devices cleared from this day on. Default: inferred."""


class OutcomeSettings(Section):
    recall_classes: tuple[Literal[1, 2, 3], ...] = ()
    """Only recalls known to be of these classes are the outcome, such as `[1]`. Default: all."""
    recall_cause: Annotated[str, StringConstraints(strip_whitespace=True, max_length=100)] = ""
    """Only recalls whose root cause holds this word are the outcome, such as `"design"`."""
    horizon_years: float | None = Field(default=None, gt=0, le=100)
    """Count only recalls within this many years of receipt, and only devices followed that long."""
    specialties: tuple[Annotated[str, AfterValidator(_specialty)], ...] = ()
    """Only devices of these specialties are in the cohort, such as `["RA"]`. Default: all."""


class StudySettings(OutcomeSettings):
    enabled: bool = True
    """With `false`, a run computes and publishes only the record and the advice."""
    window_start: date = date(2008, 1, 1)
    """The first day of receipt in the cohort."""
    window_end: date | None = None
    """The last day of receipt in the cohort. Default: a year before follow-up ends."""
    follow_up_end: date | None = None
    """The last day on which a recall counts. Default: `as_of`, else the newest recall's month."""


class SplitSettings(Section):
    method: Literal["hash", "stratified"] = "hash"
    """`hash` keeps each device on its side for good; `stratified` is the paper's draw."""
    test_share: float = Field(default=0.3, gt=0, lt=1)
    """The share of the cohort held out."""


class ModelSettings(Section):
    leave_out: tuple[str, ...] = ()
    """Predictors that no model may use, such as `country`."""
    boosting: Literal["histogram", "exact"] = "histogram"
    """`exact` is the paper's GradientBoostingClassifier, which is far slower."""
    folds: int | None = Field(default=None, ge=2)
    """Cross-validation folds. Default: set by the profile."""
    repeats: int | None = Field(default=None, ge=1)
    """Cross-validation repeats. Default: set by the profile."""


class PolicySettings(Section):
    model: str = "boosting"
    """The model whose risks drive the study's policy: one of `model_performance`, or `network`."""
    weight: Share = 0.8
    """The weight of accepting an unsafe device; rejecting a safe one gets the rest."""
    reject_unsafe: Share = 0.3
    """Reject at least this share of the devices that are later recalled."""
    accept_safe: Share = 0.3
    """Accept at least this share of the devices that are never recalled."""
    workload: Share = 0.6
    """Defer at most this share of all devices."""
    method: Literal["exact", "nested"] = "exact"
    """`nested` is the paper's approximate search."""
    risks: Literal["out_of_fold", "in_sample"] = "out_of_fold"
    """The training risks that thresholds are fitted on. `in_sample` is the paper's way."""
    confidence: float | None = Field(default=None, gt=0, lt=1)
    """Make all three targets hold on new devices with this probability."""
    calibration_share: float = Field(default=0.4, gt=0, lt=1)
    """With `confidence`: the share of training rows kept from the model for the thresholds."""
    min_specialty_recalls: int = Field(default=50, ge=1)
    """A specialty with fewer recalled training devices uses the shared thresholds."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.confidence and self.risks == "in_sample":
            raise ValueError("policy.confidence needs unseen rows: drop policy.risks = 'in_sample'")
        return self


class Scenario(OutcomeSettings, PolicySettings):
    """The study with another outcome, population or policy."""


def _scenario_names(scenarios: dict[str, Any]) -> dict[str, Any]:
    """A name becomes part of a table's name, in which case and separators do not count."""
    taken = {"base", "results"}
    for name in scenarios:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_ -]{0,39}", name):
            raise ValueError(
                f"name the scenario {name[:50]!r} with up to 40 letters, digits, spaces, - or _"
            )
        if (plain := re.sub("[ -]", "_", name.lower())) in taken:
            raise ValueError(f"the name {name} is taken: give that scenario another")
        taken.add(plain)
    return scenarios


def _given_keys(keys: dict[str, Any]) -> dict[str, Any]:
    """Only those that were given are kept, since the others follow `[study]` and `[policy]`."""
    return Scenario.model_validate(keys).model_dump(mode="json", exclude_unset=True)


Scenarios = Annotated[
    dict[str, Annotated[dict[str, Any], AfterValidator(_given_keys)]],
    Field(max_length=MAX_SCENARIOS),
    AfterValidator(_scenario_names),
]


class AdviceSettings(Section):
    max_reviews: Share | None = None
    """At most this share of submissions needs a person: those deferred and those rejected."""
    max_specialty_rejects: Share | None = None
    """No specialty has more than this share of its submissions rejected."""


class CostSettings(Section):
    first_year: int = 2013
    """The first year of Medicare claims to use."""
    last_year: int = 2020
    """The last year of Medicare claims to use."""
    rentals: bool = False
    """Include rental rows, whose prices are monthly."""
    drugs: bool = False
    """Include drugs and pharmacies' supply fees. Other fees, labour and nutrition never count."""
    weight_by: Literal["claims", "services"] = "claims"
    """What a specialty's mean price is weighted by."""
    keywords: Place | None = None
    """Your own keyword table, in place of the built-in one."""
    submissions_per_year: int = Field(default=3000, ge=1)
    """Scales savings to a year."""
    market_usd: float = Field(default=156e9, gt=0)
    """The yearly US device market that savings are compared with."""


class BacktestSettings(Section):
    cutoffs: tuple[int, ...] = ()
    """Years whose 1 January is a cutoff. Default: derived from the data."""
    recall_lag_days: int = Field(default=90, ge=0)
    """A recall with no posting date is public this long after its initiation."""
    clearance_lag_days: int = Field(default=180, ge=0)
    """A device with no decision date is public this long after its receipt."""


class LiveSettings(Section):
    contact: str | None = None
    """An e-mail address for the User-Agent. The crawler does not start without one."""
    manifest_url: str = "https://api.fda.gov/download.json"
    """openFDA's bulk manifest."""
    cms_catalogue_url: str = "https://data.cms.gov/data.json"
    """CMS's catalogue, in either layout."""
    links_url: str = (
        "https://raw.githubusercontent.com/wcedmisten/510k.fyi/"
        "ab02f4805db86747552252b527929c28a132a095/scripts/predicates.csv"
    )
    """The older public list of links. An empty text switches it off."""
    links_sha256: str = "ea9502f0578922d7ba98c11bc8930c7b45b23d2a52f8ee102f7d3829b707d638"
    """The hash that this list must have."""
    newer_links_url: str = (
        "https://raw.githubusercontent.com/choiben314/510k-lineage/"
        "1bc4f621c7dbe9b9a7c724a0244a8adcc9a92d43/dataset/links.csv"
    )
    """The newer public list, which outranks that one. An empty text switches it off."""
    newer_links_sha256: str | None = None
    """The hash that the newer list must have. Default: that of its first download."""
    summaries_url: str = "https://www.accessdata.fda.gov"
    """The host that the crawler asks for summaries."""
    adverse_events: bool = False
    """Also fetch FDA's adverse event reports, from that host and at the crawler's pace."""
    attempts: int = Field(default=5, ge=1)
    """Tries per download."""
    backoff_seconds: float = Field(default=2, ge=0)
    """The first pause between tries; it doubles each time."""
    crawl_budget: int = Field(default=700, ge=1)
    """Requests per crawl."""
    stale_days: int = Field(default=45, ge=1)
    """An export older than this raises a warning."""


class ScheduleSettings(Section):
    refresh: str = "0 12 7 * *"
    """When `monthly_refresh` fires (cron, UTC)."""
    crawl: str = "5 3 * * *"
    """When `nightly_crawl` fires (cron, UTC)."""


class AlertSettings(Section):
    webhook_url: Secret | None = None
    """Each alert is posted here as JSON. Kept secret."""
    email_to: tuple[str, ...] = ()
    """Each alert is mailed to these addresses."""
    email_from: str | None = None
    """The sender. Default: the first of `email_to`."""
    smtp_host: str | None = None
    """The mail server."""
    smtp_port: int = Field(default=587, ge=1, le=65535)
    """Its port."""
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    """How the connection is encrypted."""
    smtp_user: str | None = None
    """The name to log in with, if the server asks for one."""
    smtp_password: Secret | None = None
    """Its password. Kept secret."""
    timeout_seconds: float = Field(default=10, gt=0)
    """How long to wait for the webhook or the mail server."""

    def require_usable(self) -> None:
        url = self.webhook_url and self.webhook_url.get_secret_value()
        if url and not url.lower().startswith(("https://", "http://")):
            raise ValueError("alerts.webhook_url must start with https:// or http://")
        if bool(self.email_to) != bool(self.smtp_host):
            raise ValueError("e-mail needs both alerts.email_to and alerts.smtp_host")
        if bool(self.smtp_user) != bool(self.smtp_password):
            raise ValueError("a login needs both alerts.smtp_user and alerts.smtp_password")
        if any("@" not in each for each in (*self.email_to, self.email_from or "@")):
            raise ValueError("alerts.email_to and alerts.email_from take e-mail addresses")


class ServeSettings(Section):
    url: str | None = None
    """The address at which a team reaches the workbench: HTTPS, or HTTP on loopback."""
    oidc_issuer: str | None = None
    """The OpenID Connect provider that signs people in: HTTPS, or HTTP on loopback."""
    oidc_client_id: str | None = None
    """The name under which that provider knows the workbench."""
    oidc_client_secret: Secret | None = None
    """Its secret there. Kept secret."""
    leads: tuple[str, ...] = ()
    """Who may also upload, assign and approve: verified e-mail addresses, groups or app roles."""
    reviewers: tuple[str, ...] = ()
    """Who may decide."""
    auditors: tuple[str, ...] = ()
    """Who may only read."""
    session_hours: float = Field(default=8, gt=0, le=168)
    """How long a sign-in lasts."""


class Settings(Section):
    source: str = "demo"
    """`demo`, `fda` or a folder. Once another warehouse lies beside the demo's, name one."""
    profile: Profile = "quick"
    """`full` tunes on 10 folds repeated 10 times and a larger grid."""
    warehouse: Place | None = None
    """Where results are stored. Default: `warehouse/<source>`."""
    as_of: date | None = None
    """Ignore devices decided (else received) and recalls initiated after this day."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seeds the split, the folds, the models and the bootstraps."""
    workers: int | None = Field(default=None, ge=1)
    """Processes for documents and folds. Default: one per core."""
    scheduler: str | None = None
    """A Dask scheduler's address, to run that work on a cluster."""
    plugins: tuple[str, ...] = ()
    """Python files or modules that add predictors or models to the study."""
    input: InputSettings = InputSettings()
    extraction: ExtractionSettings = ExtractionSettings()
    links: LinkSettings = LinkSettings()
    record: RecordSettings = RecordSettings()
    study: StudySettings = StudySettings()
    scenarios: Scenarios = {}
    """Each `[scenarios.NAME]` takes the four outcome keys of `[study]`, and those of `[policy]`."""
    split: SplitSettings = SplitSettings()
    model: ModelSettings = ModelSettings()
    policy: PolicySettings = PolicySettings()
    advice: AdviceSettings = AdviceSettings()
    costs: CostSettings = CostSettings()
    backtest: BacktestSettings = BacktestSettings()
    live: LiveSettings = LiveSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    alerts: AlertSettings = AlertSettings()
    serve: ServeSettings = ServeSettings()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.scenarios:
            self.scenario(name)  # its keys may clash with those of `[policy]`
        if self.costs.first_year > self.costs.last_year:
            raise ValueError("costs.first_year is after costs.last_year")
        self.alerts.require_usable()  # here, since a section's own error would print its secrets
        return self

    def scenario(self, name: str) -> Scenario:
        outcome = self.study.model_dump(include=set(OutcomeSettings.model_fields))
        return Scenario(**outcome | self.policy.model_dump() | self.scenarios[name])

    def without_secrets(self, *left_out: str, changed_only: bool = False) -> dict[str, Any]:
        """The settings as JSON values, for anything that is stored or shown."""
        exclude = {*WITH_SECRETS, *left_out}
        return self.model_dump(mode="json", exclude=exclude, exclude_defaults=changed_only)

    @property
    def source_kind(self) -> str:
        return self.source if self.source in ("demo", "fda") else "folder"

    @property
    def warehouse_dir(self) -> Path:
        if self.warehouse:
            return self.warehouse
        if self.source_kind != "folder":
            return Path("warehouse", self.source)
        name = expanded(self.source).resolve().name
        return Path("warehouse", f"{name}-folder" if name in ("demo", "fda", "dagster") else name)

    @property
    def source_dir(self) -> Path:
        return (
            expanded(self.source) if self.source_kind == "folder" else self.warehouse_dir / "source"
        )
