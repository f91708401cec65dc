"""What the advice reads from a finished warehouse: the newest record, and the models."""

import json
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
from pandas import DataFrame
from pandas.util import hash_pandas_object

from fda_assets.advice.forward.frequencies import bands
from fda_assets.advice.model.frozen import FrozenModel
from fda_assets.advice.model.hazard import HORIZON_YEARS
from fda_assets.advice.model.rules import Aims
from fda_assets.advice.model.variants import WITHOUT_APPLICANT, Models
from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import expanded
from fda_assets.policy.thresholds import own_highs
from fda_assets.record.coverage import coverage, lacking
from fda_assets.record.graph import Record
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import hash_value
from fda_assets.warehouse.store.schema import plain_rows, to_frame

MODEL_NAME = f"network model, {HORIZON_YEARS}-year recall risk"
RECORD = ("devices", "product_codes", "predicate_links", "recall_events", "recall_products")
QUERIES = {
    **{name: f"from {name}" for name in (*RECORD, "study_window", "source_status")},
    **{name: f"from {name}" for name in ("network_model", "network_thresholds")},
    "predicate_links": "select k_number, predicate from predicate_links",
    "recall_products": "select columns('_id|k_number|date_|firm') from recall_products",
    "backtest_performance": "from backtest_performance",
    "history": "select input_hashes from refresh_history order by refresh desc limit 1",
    "failed": "select check_name, problem from check_results where not passed",
}
# Earlier releases did not publish all of these. Beside each is the table that then stands in.
OPTIONAL = {
    "network_references": "thresholds",
    "record_coverage": None,
    "advice_audit": None,
    "peer_risks": "network_features",
    "backtest_frequencies": "backtest_predictions",
}


class PublishedRecord:
    """Read through one connection, so that a refresh meanwhile cannot mix two catalogues."""

    def __init__(self, warehouse: Path | str, also: Mapping[str, str] | None = None) -> None:
        """`also` holds a query for each of more tables, read where the catalogue has them."""
        self.warehouse = warehouse = expanded(warehouse)
        with open_catalogue(warehouse) as catalogue:
            listed = catalogue.sql("select table_name from duckdb_tables()").fetchall()
            present = {name for (name,) in listed}
            found = (name if name in present else other for name, other in OPTIONAL.items())
            queries = QUERIES | {name: f"from {name}" for name in found if name and name in present}
            queries = {n: sql for n, sql in (also or {}).items() if n in present} | queries
            try:
                self.tables = {
                    name: to_frame(catalogue.sql(sql).to_arrow_table())
                    for name, sql in queries.items()
                }
            except (duckdb.CatalogException, duckdb.BinderException):
                raise PipelineError(
                    f"{warehouse} holds no complete network model: run fda-assets run to rebuild"
                ) from None
        tables = self.tables
        if "record_coverage" not in tables:
            tables["record_coverage"] = coverage(
                *(
                    tables[name]
                    for name in ("devices", "recall_products", "recall_events", "study_window")
                )
            )
        if "peer_risks" not in tables:
            tables["peer_risks"] = Models(tables["network_model"]).peer_risks(
                tables["network_features"], tables["study_window"].follow_up_end[0]
            )
        if "backtest_predictions" in tables and "backtest_frequencies" not in tables:
            tables["backtest_frequencies"] = bands(tables["backtest_predictions"])
        # Earlier releases stored the end of the newest recall's month, even one still to come.
        covered = tables["record_coverage"]
        self.data_date: pd.Timestamp = min(covered.data_date[0], pd.Timestamp(date.today()))
        covered["data_date"] = self.data_date
        self.simulated = bool(tables["source_status"].simulated[0])

    @property
    def provenance(self) -> dict[str, Any]:
        return {"data_date": f"{self.data_date:%Y-%m-%d}", "simulated": self.simulated}

    def record(self, model: FrozenModel) -> Record:
        return model.record(self.tables)

    @cached_property
    def candidate(self) -> Release:
        tables = self.tables
        kept = (
            "network_model",
            "network_thresholds",
            "network_references",
            "backtest_performance",
            "advice_audit",
            "peer_risks",
        )
        usual = _usual(plain_rows(tables["network_thresholds"]))
        targets = usual if "weight" in usual else plain_rows(tables["thresholds"])[0]
        facts = {
            "name": CANDIDATE,
            **dict.fromkeys(("approved_at", "approved_by", "note")),
            "data_date": f"{min(tables['study_window'].follow_up_end[0], self.data_date):%Y-%m-%d}",
            **rule_facts(tables["network_thresholds"]),
            "targets": Aims.from_columns(targets).columns(),
            **{name: usual[name] for name in ("recall_lag_days", "clearance_lag_days")},
            "input_hashes": json.loads(tables["history"].input_hashes[0]),
            "simulated": self.simulated,
            "doubts": [
                *self._failed("follow_up_is_covered", "network_beats_chance"),
                *self._lacked,
            ],
        }
        return Release(facts, {name: tables[name] for name in kept if name in tables})

    def doubts(self, release: Release) -> list[str]:
        """About the model when it was fitted, and about the record now."""
        found = [each for each in release.facts["doubts"] if each not in self._lacked]
        found += self._failed("follow_up_is_covered")
        learned = release.facts["data_date"]
        if min(learned, f"{date.today()}") > self.provenance["data_date"]:
            found.append(f"the release learned from data to {learned}, later than this record")
        return list(dict.fromkeys(found))

    @cached_property
    def content_hash(self) -> str:
        """The same for the same record, whichever run published it."""
        sums = [int(hash_pandas_object(self.tables[name], index=False).sum()) for name in RECORD]
        return hash_value([self.provenance, sums, self.tables["record_coverage"].recalls_from[0]])

    @property
    def _lacked(self) -> list[str]:
        """A release keeps these. While the record still lacks the same, each answer says that."""
        return [f"when it was fitted, {each}" for each in lacking(self.tables["record_coverage"])]

    def _failed(self, *checks: str) -> list[str]:
        failed = self.tables["failed"]
        return failed.problem[failed.check_name.isin(checks)].tolist()


def rule_facts(thresholds: DataFrame) -> dict[str, Any]:
    """What a release states of its rule. `low` and `high` are the pair that specialties share."""
    rows = plain_rows(thresholds)
    usual = _usual(rows)
    return {
        **{name: usual[name] for name in ("low", "high")},
        "thresholds": [
            {name: row[name] for name in ("variant", "low", "high")}
            | {"specialties": own_highs(row)}
            for row in rows
        ],
        "model_format": usual.get("model_format", 1),
    }


def _usual(thresholds: list[dict[str, Any]]) -> dict[str, Any]:
    return next(row for row in thresholds if row["variant"] == WITHOUT_APPLICANT)
