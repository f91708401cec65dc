"""The state of the study, the checks, the report and the catalogue."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.desk.storage.vault import Vault
from fda_assets.warehouse.engine.asset import Asset, summary, table_asset
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.store.catalogue import write_catalogue
from fda_assets.warehouse.store.schema import day, flag, text
from fda_assets.warehouse.store.warehouse import CATALOGUE, REPORT, Warehouse

Writer = Callable[[Path], None]


@table_asset(
    flag("enabled", "The setting `study.enabled`"),
    flag("fresh", "Whether the study's tables come from this record and these settings"),
    day("data_date", "The date of the data behind the study's tables; null where there are none"),
    text("problem", "Why the study could not be brought up to date"),
)
def study_status(*, results: Results) -> DataFrame:
    """One row: whether the study's tables are fresh, kept from its last whole run, or absent."""
    return DataFrame([results.study_status()])


@study_status.watch
def study_state(*, results: Results) -> dict[str, Any]:
    return results.study_status()


@study_status.check(blocking=False)
def study_is_fresh(study_status: DataFrame) -> Measured:
    """The study, if it is on, was brought up to date with the advice."""
    row = study_status.iloc[0]
    found = Measured(fresh=int(row.fresh))
    if row.fresh or not row.enabled:
        return found
    kept = study_status.data_date.dropna().dt.strftime("keeps its results as of %Y-%m-%d")
    return found.failed(f"The study {next(iter(kept), 'has no results')}. {row.problem}")


@table_asset(
    text("asset", "The asset that was checked"),
    text("check_name", "The check"),
    flag("blocking", "Whether its failure stops a run; otherwise it is a warning"),
    flag("passed", "Whether it passed"),
    text("problem", "What it found"),
)
def check_results(*, results: Results) -> DataFrame:
    """One row per asset check."""
    return DataFrame(results.checks())


@check_results.watch
def check_outcomes(*, results: Results) -> list[Any]:
    return [(row["asset"], row["check_name"], row["problem"]) for row in results.checks()]


def write_page(*, results: Results, store: Warehouse) -> Writer:
    """report.html: every result in one file that opens offline."""
    from fda_assets.report.page import write_report

    return partial(write_report, results=results, store=store)


def write_database(*, results: Results) -> Writer:
    """fda.duckdb: every table, for any DuckDB client. Publishes the report and history too."""
    return partial(write_catalogue, read=results.read_arrow, tables=results.described())


def descriptions(*, results: Results) -> dict[str, Any]:
    return results.described()


def charts(*, results: Results, store: Warehouse) -> list[Any]:
    drawn = (each for each in results.assets.values() if each.charts)
    return [[store.note(a.name).get("charts"), *map(summary, a.charts)] for a in drawn]


def ledger_seal(*, store: Warehouse) -> str | None:
    return Vault(store.root).seal()


def with_outputs(declared: Mapping[str, Asset]) -> dict[str, Asset]:
    """Make what is published follow every other table, and await the study's."""
    study = [name for name, each in declared.items() if each.part == "study"]
    tables = [name for name in declared if name not in study]
    # The report shows nothing else of the ingest: a file may change without changing a record.
    shown = [name for name in tables if declared[name].part != "ingest"] + ["source_status"]
    checked = [name for name in tables if declared[name].checks]
    outputs = [
        replace(study_status, awaits=study),
        replace(declared["refresh_history"], awaits=study),
        replace(check_results, follows=checked, awaits=study),
        Asset(
            "report",
            summary(write_page),
            write_page,
            watches=[charts, descriptions, ledger_seal],
            follows=shown,
            awaits=study,
            file_name=REPORT,
        ),
        Asset(
            "catalogue",
            summary(write_database),
            write_database,
            watches=[descriptions],
            follows=[*tables, "report"],
            awaits=study,
            file_name=CATALOGUE,
            publishes=True,
        ),
    ]
    return {**declared, **{each.name: each for each in outputs}}
