"""What changed between the last two refreshes, and whether that is cause for worry."""

from collections.abc import Callable

import pandas as pd
from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.common.metrics import TOLERATED_DRIFT, stability_index
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.history.losses import SOURCE_TABLES, Census, SourceTable

FIGURES = {
    "devices": "Devices",
    "recalls": "Recalls (device and event)",
    "advice_low": "The advice's low threshold",
    "advice_high": "The advice's high threshold",
    "cohort": "Devices in the cohort",
    "test_auc": "Test AUC",
    "low": "Low threshold",
    "high": "High threshold",
    "reject_unsafe": "Share of unsafe devices rejected",
    "reject_safe": "Share of safe devices rejected",
    "workload": "Share deferred",
    "estimate_usd": "Yearly savings, the estimate (USD)",
    "estimate_low_usd": "Yearly savings, low end of the estimate (USD)",
    "estimate_high_usd": "Yearly savings, high end of the estimate (USD)",
    "annual_low_usd": "Yearly savings by the paper's method, low (USD)",
    "annual_high_usd": "Yearly savings by the paper's method, high (USD)",
}
# News and alarms about the source outlast a run that only changes a setting.
NEW_DATA = "input_hashes"


def moved_figures(journal: Journal) -> DataFrame:
    previous, newest = journal.last_two()
    before, now = previous.facts["figures"] if previous else {}, newest.facts["figures"]
    rows = DataFrame(
        [(name, meaning, before.get(name), now.get(name)) for name, meaning in FIGURES.items()],
        columns=["measure", "meaning", "before", "now"],
    ).astype({"before": float, "now": float})
    return rows.assign(change=rows.now - rows.before)


def changed_devices(
    journal: Journal, devices: DataFrame, recall_events: DataFrame, links: DataFrame
) -> DataFrame:
    previous, _ = journal.last_two(NEW_DATA)
    if previous is None:
        return DataFrame()
    known, recalled = previous.table("devices"), previous.table("recall_events")
    if known is None or recalled is None:
        return DataFrame()
    new_devices = devices[~devices.k_number.isin(known.k_number)]
    recalls = recall_events.merge(recalled, how="left", indicator=True)
    new_recalls = recalls[recalls["_merge"] == "left_only"].rename(
        columns={"date_initiated": "day"}
    )
    citing = links.merge(new_recalls.rename(columns={"k_number": "predicate"}), on="predicate")
    parts = {
        "predicate recalled": citing,
        "new recall": new_recalls,
        "new device": new_devices[["k_number"]].assign(
            day=new_devices.decision_date.fillna(new_devices.date_received)
        ),
    }
    return pd.concat([rows.assign(change=change) for change, rows in parts.items()])


def accepted_losses(
    journal: Journal, compare: Callable[[SourceTable, Census | None, Census], Measured]
) -> Measured:
    """What the source had lost when its data last changed."""
    previous, newest = journal.last_two(NEW_DATA)
    before, now = previous.facts["source"] if previous else {}, newest.facts["source"]
    found = [
        compare(table, before.get(table.name), now[table.name]).problem
        for table in SOURCE_TABLES
        if table.name in now
    ]
    problems = list(filter(None, found))
    return Measured(". ".join(problems) or None, tables_with_losses=len(problems))


def drift(journal: Journal, table: str = "decisions") -> Measured:
    """Against the last refresh that kept this table of risks."""
    *earlier, newest = journal.entries()
    alike = (e for e in reversed(earlier) if e.facts["simulated"] == newest.facts["simulated"])
    before = next((rows for each in alike if (rows := each.table(table)) is not None), None)
    now = newest.table(table)
    if before is None or now is None:
        return Measured()
    index = stability_index(before.risk, now.risk)
    found = Measured(stability_index=index)
    if index <= TOLERATED_DRIFT:
        return found
    return found.failed(f"The risks have shifted: their population stability index is {index:.2f}")
