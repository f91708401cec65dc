"""What scoring reads from a finished warehouse."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import duckdb
from pandas import DataFrame

from fda_assets.errors import PipelineError
from fda_assets.forward.hazard import HORIZON_YEARS
from fda_assets.forward.record import Record
from fda_assets.forward.variants import Models, model_code_version
from fda_assets.settings import BacktestSettings
from fda_assets.store.catalogue import open_catalogue
from fda_assets.store.schema import to_frame

MODEL_NAME = f"network model, {HORIZON_YEARS}-year recall risk"
PEER_YEARS = 10
QUERIES = {
    "devices": "from devices",
    "product_codes": "from product_codes",
    "links": "select k_number, predicate from predicate_links",
    "recalls": "from recall_events",
    "status": "select follow_up_end, simulated from study_window, source_status",
    "model": "from network_model",
    "thresholds": "from network_thresholds",
    "doubts": """
        select problem from check_results
        where not passed and check_name in ('follow_up_is_covered', 'network_beats_chance')
    """,
    "peers": f"""
        from network_features
        where date_received > (select follow_up_end from study_window) - interval {PEER_YEARS} year
    """,
}


@dataclass(frozen=True)
class Stored:
    record: Record
    models: Models
    thresholds: DataFrame
    peers: DataFrame
    simulated: bool
    doubts: list[str]

    @classmethod
    def read(cls, warehouse: Path | str) -> Self:
        with open_catalogue(warehouse) as catalogue:
            try:
                tables = {
                    name: to_frame(catalogue.sql(sql).to_arrow_table())
                    for name, sql in QUERIES.items()
                }
            except (duckdb.CatalogException, duckdb.BinderException):
                raise PipelineError(
                    f"{warehouse} holds no complete network model: run fda-assets run to rebuild"
                ) from None
        status, fitted = tables["status"].iloc[0], tables["thresholds"].iloc[0]
        if fitted.code_version != model_code_version():
            raise PipelineError(
                f"The model in {warehouse} was fitted by other code or libraries: run fda-assets "
                "run to rebuild"
            )
        lags = BacktestSettings(
            recall_lag_days=int(fitted.recall_lag_days),
            clearance_lag_days=int(fitted.clearance_lag_days),
        )
        devices, codes, links = tables["devices"], tables["product_codes"], tables["links"]
        return cls(
            Record(devices, codes, links, tables["recalls"], status.follow_up_end, lags),
            Models(tables["model"]),
            tables["thresholds"].set_index("variant"),
            tables["peers"],
            bool(status.simulated),
            tables["doubts"].problem.tolist(),
        )

    @property
    def provenance(self) -> dict[str, str | bool]:
        return {"data_date": f"{self.record.data_date:%Y-%m-%d}", "simulated": self.simulated}
