"""Runs a selection of assets in this process, recorded in Dagster's history."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import dagster as dg
from sqlalchemy.exc import DatabaseError

from fda_assets.errors import PipelineError
from fda_assets.orchestration.graph import to_dagster
from fda_assets.orchestration.instance import dagster_home
from fda_assets.orchestration.launchpad import OPEN_PIPELINE, pipeline_resource
from fda_assets.orchestration.sqlite_tuning import fewer_disk_waits
from fda_assets.settings import Settings
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.code import Code
from fda_assets.warehouse.engine.pipeline import Pipeline

JOB = "materialize"
UNFINISHED = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]


def asset_definitions(assets: Mapping[str, Asset]) -> dg.Definitions:
    code = Code()
    return dg.Definitions(
        assets=[to_dagster(asset, code) for asset in assets.values()],
        jobs=[
            dg.define_asset_job(JOB, description="Every asset; those that are current are reused")
        ],
        resources={"pipeline": pipeline_resource},
        # A process for each step would cost seconds apiece; the heavy steps spread their own work.
        executor=dg.in_process_executor,
    )


@contextmanager
def open_instance(settings: Settings) -> Iterator[dg.DagsterInstance]:
    home = dagster_home(settings)
    try:
        with fewer_disk_waits(), dg.DagsterInstance.from_config(str(home)) as instance:
            yield instance
    except (DatabaseError, sqlite3.Error) as error:
        raise PipelineError(
            f"Cannot write Dagster's history in {home}: {getattr(error, 'orig', error)}. Stored "
            "results are unharmed. Free some disk space; if the history is damaged, move it away"
        ) from None


class Launcher:
    def __init__(self, pipeline: Pipeline, instance: dg.DagsterInstance) -> None:
        self._pipeline, self._instance = pipeline, instance
        self._job = asset_definitions(pipeline.assets).resolve_job_def(JOB)
        self._tags = {"fda-assets/warehouse": str(pipeline.store.root.resolve())}
        # We hold this warehouse's lock, so a run of ours that seems to be under way was killed.
        # A re-execution from the UI copies the tag, and may be waiting.
        for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED, tags=self._tags)):
            if not run.parent_run_id:
                instance.report_run_failed(run, "Its process was killed.")

    def launch(self, names: Sequence[str]) -> None:
        """What failed is in the pipeline's `errors` and notes."""
        settings = self._pipeline.settings.model_dump(mode="json", exclude_defaults=True)
        token = OPEN_PIPELINE.set(self._pipeline)
        try:
            result = self._job.execute_in_process(
                run_config={
                    "resources": {"pipeline": {"config": settings}},
                    "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
                },
                instance=self._instance,
                asset_selection=[dg.AssetKey(name) for name in names],
                tags=self._tags,
                raise_on_error=False,
            )
        finally:
            OPEN_PIPELINE.reset(token)
        if any(_was_interrupted(event) for event in result.all_events):
            raise KeyboardInterrupt


def _was_interrupted(event: dg.DagsterEvent) -> bool:
    """Dagster catches Ctrl-C, and records it as one more failure."""
    error = getattr(event.event_specific_data, "error", None)
    return error is not None and error.cls_name in (
        "KeyboardInterrupt",
        "DagsterExecutionInterruptedError",
    )
