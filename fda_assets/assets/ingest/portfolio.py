"""The devices that a user follows."""

from typing import TYPE_CHECKING

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.config.settings import InputSettings
from fda_assets.predicates.portfolio_file import FILE, read_portfolio
from fda_assets.warehouse.engine.asset import Places, table_asset
from fda_assets.warehouse.store.schema import text

if TYPE_CHECKING:
    from fda_assets.ingest.source import SourceFolder


@table_asset(
    c.K_NUMBER,
    text("followed", "That number, or such as `firm: Acme` or `code: MAX`"),
    c.ROW,
    text("problem", "Why the row is not used; null for a usable row"),
)
def portfolio(*, places: Places, input: InputSettings) -> DataFrame:
    """One row per row of `portfolio.csv` in the warehouse."""
    return read_portfolio(places.warehouse / FILE, input)


@portfolio.watch
def portfolio_file(*, places: Places, folder: "SourceFolder") -> str | None:
    return folder.digests.of(places.warehouse / FILE)
