"""The blocking checks that keep a source that has lost something from being published."""

import logging
from collections.abc import Mapping
from dataclasses import replace

from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.common.vocabulary import SIMULATED_MARKER
from fda_assets.warehouse.engine.asset import Asset, Check, Places, summary, taking
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.history.losses import SOURCE_TABLES, SourceTable
from fda_assets.warehouse.store.warehouse import CATALOGUE, Warehouse

HOW_TO_ACCEPT = "`fda-assets run --accept-loss`, or `accept_loss: true` in Dagster's launchpad"

log = logging.getLogger(__name__)


def with_loss_checks(assets: Mapping[str, Asset]) -> dict[str, Asset]:
    checked = {
        table.name: replace(assets[table.name], checks=[*assets[table.name].checks, _check(table)])
        for table in SOURCE_TABLES
    }
    return {**assets, **checked}


def unless_accepted(found: Measured, accept_loss: bool) -> Measured:
    """An accepted check stays passed until its table changes, and is then judged afresh."""
    if not found.problem:
        return found
    if accept_loss:
        log.warning("Accepted: %s", found.problem)
        return Measured(**found.values)
    return found.failed(f"{found.problem}. Or publish it as it is, with {HOW_TO_ACCEPT}")


def _check(table: SourceTable) -> Check:
    names = [table.name, *table.files]

    @taking(*names)
    def nothing_lost(
        *tables: DataFrame, store: Warehouse, places: Places, results: Results, accept_loss: bool
    ) -> Measured:
        """It has lost at most 1% of the rows, or of a column's values, that were last published."""
        now = table.census(dict(zip(names, tables, strict=True)).__getitem__)
        before = None if _is_new_demo(store, places) else table.published(store, results.simulated)
        rows, columns = table.lost_rows(before, now), table.lost_columns(before, now)
        problem = rows.problem or columns.problem
        found = Measured(
            problem and f"{problem}: restore its files", **rows.values, **columns.values
        )
        return unless_accepted(found, accept_loss)

    return Check(nothing_lost.__name__, summary(nothing_lost), True, nothing_lost)


def _is_new_demo(store: Warehouse, places: Places) -> bool:
    """Whether the demo was generated since it was last published, as for another seed."""
    try:
        generated = (places.source / SIMULATED_MARKER).stat().st_mtime
        is_newer = generated > (store.root / CATALOGUE).stat().st_mtime
    except FileNotFoundError:
        is_newer = True
    return is_newer and store.identity.get("source") == "demo"
