"""Each refresh's results, and what changed since the one before."""

from typing import TYPE_CHECKING

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.config.settings import Settings
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.history import changes, recording
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.history.losses import SourceTable
from fda_assets.warehouse.store.schema import day, flag, integer, real, text
from fda_assets.warehouse.store.warehouse import Warehouse

if TYPE_CHECKING:
    from fda_assets.ingest.source import SourceFolder


@table_asset(
    integer("refresh", "Its number; `history/<number>/` keeps its decisions, files and settings"),
    text("recorded_at", "When it ran, in UTC"),
    day("data_date", "The date of the record"),
    flag("simulated", "Whether the data was simulated"),
    c.DEVICES,
    integer("recalls", "The rows of `recall_events`"),
    text("release", "The release in force, or `candidate`"),
    *c.prefixed("advice_", "for a submission that names no applicant", *c.THRESHOLDS),
    integer("cohort", "The devices in the cohort"),
    c.MODEL,
    real("test_auc", "The AUC on the test rows"),
    *c.THRESHOLDS,
    c.REJECT_UNSAFE,
    c.REJECT_SAFE,
    c.WORKLOAD,
    real("annual_low_usd", "The low yearly savings by the paper's method"),
    real("annual_high_usd", "The high yearly savings by the paper's method"),
    real("estimate_usd", "The yearly savings of `savings_estimate`; null in older entries"),
    real("estimate_low_usd", "The low end of that estimate"),
    real("estimate_high_usd", "Its high end"),
    text("input_hashes", "The SHA-256 of each input table, as JSON"),
    text("package_version", "The version of fda-assets that computed it"),
    key="refresh",
    follows=(*recording.ALWAYS, "study_status"),
)
def refresh_history(
    *, store: Warehouse, settings: Settings, folder: "SourceFolder", results: Results
) -> DataFrame:
    """One row per refresh that changed the record or a result. The study's figures are null where
    it was off or failed."""
    return recording.record_refresh(store, settings, folder.simulated, results.study_is_fresh)


def journal_files(*, store: Warehouse, folder: "SourceFolder") -> dict[str, str | None]:
    return {name: folder.digests.of(path) for name, path in Journal(store).files().items()}


refresh_history.leaves = journal_files


@refresh_history.check(blocking=False)
def history_is_whole(*, store: Warehouse) -> Measured:
    """Every entry in `history/` is there and can be read."""
    return Measured(Journal(store).damage(), readable_entries=len(Journal(store).entries()))


@table_asset(
    text("measure", "The figure's name"),
    text("meaning", "The figure in words"),
    real("before", "Its value at the refresh before; null after the first"),
    real("now", "Its value now"),
    real("change", "The difference"),
    key="measure",
    keep_order=True,
    follows=("refresh_history",),
    headline=("now", "change"),
)
def what_changed(*, store: Warehouse) -> DataFrame:
    """How the counts, AUC, thresholds and savings moved at the last refresh that changed any."""
    return changes.moved_figures(Journal(store))


@what_changed.check(blocking=False)
def source_not_shrunk(*, store: Warehouse) -> Measured:
    """No loss of rows was accepted when the data last changed."""
    return changes.accepted_losses(Journal(store), SourceTable.lost_rows)


@what_changed.check(blocking=False)
def no_column_lost(*, store: Warehouse) -> Measured:
    """No loss of a column's values was accepted when the data last changed."""
    return changes.accepted_losses(Journal(store), SourceTable.lost_columns)


@what_changed.check(blocking=False)
def risks_stable(*, store: Warehouse) -> Measured:
    """The risks' population stability index is at most 0.2."""
    return changes.drift(Journal(store))


@what_changed.check(blocking=False)
def advice_stable(*, store: Warehouse) -> Measured:
    """The same holds for the risks that the advice gives the last year's devices."""
    found = changes.drift(Journal(store), "recent_advice")
    return found.failed(f"{found.problem}, in the advice") if found.problem else found


@table_asset(
    text("change", "`new device`, `new recall` or `predicate recalled`"),
    c.K_NUMBER,
    day("day", "The day of the clearance (else the receipt), or of the recall's initiation"),
    text("predicate", "The predicate that was recalled"),
    c.EVENT_ID,
    integer("recall_class", "1 (worst) to 3; null where unknown"),
    flag("class_assumed", "Whether the class is unknown; the models count it as 2"),
    text("root_cause", "FDA's category for the cause"),
    follows=("refresh_history",),
)
def changed_devices(
    devices: DataFrame, recall_events: DataFrame, predicate_links: DataFrame, *, store: Warehouse
) -> DataFrame:
    """New devices, new recalls and newly recalled predicates, when the data last changed."""
    return changes.changed_devices(Journal(store), devices, recall_events, predicate_links)


what_changed.watch(journal_files)
changed_devices.watch(journal_files)
