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

from fda_assets.advice import upgrades
from fda_assets.advice.model.hazard import HORIZON_YEARS
from fda_assets.advice.model.rules import Aims
from fda_assets.advice.model.variants import WITHOUT_APPLICANT
from fda_assets.advice.release import CANDIDATE, MODEL_TABLES, RECORD_TABLES, FrozenModel, Release
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import expanded
from fda_assets.policy.thresholds import own_highs
from fda_assets.record.coverage import lacking
from fda_assets.record.graph import Record
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import hash_value
from fda_assets.warehouse.store.schema import plain_rows, to_frame

MODEL_NAME = f"network model, {HORIZON_YEARS}-year recall risk"
KEPT_BY_A_RELEASE = (*MODEL_TABLES, "backtest_performance", "advice_audit", "peer_risks")
WHOLE = ("study_window", "source_status", "record_coverage", "backtest_frequencies")
QUERIES = {
    **{name: f"from {name}" for name in (*RECORD_TABLES, *KEPT_BY_A_RELEASE, *WHOLE)},
    "predicate_links": "select k_number, predicate from predicate_links",
    "recall_products": "select columns('_id|k_number|date_|firm') from recall_products",
    "refresh_history": "select input_hashes from refresh_history order by refresh desc limit 1",
    "check_results": "select check_name, problem from check_results where not passed",
}


class PublishedRecord:
    """Read through one connection, so that a refresh meanwhile cannot mix two catalogues."""

    def __init__(self, warehouse: Path | str, also: Mapping[str, str] | None = None) -> None:
        """`also` holds a query for each of more tables, read where the catalogue has them."""
        self.warehouse = warehouse = expanded(warehouse)
        with open_catalogue(warehouse) as catalogue:

            def read(sql: str) -> DataFrame:
                return to_frame(catalogue.sql(sql).to_arrow_table())

            present = set(read("select table_name from duckdb_tables()").table_name)
            queries = {**(also or {}), **QUERIES}
            try:
                self._stored = {name: read(sql) for name, sql in queries.items() if name in present}
                self.tables = upgrades.catalogue(self._stored, lambda name: read(f"from {name}"))
                complete = self.tables.keys() >= QUERIES.keys() - {"network_references"}
            except (KeyError, duckdb.CatalogException, duckdb.BinderException):
                complete = False
        if not complete:
            raise PipelineError(
                f"{warehouse} holds no complete network model: run fda-assets run to rebuild"
            )
        self.data_date: pd.Timestamp = self.tables["record_coverage"].data_date[0]
        self.simulated = bool(self.tables["source_status"].simulated[0])

    @property
    def provenance(self) -> dict[str, Any]:
        return {"data_date": f"{self.data_date:%Y-%m-%d}", "simulated": self.simulated}

    def record(self, model: FrozenModel) -> Record:
        return model.record(self.tables, self.data_date)

    @cached_property
    def candidate(self) -> Release:
        tables = self.tables
        thresholds = upgrades.table("network_thresholds", tables["network_thresholds"])
        plain = _without_applicant(plain_rows(thresholds))
        facts = {
            "name": CANDIDATE,
            **dict.fromkeys(("approved_at", "approved_by", "note", "weights_from")),
            "data_date": f"{min(tables['study_window'].follow_up_end[0], self.data_date):%Y-%m-%d}",
            **rule_facts(thresholds),
            "model_format": plain["model_format"],
            "targets": Aims.from_columns(plain).columns(),
            **{name: plain[name] for name in ("recall_lag_days", "clearance_lag_days")},
            "input_hashes": json.loads(tables["refresh_history"].input_hashes[0]),
            "simulated": self.simulated,
            "doubts": [
                *self._failed("follow_up_is_covered", "network_beats_chance"),
                *self._lacked,
            ],
        }
        return Release(facts, {name: tables[name] for name in KEPT_BY_A_RELEASE if name in tables})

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
        sums = [int(hash_pandas_object(self._stored[n], index=False).sum()) for n in RECORD_TABLES]
        return hash_value([self.provenance, sums, self.tables["record_coverage"].recalls_from[0]])

    @property
    def _lacked(self) -> list[str]:
        """A release keeps these. While the record still lacks the same, each answer says that."""
        return [f"when it was fitted, {each}" for each in lacking(self.tables["record_coverage"])]

    def _failed(self, *checks: str) -> list[str]:
        failed = self.tables["check_results"]
        return failed.problem[failed.check_name.isin(checks)].tolist()


def rule_facts(thresholds: DataFrame) -> dict[str, Any]:
    """What a release states of its rule. `low` and `high` are the pair that specialties share."""
    rows = plain_rows(thresholds)
    plain = _without_applicant(rows)
    return {
        **{name: plain[name] for name in ("low", "high")},
        "thresholds": [
            {name: row[name] for name in ("variant", "low", "high")}
            | {"specialties": own_highs(row)}
            for row in rows
        ],
    }


def _without_applicant(thresholds: list[dict[str, Any]]) -> dict[str, Any]:
    return next(row for row in thresholds if row["variant"] == WITHOUT_APPLICANT)
