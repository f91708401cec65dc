"""A model with its rule, as it was approved or as the last refresh fitted it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice import upgrades
from fda_assets.advice.model.inputs import describe, linked_devices
from fda_assets.advice.model.references import reference_predictions
from fda_assets.advice.model.rules import Aims
from fda_assets.advice.model.usual import describe_with_usual
from fda_assets.advice.model.variants import Models
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import BacktestSettings
from fda_assets.record.graph import MODEL_FORMAT, Record

CANDIDATE = "candidate"
MODEL_TABLES = ("network_model", "network_thresholds", "network_references")
RECORD_TABLES = ("devices", "product_codes", "predicate_links", "recall_events", "recall_products")
TOLERANCE = 1e-9  # processors differ in the last digits


class FrozenModel:
    """Stored weights and thresholds, held to their reference predictions.

    `name` says in an error which model is meant, and `cure` what to do about a damaged one.
    """

    def __init__(self, tables: Mapping[str, DataFrame], name: str, cure: str) -> None:
        self.tables = {each: tables[each] for each in MODEL_TABLES if each in tables}
        current = upgrades.model(self.tables)
        self.thresholds = current["network_thresholds"].set_index("variant")
        self._rules = self.thresholds.to_dict("index")
        fitted = self.thresholds.iloc[0]
        if fitted.model_format > MODEL_FORMAT:
            raise PipelineError(
                f"{name} has model format {fitted.model_format}, and this version of fda-assets "
                f"reads up to {MODEL_FORMAT}: upgrade fda-assets"
            )
        self.weights_format = int(fitted.weights_format)
        self.spares_usual = bool(fitted.spares_usual)
        self.models = Models(current["network_model"])
        self.lags = BacktestSettings(
            recall_lag_days=int(fitted.recall_lag_days),
            clearance_lag_days=int(fitted.clearance_lag_days),
        )
        self.references = reference_predictions(self.models, self.weights_format)
        if not _agree(self.references, current.get("network_references")):
            raise PipelineError(
                f"{name} no longer gives its stored reference predictions, so it or the installed "
                f"code was altered: {cure}"
            )

    @property
    def inputs(self) -> list[str]:
        """The columns that `advise` reads, and so all that a replay needs."""
        return self.models.inputs + ["usual_risk"] * self.spares_usual

    def record(self, tables: Mapping[str, DataFrame], data_date: pd.Timestamp) -> Record:
        """The record in these tables, as this model sees it."""
        devices, codes, links, events, products = (tables[name] for name in RECORD_TABLES)
        lags, seen_as = self.lags, self.weights_format
        return Record(devices, codes, links, events, data_date, lags, products, seen_as)

    def describe(self, record: Record, submissions: DataFrame, links: DataFrame) -> DataFrame:
        """Each submission's inputs with its `usual_risk`, in the order of their numbers."""
        if self.spares_usual:
            return describe_with_usual(self.models, record, submissions, links)
        return describe(record, submissions, links).assign(usual_risk=np.nan, usual_peers=None)

    def advise(self, rows: DataFrame) -> DataFrame:
        """Each row's `variant`, `risk`, `decision`, `low` and `high`, from its inputs alone."""
        return self.models.advise(rows, self._rules)

    def recent_advice(self, record: Record, years: int = 1) -> DataFrame:
        """For the last year of devices that have a predicate, each as on its day of receipt."""
        received = record.devices.date_received.iloc[record.child]
        last = received[received <= record.data_date].max()
        first = last - pd.DateOffset(years=years) + pd.Timedelta(days=1)
        rows = self.describe(record, linked_devices(record, first, last), record.links)
        advice = self.advise(rows)[["risk", "decision"]]
        return rows[["k_number", "date_received", "product_code"]].join(advice)


@dataclass(frozen=True)
class Release:
    """A model with all that was known of it. The candidate is one that nobody approved."""

    facts: dict[str, Any]
    tables: Mapping[str, DataFrame]

    @property
    def name(self) -> str:
        return self.facts["name"]

    @property
    def aims(self) -> Aims:
        return Aims.from_columns(self.facts["targets"])

    @cached_property
    def model(self) -> FrozenModel:
        if self.name == CANDIDATE:
            return FrozenModel(self.tables, "The candidate", "run fda-assets run to rebuild")
        cure = "reinstall fda-assets, or run `fda-assets restore` on a backup"
        return FrozenModel(self.tables, f"The release {self.name}", cure)


def _agree(computed: DataFrame, stored: DataFrame | None) -> bool:
    if stored is None:
        return False
    both = computed.merge(stored, "outer", ["variant", "example"])
    return both.related_x.equals(both.related_y) and np.allclose(
        both.filter(like="risk_x"), both.filter(like="risk_y"), rtol=TOLERANCE, atol=0
    )
