"""The source's files, one asset for each kind. For the live source, these are the downloads."""

from typing import Any

from pandas import DataFrame, Timestamp

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.config.datasets import DATA_SETS, DOWNLOADED_KINDS, DataSet
from fda_assets.ingest.source import SourceFolder
from fda_assets.ingest.status import status
from fda_assets.warehouse.engine.asset import Asset, table_asset
from fda_assets.warehouse.store.schema import day, flag, text

FILE_COLUMNS = (
    c.FILE,
    text("sha256", "The hash of its bytes"),
    text("url", "Where it was downloaded from"),
    text("retrieved", "When it was downloaded"),
    text("export_date", "When the agency exported it"),
    text("credit", "Whom the data is credited to"),
)


def files_asset(data_set: DataSet) -> Asset:
    kind = data_set.kind

    def listing(*, folder: SourceFolder) -> list[dict[str, Any]]:
        return folder.listing(kind)

    def files(*, folder: SourceFolder) -> DataFrame:
        return DataFrame(folder.listing(kind), columns=[column.name for column in FILE_COLUMNS])

    files.__doc__ = f"One row per file of {data_set.contents}."
    declared = table_asset(*FILE_COLUMNS, name=f"{kind}_files", downloads=kind)(files)
    declared.watch(listing)
    return declared


FILES = [files_asset(each) for each in DATA_SETS]


def may_be_already_read(asset: Asset) -> Asset:
    """Has the asset follow the file that may stand in for it."""

    def stand_in(*, folder: SourceFolder) -> str | None:
        return folder.digests.of(folder.read_path(asset.name))

    asset.watch(stand_in)
    return asset


@table_asset(
    text("source", "`demo`, `fda` or the folder's name"),
    flag("simulated", "Whether the data is simulated"),
    day("oldest_export", "The date of the oldest of openFDA's exports in use"),
    day("recall_export", "The date of the export of recalls, where it states one"),
    flag("stale", "Whether the oldest export is older than `live.stale_days`"),
    text("export_problem", "Why some of openFDA's exports could not be fetched"),
    text("price_problem", "Why CMS's prices could not be refreshed"),
    text("link_problem", "Why a list of links could not be fetched"),
    text("adverse_event_problem", "Why the adverse event reports could not be refreshed"),
    text("lacking", "What the advice cannot tell because of these, a line each"),
    text("unrecognised", "Files in the folder that are not read"),
    follows=[f"{kind}_files" for kind in DOWNLOADED_KINDS],
)
def source_status(*, folder: SourceFolder, live__stale_days: int) -> DataFrame:
    """One row: what the source is, how fresh, and what it lacks."""
    return DataFrame([status(folder, live__stale_days)])


@source_status.watch
def current_status(*, folder: SourceFolder, live__stale_days: int) -> dict[str, Any]:
    return status(folder, live__stale_days)


@source_status.check(blocking=False)
def source_is_fresh(source_status: DataFrame, *, live__stale_days: int) -> Measured:
    """openFDA's exports are recent. Only the live source can be stale."""
    oldest = source_status.oldest_export[0]
    age = (Timestamp.now() - oldest).days
    problem = (
        f"openFDA's oldest export is from {oldest:%Y-%m-%d}" if age > live__stale_days else None
    )
    return Measured(problem, age_days=age)


@source_status.check(blocking=False)
def prices_refreshed(source_status: DataFrame) -> Measured:
    """CMS's files could be fetched. Prices are optional, so a failure there stops no run."""
    return _stated(source_status, "price_problem", "Using the prices at hand, if any.")


@source_status.check(blocking=False)
def newer_links_fetched(source_status: DataFrame) -> Measured:
    """Both lists of links could be fetched. A run can do with either."""
    return _stated(source_status, "link_problem", "Using the links at hand.")


@source_status.check(blocking=False)
def exports_fetched(source_status: DataFrame) -> Measured:
    """openFDA's exports could be fetched. A run goes on with earlier copies, if it has them."""
    return _stated(source_status, "export_problem", "Using the exports at hand until the next run.")


@source_status.check(blocking=False)
def adverse_events_fetched(source_status: DataFrame) -> Measured:
    """FDA's adverse event reports could be fetched, if they are wanted."""
    lack = "Adverse events are unknown beyond the files at hand, if any."
    return _stated(source_status, "adverse_event_problem", lack)


@source_status.check(blocking=False)
def source_is_whole(source_status: DataFrame) -> Measured:
    """No part that the advice uses is missing."""
    return _stated(source_status, "lacking", "Every answer will say that")


@source_status.check(blocking=False)
def files_recognised(source_status: DataFrame) -> Measured:
    """Every file in the source folder is recognised."""
    return _stated(source_status, "unrecognised", "Not recognised, so not read:")


def _stated(source_status: DataFrame, column: str, opening: str) -> Measured:
    problems = source_status[column].dropna()
    found = [f"{opening} {'; '.join(each.splitlines())}" for each in problems]
    return Measured(*found, problems=len(found))


@may_be_already_read
@table_asset(
    day("recall_export", "The date of the export of recalls, where it states one"),
    flag("downloaded", "Whether the files are openFDA's exports as they were fetched"),
    text("lacking", "What is unknown because a part could not be fetched, a line each"),
)
def source_extent(source_status: DataFrame, *, folder: SourceFolder) -> DataFrame:
    """One row: what the record takes from the source's status, so that the rest recomputes none."""
    read = folder.already_read("source_extent", source_extent.columns)
    # It speaks of the recalls that came with it, and not of a later export.
    if (
        read is not None
        and read.recall_export.notna()[0]
        and not source_status.recall_export[0] > read.recall_export[0]
    ):
        return read
    return source_status.assign(downloaded=source_status.oldest_export.notna())
