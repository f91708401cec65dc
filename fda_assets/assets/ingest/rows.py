"""The files' rows, typed. All are read before any is stored, so bad input changes nothing."""

from functools import cache
from typing import TYPE_CHECKING, Any

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import readers
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import integer, text

if TYPE_CHECKING:
    from fda_assets.ingest.supply import Supply

SET_ASIDE = (
    text("problem", "Why the row is not used; null for a usable row"),
    text("file", "The file of a link, a recall or a row that is not used"),
    c.ROW,
    c.CONTENT,
)


@table_asset(*c.DEVICE_COLUMNS, *SET_ASIDE, follows=("clearance_files", "approval_files"))
def device_rows(*, folder: "Supply", input: InputSettings) -> DataFrame:
    """One row per clearance or original approval in the files."""
    folder.require("devices", "clearance", "approval")
    return readers.read_devices(folder.paths("clearance"), folder.paths("approval"), input)


@table_asset(*c.PRODUCT_CODE_COLUMNS, *SET_ASIDE, follows=("classification_files",))
def product_code_rows(*, folder: "Supply", input: InputSettings) -> DataFrame:
    """One row per product code in the files."""
    folder.require("product codes", "classification")
    return readers.read_product_codes(folder.paths("classification"), input)


@table_asset(
    *c.RECALL_COLUMNS,
    text("k_numbers", "The submissions that the record names, separated by spaces"),
    *SET_ASIDE,
    follows=("recall_files",),
)
def recall_rows(*, folder: "Supply", input: InputSettings) -> DataFrame:
    """One row per recalled product in the files."""
    folder.require("recalls", "recall")
    return readers.read_recalls(folder.paths("recall"), input, _labels(folder, input))


@table_asset(
    text("recall_number", "FDA's number for the recalled product"),
    c.EVENT_ID,
    integer("classification", "The recall's class, 1 (worst) to 3; null until classified"),
    text("product_quantity", "The quantity recalled, as the firm wrote it"),
    text("recalling_firm", "The firm that recalled it"),
    text("reason_for_recall", "Why, in the firm's words"),
    *SET_ASIDE,
    follows=("enforcement_files",),
)
def enforcement_rows(*, folder: "Supply", input: InputSettings) -> DataFrame:
    """One row per enforcement report in the files."""
    return readers.read_enforcement(folder.paths("enforcement"), input)


@table_asset(c.K_NUMBER, c.PREDICATE, *SET_ASIDE, follows=("link_files",))
def link_rows(*, folder: "Supply", input: InputSettings) -> DataFrame:
    """One row per link in the imported lists."""
    folder.require("links", "link", "summary")
    return readers.read_links(folder.paths("link"), input, _labels(folder, input))


@recall_rows.watch
@link_rows.watch
def own_device_tables(*, folder: "Supply") -> list[dict[str, Any]]:
    """These may name devices by labels that are no FDA numbers."""
    return [
        each for each in folder.listing("clearance") if each["file"].lower().startswith("devices.")
    ]


def _labels(folder: "Supply", options: InputSettings) -> readers.Labels:
    paths = [folder.path / each["file"] for each in own_device_tables(folder=folder)]
    return cache(lambda: readers.own_labels(paths, options))


@table_asset(
    c.K_NUMBER,
    c.PREDICATE,
    text("action", "`add` or `remove`"),
    text("reason", "Why, in the corrector's words"),
    follows=("correction_files",),
)
def correction_rows(*, folder: "Supply", input: InputSettings) -> DataFrame:
    """One row per correction to the links."""
    return readers.read_corrections(folder.paths("correction"), input)


@table_asset(*c.PRICE_COLUMNS, *SET_ASIDE, follows=("price_files",))
def price_rows(*, folder: "Supply", input: InputSettings) -> DataFrame:
    """One row per national claims row or listed price in the files."""
    return readers.read_prices(folder.paths("price"), input)
