"""What scoring reads from a finished warehouse."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import duckdb
from pandas import DataFrame

from fda_assets.advice.network.frozen import TABLES, FrozenModel
from fda_assets.advice.network.hazard import HORIZON_YEARS
from fda_assets.advice.network.record import Record
from fda_assets.errors import PipelineError
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.schema import to_frame

MODEL_NAME = f"network model, {HORIZON_YEARS}-year recall risk"
PEER_YEARS = 10
REBUILD = "run fda-assets run to rebuild"
QUERIES = {
    "devices": "from devices",
    "product_codes": "from product_codes",
    "links": "select k_number, predicate from predicate_links",
    "recalls": "from recall_events",
    "status": "select follow_up_end, simulated from study_window, source_status",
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
    model: FrozenModel
    peers: DataFrame
    simulated: bool
    doubts: list[str]

    @classmethod
    def read(cls, warehouse: Path | str) -> Self:
        with open_catalogue(warehouse) as catalogue:
            present = {name for (name,) in catalogue.sql("show tables").fetchall()}
            wanted = {*TABLES[:2], *present.intersection(TABLES)}
            try:
                tables = {
                    name: to_frame(catalogue.sql(sql).to_arrow_table())
                    for name, sql in (QUERIES | {name: f"from {name}" for name in wanted}).items()
                }
            except (duckdb.CatalogException, duckdb.BinderException):
                raise PipelineError(
                    f"{warehouse} holds no complete network model: {REBUILD}"
                ) from None
        status = tables["status"].iloc[0]
        model = FrozenModel(tables, f"The model in {warehouse}", REBUILD)
        devices, codes, links = tables["devices"], tables["product_codes"], tables["links"]
        return cls(
            Record(devices, codes, links, tables["recalls"], status.follow_up_end, model.lags),
            model,
            tables["peers"],
            bool(status.simulated),
            tables["doubts"].problem.tolist(),
        )

    @property
    def provenance(self) -> dict[str, str | bool]:
        return {"data_date": f"{self.record.data_date:%Y-%m-%d}", "simulated": self.simulated}
