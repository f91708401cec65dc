"""Hands a table to someone else's asset."""

from typing import Any

import dagster as dg
from pandas import DataFrame

from fda_assets.common.errors import PipelineError
from fda_assets.orchestration.deployment import Deployment
from fda_assets.warehouse.engine.checking import read_checked
from fda_assets.warehouse.ownership import warehouse_to_read
from fda_assets.warehouse.store.warehouse import CATALOGUE, REPORT, Warehouse

FILES = {"catalogue": CATALOGUE, "report": REPORT}


class TableIOManager(dg.IOManager):
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        """The step has stored its table already."""

    def load_input(self, context: dg.InputContext) -> DataFrame:
        try:
            run = context.step_context.dagster_run
        except dg.DagsterInvariantViolationError:  # `load_asset_value` has no run
            run = None
        try:
            store = Warehouse(warehouse_to_read(self._deployment.settings(run)))
            name = context.asset_key.path[-1]
            if name in FILES:
                raise PipelineError(f"{name} is no table: open the file {store.root / FILES[name]}")
            return read_checked(store, name)
        except PipelineError as error:
            raise dg.Failure(str(error)) from None
