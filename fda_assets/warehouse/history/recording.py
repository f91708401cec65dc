"""What is kept of each refresh, so that a past decision can be traced."""

import json
from datetime import date
from importlib.metadata import version
from typing import Any

import duckdb
from pandas import DataFrame
from pandas.util import hash_pandas_object

from fda_assets.common.errors import InputError
from fda_assets.common.metrics import auc
from fda_assets.config.datasets import DOWNLOADED_KINDS
from fda_assets.config.settings import Settings
from fda_assets.warehouse.history.changes import FIGURES
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.history.losses import SOURCE_TABLES
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import hash_file, hash_value
from fda_assets.warehouse.store.warehouse import Warehouse

INPUTS = ("devices", "product_codes", "predicate_links", "recall_products", "prices")
ALWAYS = (
    *INPUTS,
    "recall_events",
    "study_window",
    "record_coverage",
    "advice_in_force",
    "recent_advice",
)
STUDY = (
    "decisions",
    "thresholds",
    "policy_outcomes",
    "savings_summary",
    "savings_estimate",
    "study_outcome",
    "scenario_results",
)
KEPT = {
    "devices": ["k_number"],
    "recall_events": ["k_number", "event_id"],
    "advice_in_force": ["variant", "low", "high"],
    "recent_advice": ["k_number", "risk", "decision"],
    "decisions": ["k_number", "split", "risk", "decision"],
}


def record_refresh(
    store: Warehouse, settings: Settings, simulated: bool, with_study: bool
) -> DataFrame:
    """Stage the stored results in the journal if they are new, and return the whole journal."""
    tables = {name: store.read(name) for name in ALWAYS + STUDY * with_study}
    files = [
        row for kind in DOWNLOADED_KINDS for row in store.read_arrow(f"{kind}_files").to_pylist()
    ]
    figures = _record_figures(tables) | (_study_figures(tables) if with_study else {})
    facts = {
        "results_sha256": hash_value([simulated, figures, *map(_content, tables.values())]),
        "simulated": simulated,
        "package_version": version("fda-assets"),
        "figures": figures,
        "source": {table.name: table.census(store.read) for table in SOURCE_TABLES},
        "input_hashes": {name: hash_file(store.table_path(name)) for name in INPUTS},
        "files": files,
        "settings": settings.without_secrets("source", "warehouse", "scheduler"),
    }
    journal, published = Journal(store), _published_rows(store)
    kept = {name: tables[name][columns] for name, columns in KEPT.items() if name in tables}
    journal.stage(facts, kept, after=max(published, default=0))
    rows = published | {entry.number: _row(entry.facts) for entry in journal.entries()}
    return DataFrame(rows.values())


def _published_rows(store: Warehouse) -> dict[int, dict[str, Any]]:
    """The figures of an entry that is lost live on in the catalogue."""
    try:
        with open_catalogue(store.root) as catalogue:
            rows = catalogue.sql("from refresh_history").to_arrow_table().to_pylist()
    except (InputError, duckdb.Error):
        return {}
    return {row["refresh"]: dict.fromkeys(FIGURES) | row for row in rows}


def _content(table: DataFrame) -> int:
    """Unlike a file's hash, this outlasts an upgrade of the library that writes Parquet."""
    return int(hash_pandas_object(table, index=False).sum())


def _record_figures(tables: dict[str, DataFrame]) -> dict[str, Any]:
    advice = tables["advice_in_force"].iloc[-1]  # the variant that needs no applicant
    return {
        "release": advice.release,
        "advice_low": advice.low,
        "advice_high": advice.high,
        "data_date": f"{tables['record_coverage'].data_date.iloc[0]:%Y-%m-%d}",
        "devices": len(tables["devices"]),
        "recalls": len(tables["recall_events"]),
    }


def _study_figures(tables: dict[str, DataFrame]) -> dict[str, Any]:
    decisions, thresholds = tables["decisions"], tables["thresholds"].iloc[0]
    test = decisions[decisions.split == "test"]
    outcomes = tables["policy_outcomes"].set_index("measure").share
    savings, estimate = tables["savings_summary"].iloc[0], tables["savings_estimate"].iloc[0]
    return {
        "cohort": len(decisions),
        "model": thresholds.model,
        "test_auc": auc(test.recalled.to_numpy(), test.risk.to_numpy()),
        **thresholds[["low", "high"]],
        **outcomes[["reject_unsafe", "reject_safe", "workload"]],
        **savings[["annual_low_usd", "annual_high_usd"]],
        **{f"estimate_{end}": estimate[f"annual_{end}"] for end in ("usd", "low_usd", "high_usd")},
    }


def _row(facts: dict[str, Any]) -> dict[str, Any]:
    row = dict.fromkeys(["model", "release", *FIGURES]) | facts | facts["figures"]
    row |= {"input_hashes": json.dumps(facts["input_hashes"])}
    return row | {"data_date": date.fromisoformat(row["data_date"])}
