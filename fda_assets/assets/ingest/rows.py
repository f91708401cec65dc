"""The files' rows, typed. All are read before any is stored, so bad input changes nothing."""

from functools import cache
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.assets.ingest.files import may_be_already_read
from fda_assets.common.measured import Measured
from fda_assets.config.datasets import DATA_SETS, DataSet
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import adverse_events, readers
from fda_assets.ingest.source import SourceFolder
from fda_assets.record.adverse_events import many_unread
from fda_assets.record.links import unclear_marks
from fda_assets.warehouse.engine.asset import Asset, Places, table_asset
from fda_assets.warehouse.store.schema import day, flag, integer, real, text

STORED_AS = {"class": integer, "day": day, "flag": flag, "real": real, "share": real}
SET_ASIDE = (
    text("problem", "Why the row is not used; null for a usable row"),
    text("file", "The file of a link, a recall or a row that is not used"),
    c.ROW,
    c.CONTENT,
)


@table_asset(*c.DEVICE_COLUMNS, *SET_ASIDE, follows=("clearance_files", "approval_files"))
def device_rows(*, folder: SourceFolder, input: InputSettings) -> DataFrame:
    """One row per clearance or original approval in the files."""
    folder.require("devices", "clearance", "approval")
    return readers.read_devices(folder.paths("clearance"), folder.paths("approval"), input)


@table_asset(*c.PRODUCT_CODE_COLUMNS, *SET_ASIDE, follows=("classification_files",))
def product_code_rows(*, folder: SourceFolder, input: InputSettings) -> DataFrame:
    """One row per product code in the files."""
    folder.require("product codes", "classification")
    return readers.read_product_codes(folder.paths("classification"), input)


@table_asset(
    *c.RECALL_COLUMNS,
    text("k_numbers", "The submissions that the record names, separated by spaces"),
    *SET_ASIDE,
    follows=("recall_files",),
)
def recall_rows(*, folder: SourceFolder, input: InputSettings) -> DataFrame:
    """One row per recalled product in the files."""
    folder.require("recalls", "recall")
    return readers.read_recalls(folder.paths("recall"), input, _labels(folder, input))


def rows_asset(data_set: DataSet) -> Asset:
    kind = data_set.kind

    def rows(*, folder: SourceFolder, input: InputSettings) -> DataFrame:
        return readers.read_declared(kind, folder.paths(kind), input)

    rows.__doc__ = f"One row per record in the files of {data_set.contents}."
    columns = (STORED_AS.get(value, text)(name, says) for name, value, says in data_set.columns)
    return table_asset(*columns, *SET_ASIDE, name=f"{kind}_rows", follows=[f"{kind}_files"])(rows)


DECLARED_ROWS = [rows_asset(each) for each in DATA_SETS if each.columns]


@table_asset(
    c.K_NUMBER,
    c.PREDICATE,
    text("unclear_column", "A column of the list that may mark this link as no predicate"),
    *SET_ASIDE,
    follows=("link_files",),
)
def link_rows(
    *, folder: SourceFolder, input: InputSettings, links__admit_references: bool
) -> DataFrame:
    """One row per link in the imported lists."""
    folder.require("links", "link", "summary")
    return readers.read_links(
        folder.paths("link"), input, _labels(folder, input), links__admit_references
    )


@link_rows.check(blocking=False)
def link_marks_understood(link_rows: DataFrame) -> Measured:
    """No list of links has a column that may, but does not plainly, mark rows as no predicates."""
    return unclear_marks(link_rows)


@recall_rows.watch
@link_rows.watch
def own_device_tables(*, folder: SourceFolder) -> list[dict[str, Any]]:
    """These may name devices by labels that are no FDA numbers."""
    return [
        each for each in folder.held("clearance") if each["file"].lower().startswith("devices.")
    ]


def _labels(folder: SourceFolder, options: InputSettings) -> readers.Labels:
    paths = [folder.path / each["file"] for each in own_device_tables(folder=folder)]
    return cache(lambda: readers.own_labels(paths, options))


@table_asset(
    c.K_NUMBER,
    c.PREDICATE,
    text("action", "`add` or `remove`"),
    text("reason", "Why, in the corrector's words"),
    follows=("correction_files",),
)
def correction_rows(*, folder: SourceFolder, input: InputSettings) -> DataFrame:
    """One row per correction to the links."""
    return readers.read_corrections(folder.paths("correction"), input)


@table_asset(*c.PRICE_COLUMNS, *SET_ASIDE, follows=("price_files",))
def price_rows(*, folder: SourceFolder, input: InputSettings) -> DataFrame:
    """One row per national claims row or listed price in the files."""
    return readers.read_prices(folder.paths("price"), input)


@may_be_already_read
@table_asset(
    c.FILE,
    integer("rows", "The rows that were read"),
    integer("unread_rows", "Those with a stray or missing separator, or no readable key or date"),
    text("years", "The years whose reports it holds; none for a change file or an add file"),
    key="file",
    follows=("adverse_event_files",),
)
def adverse_event_survey(*, folder: SourceFolder, places: Places) -> DataFrame:
    """One row per master file of adverse event reports."""
    read = folder.already_read("adverse_event_survey", adverse_event_survey.columns)
    return adverse_events.survey(*_reports(folder, places)) if read is None else read


@adverse_event_survey.check(blocking=False)
def reports_read(adverse_event_survey: DataFrame) -> Measured:
    """At most one row in a thousand of any file is left out."""
    return many_unread(adverse_event_survey)


@may_be_already_read
@table_asset(
    text("number", "The submissions that the reports name, separated by spaces; null for none"),
    *c.REPORT_COLUMNS,
    key=("number", "month", "event_type"),
    follows=("adverse_event_files", "adverse_event_survey"),
    tried_first=False,
)
def adverse_event_tally(*, folder: SourceFolder, places: Places) -> DataFrame:
    """One row per number, month and type in the files, each report counted once."""
    read = folder.already_read("adverse_event_tally", adverse_event_tally.columns)
    return adverse_events.tally(*_reports(folder, places)) if read is None else read


def _reports(folder: SourceFolder, places: Places) -> tuple[dict[Path, str], Path]:
    files = {folder.path / each["file"]: each["sha256"] for each in folder.held("adverse_event")}
    return files, places.cache / "adverse_events"
