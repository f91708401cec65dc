"""A stored model, opened by its format and held to its reference predictions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.inputs import describe_record
from fda_assets.advice.model.references import reference_predictions
from fda_assets.advice.model.variants import Models
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import BacktestSettings
from fda_assets.record.graph import MODEL_FORMAT, Record

TABLES = ("network_model", "network_thresholds", "network_references")
RECORD = (
    "devices",
    "product_codes",
    "predicate_links",
    "recall_events",
    "recall_products",
    "record_coverage",
)
# Format 3 is an earlier one, its `weights_format`, with high thresholds by specialty.
BY_SPECIALTY = 3
NEWEST_FORMAT = max(MODEL_FORMAT, BY_SPECIALTY)
TOLERANCE = 1e-9  # processors differ in the last digits


def stamped(thresholds: DataFrame, weights_format: int, lags: BacktestSettings) -> DataFrame:
    """With the oldest format that holds them, so that older code refuses only what it misreads."""
    by_specialty = thresholds.specialty_highs.notna().any()
    return thresholds.assign(
        recall_lag_days=lags.recall_lag_days,
        clearance_lag_days=lags.clearance_lag_days,
        model_format=max(weights_format, BY_SPECIALTY * by_specialty),
        weights_format=weights_format,
    )


class FrozenModel:
    """`name` says in an error which model is meant, and `cure` what to do about a damaged one."""

    def __init__(self, tables: Mapping[str, DataFrame], name: str, cure: str) -> None:
        self.tables = {name: tables[name] for name in TABLES if name in tables}
        self.thresholds = tables["network_thresholds"].set_index("variant")
        fitted = self.thresholds.iloc[0]
        # The first release stored neither a format nor reference predictions.
        self.format = int(fitted.get("model_format", 1))
        if self.format > NEWEST_FORMAT:
            raise PipelineError(
                f"{name} has model format {self.format}, and this version of fda-assets reads up "
                f"to {NEWEST_FORMAT}: upgrade fda-assets"
            )
        self.weights_format = int(fitted.get("weights_format", self.format))
        self.models = Models(tables["network_model"])
        self.lags = BacktestSettings(
            recall_lag_days=int(fitted.recall_lag_days),
            clearance_lag_days=int(fitted.clearance_lag_days),
        )
        if "model_format" in fitted and not self._gives(tables.get("network_references")):
            raise PipelineError(
                f"{name} no longer gives its stored reference predictions, so it or the installed "
                f"code was altered: {cure}"
            )

    def record(self, tables: Mapping[str, DataFrame]) -> Record:
        """The newest record, as this model sees it."""
        devices, codes, links, events, products, coverage = (tables[name] for name in RECORD)
        day = coverage.data_date[0]
        return Record(devices, codes, links, events, day, self.lags, products, self.weights_format)

    def advise(self, rows: DataFrame) -> DataFrame:
        """Each row's `variant`, `risk`, `decision`, `low` and `high`, from its inputs alone."""
        return self.models.advise(rows, self.thresholds)

    def recent_advice(self, record: Record) -> DataFrame:
        """For the last year of devices that have a predicate, each as on its day of receipt."""
        received = record.devices.date_received.iloc[record.child]
        last = received[received <= record.data_date].max()
        rows = describe_record(record, last - pd.DateOffset(years=1) + pd.Timedelta(days=1), last)
        advice = self.advise(rows)[["risk", "decision"]]
        return rows[["k_number", "date_received", "product_code"]].join(advice)

    def _gives(self, references: DataFrame | None) -> bool:
        if references is None:
            return False
        both = reference_predictions(self.models, self.weights_format).merge(
            references, "outer", ["variant", "example"]
        )
        return both.related_x.equals(both.related_y) and np.allclose(
            both.filter(like="risk_x"), both.filter(like="risk_y"), rtol=TOLERANCE, atol=0
        )
