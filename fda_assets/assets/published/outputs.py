"""What is published. These assets follow all the others, and are built from their list."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.engine.asset import Asset, asset, summary
from fda_assets.store.catalogue import CATALOGUE, write_catalogue
from fda_assets.store.schema import Column, flag, text
from fda_assets.store.warehouse import REPORT, Warehouse

Writer = Callable[[Path], None]
# The report shows nothing of these, so a file that changes without changing a record leaves it be.
UNREPORTED_GROUPS = ("files", "rows")


def publishing_assets(tables: Mapping[str, Asset]) -> list[Asset]:
    checks = _check_results(tables)
    tables = {**tables, checks.name: checks}
    return [checks, _report(tables), _catalogue(tables)]


def _check_results(tables: Mapping[str, Asset]) -> Asset:
    def outcomes(*, store: Warehouse) -> list[dict[str, Any]]:
        return [
            check | {"asset": name, "check_name": check["name"], "passed": not check["problem"]}
            for name in sorted(tables)
            for check in store.note(name).get("checks", [])
        ]

    @asset(
        text("asset", "The asset that was checked"),
        text("check_name", "The check"),
        flag("blocking", "Whether its failure stops a run; otherwise it is a warning"),
        flag("passed", "Whether it passed"),
        text("problem", "What it found"),
        follows=[name for name, each in tables.items() if each.checks],
    )
    def check_results(*, store: Warehouse) -> DataFrame:
        """One row per asset check."""
        return DataFrame(outcomes(store=store))

    check_results.watch(outcomes)
    return check_results


def _report(tables: Mapping[str, Asset]) -> Asset:
    def report(*, store: Warehouse) -> Writer:
        """report.html: every result in one file that opens offline."""
        from fda_assets.report.page import write_report

        return partial(write_report, store=store, assets=tables)

    def charts(*, store: Warehouse) -> list[Any]:
        return [store.note(name).get("charts") for name, each in tables.items() if each.charts]

    shown = [name for name, each in tables.items() if each.group not in UNREPORTED_GROUPS]
    follows = [*shown, "source_status"]
    return Asset(
        "report",
        summary(report),
        report,
        watches=[charts, lambda: _described(tables)],
        follows=follows,
        file_name=REPORT,
    )


def _catalogue(tables: Mapping[str, Asset]) -> Asset:
    def catalogue(*, store: Warehouse) -> Writer:
        """fda.duckdb: every table, for any DuckDB client."""
        return partial(write_catalogue, warehouse=store, tables=_described(tables))

    return Asset(
        "catalogue",
        summary(catalogue),
        catalogue,
        watches=[lambda: _described(tables)],
        follows=list(tables),
        file_name=CATALOGUE,
    )


def _described(tables: Mapping[str, Asset]) -> dict[str, tuple[str, Sequence[Column]]]:
    return {name: (each.description, each.columns) for name, each in tables.items()}
