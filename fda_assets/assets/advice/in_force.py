"""What the release in force says of the newest record, and how its answers have turned out."""

from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.frozen import RECORD, TABLES, FrozenModel
from fda_assets.advice.network.record import Record
from fda_assets.advice.pilot import live
from fda_assets.advice.pilot.ledger import Ledger
from fda_assets.advice.scoring import watch
from fda_assets.advice.scoring.recalls import Recalls
from fda_assets.advice.storage.releases import CANDIDATE, Release, Releases
from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import day, flag, integer, real, text
from fda_assets.warehouse.store.warehouse import Warehouse

RELEASE = text("release", "The release's name, or `candidate` for the newest fit")


def _in_force(store: Warehouse) -> Release:
    releases = Releases(store.root)
    if (name := releases.in_force()) != CANDIDATE:
        return releases.get(name)
    return Release({"name": CANDIDATE}, {table: store.read(table) for table in TABLES})


def _record(store: Warehouse, model: FrozenModel) -> Record:
    return model.record({table: store.read(table) for table in RECORD})


@table_asset(
    RELEASE,
    text("approved_at", "When it was approved, in UTC"),
    text("approved_by", "Who approved it"),
    text("note", "Why"),
    day("data_date", "The date of the data that it learned from"),
    c.VARIANT,
    flag("feasible", "Whether any thresholds meet the targets"),
    *c.THRESHOLDS,
    *c.TARGETS,
    key="variant",
    follows=TABLES,
    headline=("release", "low", "high"),
)
def advice_in_force(study_window: DataFrame, *, store: Warehouse) -> DataFrame:
    """The model that answered when the warehouse was last refreshed, with its thresholds."""
    release = _in_force(store)
    facts = {name: release.facts.get(name) for name in ("approved_at", "approved_by", "note")}
    learned = pd.Timestamp(release.facts.get("data_date") or study_window.follow_up_end[0])
    thresholds = release.tables["network_thresholds"]
    return thresholds.assign(
        release=release.name, data_date=learned, **facts, **release.facts.get("targets", {})
    )


@advice_in_force.watch
def release_in_force(*, store: Warehouse) -> list[dict[str, Any]]:
    return [each for each in Releases(store.root).listed() if each["in_force"]]


@table_asset(
    c.K_NUMBER,
    c.DATE_RECEIVED,
    c.PRODUCT_CODE,
    c.RISK,
    c.DECISION,
    key="k_number",
    follows=(*RECORD, *TABLES, "advice_in_force"),
)
def recent_advice(*, store: Warehouse) -> DataFrame:
    """One row per device of the record's last year: the advice in force, as at receipt."""
    model = _in_force(store).model
    return model.recent_advice(_record(store, model))


@table_asset(
    integer("rank", "1 for the highest risk"),
    c.K_NUMBER,
    text("device_name", "The trade name, where known"),
    text("applicant", "The firm that applied, where known"),
    c.PRODUCT_CODE,
    text("product_name", "FDA's name for the kind of device"),
    c.SPECIALTY,
    c.DATE_RECEIVED,
    real("risk", "The estimated probability of a first recall in the next three years"),
    text("reasons", "What moves the risk most; association, not cause"),
    flag("predicates_known", "Whether any predicate is on record; if not, its own facts rank it"),
    RELEASE,
    key="rank",
    follows=(*RECORD, *TABLES, "advice_in_force"),
    headline=("k_number", "risk", "device_name"),
)
def watch_list(record_coverage: DataFrame, *, store: Warehouse) -> DataFrame:
    """The 2,000 riskiest devices of the last ten years that have not been recalled."""
    release = _in_force(store)
    record = _record(store, release.model)
    listed = watch.watch_list(record, Recalls(record, record_coverage), release.model.models)
    return listed.assign(release=release.name)


@table_asset(
    RELEASE,
    flag("in_force", "Whether it is in force; only then do its figures raise warnings"),
    integer("submissions", "The submissions that it answered, each counted by its first answer"),
    integer(
        "in_hindsight", "Those already cleared when its data ended, whose recalls do not count"
    ),
    integer("devices", "Those cleared since"),
    real("recalls_expected", "The first recalls that it expects of them by now, up to three years"),
    integer("recalls_observed", "The first recalls that they had"),
    *c.with_interval(
        real("recall_ratio", "Observed over expected recalls"),
        real("accepted", "The share of submissions accepted"),
        c.WORKLOAD,
        c.REJECTED,
        real("reject_unsafe", "The share rejected among the devices recalled so far"),
        real("accept_safe", "The share accepted among the other devices"),
    ),
    *c.TARGETS,
    integer("reviewed", "The submissions with a reviewer's decision"),
    *c.with_interval(real("overridden", "Their share where it undid an accept or a reject")),
    real("drift", "The stability index of its last year's risks against the year before approval"),
    key="release",
    keep_order=True,
    headline=("devices", "recalls_expected", "recalls_observed"),
)
def live_performance(
    devices: DataFrame,
    recall_events: DataFrame,
    record_coverage: DataFrame,
    network_thresholds: DataFrame,
    *,
    store: Warehouse,
) -> DataFrame:
    """One row per release: the ledger's answers against later clearances, recalls and reviews."""
    pilot = Releases(store.root), Ledger(store.root)
    data_date, targets = record_coverage.data_date[0], network_thresholds.iloc[0]
    return live.performance(*pilot, devices, recall_events, data_date, targets)


@live_performance.watch
def pilot_state(*, store: Warehouse) -> list[Any]:
    return [Releases(store.root).changes(), Ledger(store.root).state()]


def _live(table: DataFrame, *columns: str) -> dict[str, float]:
    """These figures of the release in force."""
    return table.loc[table.in_force.astype(bool), list(columns)].max().to_dict()


@live_performance.check(blocking=False)
def recalls_as_expected(live_performance: DataFrame) -> Measured:
    """The interval of observed over expected recalls reaches into 0.8 to 1.25."""
    figures = _live(live_performance, "recall_ratio", "recall_ratio_low", "recall_ratio_high")
    return Measured(live.recalls_off(live_performance), **figures)


@live_performance.check(blocking=False)
def shares_on_target(live_performance: DataFrame) -> Measured:
    """The interval of each targeted share comes within two points of its target."""
    figures = _live(live_performance, "workload", "reject_unsafe", "accept_safe")
    return Measured(live.targets_off(live_performance), **figures)


@live_performance.check(blocking=False)
def reviewers_mostly_agree(live_performance: DataFrame) -> Measured:
    """The interval of the share that reviewers overrode reaches down to a quarter."""
    figures = _live(live_performance, "overridden", "overridden_low")
    return Measured(live.often_overridden(live_performance), **figures)


@live_performance.check(blocking=False)
def submissions_are_alike(live_performance: DataFrame) -> Measured:
    """The stability index of the answers' risks against those before approval is at most 0.2."""
    figures = _live(live_performance, "drift")
    return Measured(live.drifted(live_performance), **figures)
