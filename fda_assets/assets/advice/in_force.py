"""What the release in force says of the newest record, and how its answers have turned out."""

from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.answer import watch
from fda_assets.advice.release import CANDIDATE, MODEL_TABLES, RECORD_TABLES, FrozenModel, Release
from fda_assets.assets import columns as c
from fda_assets.assets.advice.network import SPARES_USUAL
from fda_assets.common.measured import Measured
from fda_assets.desk.monitoring import performance as live
from fda_assets.desk.monitoring.outcomes import FollowUp
from fda_assets.desk.releases.store import Releases
from fda_assets.desk.service import Desk
from fda_assets.predicates.recalls import Recalls
from fda_assets.record.graph import Record
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import Column, day, flag, integer, real, text
from fda_assets.warehouse.store.warehouse import Warehouse

OUTCOMES = ("devices", "recall_events", "record_coverage")
IN_FORCE = (*RECORD_TABLES, "record_coverage", *MODEL_TABLES, "advice_in_force")
RELEASE = text("release", "The release's name, or `candidate` for the newest fit")
MAX_REVIEWS = real("max_reviews", "Limit: the greatest share that needs a person; null for none")
REVIEWS = real("reviews", "The share that needs a person: deferred or rejected")
SUBMISSIONS = integer("submissions", "The cases that it answered, each counted by its first answer")
ADVISED = c.with_interval(
    real("accepted", "The share of submissions accepted"), c.WORKLOAD, c.REJECTED, REVIEWS
)
REVIEWED = (
    integer("reviewed", "The submissions decided by a reviewer who could see the advice"),
    *c.with_interval(real("overridden", "Their share where it undid an accept or a reject")),
)


def _in_force(store: Warehouse) -> Release:
    releases = Releases(store.root)
    if (name := releases.in_force()) != CANDIDATE:
        return releases.get(name)
    return Release({"name": CANDIDATE}, {table: store.read(table) for table in MODEL_TABLES})


def _record(store: Warehouse, model: FrozenModel) -> Record:
    tables = {name: store.read(name) for name in RECORD_TABLES}
    return model.record(tables, store.read("record_coverage").data_date[0])


def _live(store: Warehouse, with_hidden: bool = True) -> live.LivePerformance:
    devices, events, coverage = map(store.read, OUTCOMES)
    return live.LivePerformance(
        Desk(store.root), FollowUp(devices, events, coverage.data_date[0]), with_hidden
    )


def _bounded(name: str, meaning: str) -> tuple[Column, ...]:
    return (
        real(name, f"{meaning}; null where cases that were not cleared leave it open"),
        real(f"{name}_low", "The least that it can be, with 95% confidence"),
        real(f"{name}_high", "The most that it can be, with 95% confidence"),
    )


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
    SPARES_USUAL,
    REVIEWS,
    MAX_REVIEWS,
    real("max_specialty_rejects", "Limit: the greatest share of a specialty rejected; or null"),
    text("specialty_highs", "Each specialty's high threshold, as JSON; null where all share one"),
    text("problem", "Where nothing is feasible, the nearest targets or limits that are"),
    key="variant",
    follows=MODEL_TABLES,
    headline=("release", "low", "high"),
)
def advice_in_force(study_window: DataFrame, *, store: Warehouse) -> DataFrame:
    """The model that answered when the warehouse was last refreshed, with its thresholds."""
    release = _in_force(store)
    facts = {name: release.facts.get(name) for name in ("approved_at", "approved_by", "note")}
    learned = pd.Timestamp(release.facts.get("data_date") or study_window.follow_up_end[0])
    return release.model.thresholds.reset_index().assign(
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
    follows=IN_FORCE,
)
def recent_advice(*, store: Warehouse) -> DataFrame:
    """One row per submission of the record's last year: the advice in force, as at receipt. A
    case that was not cleared has its recorded advice, unless that is hidden."""
    model = _in_force(store).model
    cleared = model.recent_advice(_record(store, model))
    return _live(store, with_hidden=False).with_uncleared(cleared)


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
    follows=IN_FORCE,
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
    SUBMISSIONS,
    integer(
        "in_hindsight", "Those already cleared when its data ended, whose recalls do not count"
    ),
    integer("devices", "Those cleared since"),
    integer("not_cleared", "Those refused or still under review, whose safety is unknown"),
    real("recalls_expected", "The first recalls that it expects of `devices`, by now"),
    integer("recalls_observed", "The first recalls that they had, up to three years from receipt"),
    *c.with_interval(
        real("recall_ratio", "Observed over expected recalls"),
        real("auc", "The chance that one of them that was recalled ranks above one that was not"),
    ),
    real("auc_expected", "The AUC that they would have if their risks were right"),
    *ADVISED,
    *_bounded("reject_unsafe", "The share rejected among the devices recalled so far"),
    *_bounded("accept_safe", "The share accepted among the other devices"),
    *c.TARGETS,
    MAX_REVIEWS,
    *REVIEWED,
    real("drift", "The stability index of its last year's risks against the year before approval"),
    key="release",
    keep_order=True,
    follows=OUTCOMES,
    headline=("devices", "recalls_expected", "recalls_observed"),
)
def live_performance(network_thresholds: DataFrame, *, store: Warehouse) -> DataFrame:
    """One row per release: the ledger's answers against later clearances, recalls and reviews."""
    return _live(store).performance(Releases(store.root), network_thresholds.iloc[0])


@table_asset(
    RELEASE,
    day("month", "The first day of the month of receipt"),
    SUBMISSIONS,
    *ADVISED,
    *REVIEWED,
    key=("release", "month"),
    follows=OUTCOMES,
    headline=("month", "submissions", "reviews"),
)
def live_months(*, store: Warehouse) -> DataFrame:
    """One row per release and month: the shares of its advice, without cases that hide theirs."""
    return _live(store, with_hidden=False).months()


def pilot_state(*, store: Warehouse) -> list[Any]:
    return [Releases(store.root).changes(), Desk(store.root).seal()]


recent_advice.watch(pilot_state)
live_performance.watch(pilot_state)
live_months.watch(pilot_state)


def _figures(table: DataFrame, *columns: str) -> dict[str, float]:
    """Those of the release in force."""
    return table.loc[table.in_force.astype(bool), list(columns)].max().to_dict()


@live_performance.check(blocking=False)
def recalls_as_expected(live_performance: DataFrame) -> Measured:
    """The interval of observed over expected recalls reaches into 0.8 to 1.25, and that of the AUC
    two thirds of the way from guessing to the expected AUC."""
    ratios = ("recall_ratio", "recall_ratio_low", "recall_ratio_high", "auc", "auc_expected")
    figures = _figures(live_performance, *ratios)
    return Measured(live.recalls_off(live_performance), **figures)


@live_performance.check(blocking=False)
def shares_on_target(live_performance: DataFrame) -> Measured:
    """The interval of each targeted share comes within two points of its target."""
    figures = _figures(live_performance, "workload", "reviews", "reject_unsafe", "accept_safe")
    return Measured(live.targets_off(live_performance), **figures)


@live_performance.check(blocking=False)
def reviewers_mostly_agree(live_performance: DataFrame) -> Measured:
    """The interval of the share that reviewers overrode reaches down to a quarter."""
    figures = _figures(live_performance, "overridden", "overridden_low")
    return Measured(live.often_overridden(live_performance), **figures)


@live_performance.check(blocking=False)
def submissions_are_alike(live_performance: DataFrame) -> Measured:
    """The stability index of the answers' risks against those before approval is at most 0.2."""
    figures = _figures(live_performance, "drift")
    return Measured(live.drifted(live_performance), **figures)
