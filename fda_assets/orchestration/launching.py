"""Runs a selection of assets in this process, recorded in Dagster's history."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import dagster as dg
from sqlalchemy.exc import DatabaseError

from fda_assets.assets.registry import all_assets
from fda_assets.engine.pipeline import Pipeline
from fda_assets.errors import PipelineError
from fda_assets.orchestration.graph import to_dagster
from fda_assets.orchestration.instance import dagster_home
from fda_assets.orchestration.launchpad import OPEN_PIPELINE, pipeline_resource
from fda_assets.orchestration.sqlite_tuning import fewer_disk_waits
from fda_assets.settings import Settings

JOB = "materialize"
KEPT = "so the report and the catalogue were left as they were"
UNFINISHED = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]


@cache
def asset_definitions() -> dg.Definitions:
    return dg.Definitions(
        assets=[to_dagster(asset) for asset in all_assets().values()],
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


def launch(
    pipeline: Pipeline, names: Sequence[str], instance: dg.DagsterInstance
) -> PipelineError | None:
    """Returns why the run failed, if it did. An error that no user can cure is raised."""
    settings = pipeline.settings.model_dump(mode="json", exclude_defaults=True)
    place = {"fda-assets/warehouse": str(pipeline.store.root.resolve())}
    # We hold this warehouse's lock, so a run of ours that seems to be under way was killed.
    for killed in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED, tags=place)):
        if (
            not killed.parent_run_id
        ):  # a re-execution from the UI copies the tag, and may be waiting
            instance.report_run_failed(killed, "Its process was killed.")
    job = asset_definitions().resolve_job_def(JOB)
    token = OPEN_PIPELINE.set(pipeline)
    try:
        result = job.execute_in_process(
            run_config={
                "resources": {"pipeline": {"config": settings}},
                "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
            },
            instance=instance,
            asset_selection=[dg.AssetKey(name) for name in names],
            tags=place,
            raise_on_error=False,
        )
    finally:
        OPEN_PIPELINE.reset(token)
    return None if result.success else _cause(pipeline, result)


def _cause(pipeline: Pipeline, result: dg.ExecuteInProcessResult) -> PipelineError:
    foreseen = []
    for error in pipeline.errors:
        if not isinstance(error, PipelineError):
            raise error
        foreseen.append(error)
    if any(
        not check.passed and check.severity is dg.AssetCheckSeverity.ERROR
        for check in result.get_asset_check_evaluations()
    ):
        return PipelineError(f"A blocking check failed, {KEPT}")
    return foreseen[0] if foreseen else PipelineError(f"The run was cut short, {KEPT}")
