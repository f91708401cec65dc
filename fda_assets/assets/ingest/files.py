"""The source's files, one asset for each kind. For the live source, these are the downloads."""

from typing import TYPE_CHECKING, Any

from pandas import DataFrame, Series, Timestamp

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.config.datasets import DATA_SETS, ENDPOINTS, DataSet
from fda_assets.ingest.readers import status
from fda_assets.warehouse.engine.asset import Asset, table_asset
from fda_assets.warehouse.store.schema import day, flag, text

if TYPE_CHECKING:
    from fda_assets.ingest.supply import Supply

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

    def listing(*, folder: "Supply") -> list[dict[str, Any]]:
        return folder.listing(kind)

    def files(*, folder: "Supply") -> DataFrame:
        return DataFrame(folder.listing(kind), columns=[column.name for column in FILE_COLUMNS])

    files.__doc__ = f"One row per file of {data_set.contents}."
    declared = table_asset(*FILE_COLUMNS, name=f"{kind}_files")(files)
    declared.watch(listing)
    return declared


FILES = [files_asset(each) for each in DATA_SETS]


@table_asset(
    text("source", "`demo`, `fda` or the folder's name"),
    flag("simulated", "Whether the data is simulated"),
    day("oldest_export", "The date of the oldest of openFDA's exports in use"),
    flag("stale", "Whether that is longer ago than `live.stale_days`"),
    text("price_problem", "Why CMS's prices could not be refreshed"),
    text("link_problem", "Why the newer list of links could not be fetched"),
    text("unrecognised", "Files in the folder that are not read"),
)
def source_status(*, folder: "Supply", live__stale_days: int) -> DataFrame:
    """One row: what the source is, and how fresh."""
    return DataFrame([current_status(folder=folder, live__stale_days=live__stale_days)])


@source_status.watch
def current_status(*, folder: "Supply", live__stale_days: int) -> dict[str, Any]:
    exports = [file for kind in ENDPOINTS for file in folder.listing(kind)]
    return status.freshness(exports, live__stale_days) | {
        "source": folder.name,
        "simulated": folder.simulated,
        "price_problem": folder.problem("price"),
        "link_problem": folder.problem("link"),
        "unrecognised": status.named(folder.unrecognised()),
    }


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
    return _stated(source_status.price_problem, "Using the prices at hand, if any.")


@source_status.check(blocking=False)
def newer_links_fetched(source_status: DataFrame) -> Measured:
    """The newer list of links could be fetched. A run can do without it."""
    lack = "Using the links at hand, so devices since early 2024 may have none."
    return _stated(source_status.link_problem, lack)


@source_status.check(blocking=False)
def files_recognised(source_status: DataFrame) -> Measured:
    """Every file in the source folder is recognised."""
    return _stated(source_status.unrecognised, "Not recognised, so not read:")


def _stated(problems: Series, opening: str) -> Measured:
    found = [f"{opening} {each}" for each in problems.dropna()]
    return Measured(*found, problems=len(found))
