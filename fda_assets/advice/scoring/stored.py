"""What the advice reads from a finished warehouse: the newest record, and the models."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
from pandas.util import hash_pandas_object

from fda_assets.advice.network.frozen import FrozenModel
from fda_assets.advice.network.hazard import HORIZON_YEARS
from fda_assets.advice.network.record import Record
from fda_assets.advice.network.variants import WITHOUT_APPLICANT, Models
from fda_assets.advice.storage.database import plain_rows
from fda_assets.advice.storage.releases import CANDIDATE, Release, Releases
from fda_assets.common.errors import PipelineError
from fda_assets.record.coverage import coverage
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import hash_value
from fda_assets.warehouse.store.schema import to_frame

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
}
TARGETS = ("weight", "min_reject_unsafe", "min_accept_safe", "max_workload", "confidence")


class Stored:
    """Read through one connection, so that a refresh meanwhile cannot mix two catalogues."""

    def __init__(self, warehouse: Path | str) -> None:
        self._releases = Releases(warehouse)
        with open_catalogue(warehouse) as catalogue:
            listed = catalogue.sql("select table_name from duckdb_tables()").fetchall()
            present = {name for (name,) in listed}
            found = (name if name in present else other for name, other in OPTIONAL.items())
            queries = QUERIES | {name: f"from {name}" for name in found if name in present}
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
                tables.pop("network_features"), tables["study_window"].follow_up_end[0]
            )
        self.data_date: pd.Timestamp = tables["record_coverage"].data_date[0]
        self.simulated = bool(tables["source_status"].simulated[0])

    @property
    def provenance(self) -> dict[str, Any]:
        return {"data_date": f"{self.data_date:%Y-%m-%d}", "simulated": self.simulated}

    def record(self, model: FrozenModel) -> Record:
        return model.record(self.tables)

    def release(self, name: str | None = None) -> Release:
        """By default the one in force."""
        name = self._releases.in_force() if name is None else name
        return self.candidate if name.lower() == CANDIDATE else self._releases.get(name)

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
        fitted = plain_rows(tables["network_thresholds"])
        usual = next(row for row in fitted if row["variant"] == WITHOUT_APPLICANT)
        targets = usual if "weight" in usual else plain_rows(tables["thresholds"])[0]
        facts = {
            "name": CANDIDATE,
            **dict.fromkeys(("approved_at", "approved_by", "note")),
            "data_date": f"{tables['study_window'].follow_up_end[0]:%Y-%m-%d}",
            **{name: usual[name] for name in ("low", "high")},
            "thresholds": [
                {name: row[name] for name in ("variant", "low", "high")} for row in fitted
            ],
            "targets": {name: targets[name] for name in TARGETS},
            **{name: usual[name] for name in ("recall_lag_days", "clearance_lag_days")},
            "model_format": usual.get("model_format", 1),
            "input_hashes": json.loads(tables["history"].input_hashes[0]),
            "simulated": self.simulated,
            "doubts": self._failed("follow_up_is_covered", "network_beats_chance"),
        }
        return Release(facts, {name: tables[name] for name in kept if name in tables})

    def doubts(self, release: Release) -> list[str]:
        """About the model when it was fitted, and about the record now."""
        found = [*release.facts["doubts"], *self._failed("follow_up_is_covered")]
        if (learned := release.facts["data_date"]) > self.provenance["data_date"]:
            found.append(f"the release learned from data to {learned}, later than this record")
        return list(dict.fromkeys(found))

    @cached_property
    def content_hash(self) -> str:
        """The same for the same record, whichever run published it."""
        sums = [int(hash_pandas_object(self.tables[name], index=False).sum()) for name in RECORD]
        return hash_value([self.provenance, sums, self.tables["record_coverage"].recalls_from[0]])

    def _failed(self, *checks: str) -> list[str]:
        failed = self.tables["failed"]
        return failed.problem[failed.check_name.isin(checks)].tolist()
