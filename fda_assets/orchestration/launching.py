"""The jobs over the assets, and a command's run of one, recorded in Dagster's history."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import dagster as dg
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.execution.api import execute_run
from dagster._core.instance.ref import InstanceRef
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteJobOrigin,
    RemoteRepositoryOrigin,
)
from sqlalchemy.exc import DatabaseError

from fda_assets.common import interrupts
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import Settings
from fda_assets.orchestration.graph import CAUSE, REFRESH, WAREHOUSE, to_dagster
from fda_assets.orchestration.instance import LOCATION, dagster_home, instance_config
from fda_assets.orchestration.launchpad import RESOURCE, Launchpad
from fda_assets.orchestration.sqlite_tuning import fewer_disk_waits
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.pipeline import Pipeline

JOB = "materialize"
UNFINISHED = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]
# Without an origin, the UI lists a run neither under its job nor in the overview.
ORIGIN = RemoteJobOrigin(
    RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__"), JOB
)
# Dagster would pass the terminal's output through two more processes, which Ctrl-C hits too.
NO_CAPTURE = {
    "module": "dagster._core.storage.noop_compute_log_manager",
    "class": "NoOpComputeLogManager",
}


def asset_definitions(
    assets: Mapping[str, Asset], settings: Settings | None = None, opened: Pipeline | None = None
) -> dg.Definitions:
    settings = settings or Settings()
    launchpad = Launchpad(settings)
    return dg.Definitions(
        assets=[to_dagster(assets, settings, launchpad, opened)],
        jobs=[
            dg.define_asset_job(
                JOB,
                description="Any selection of assets; those that are current are reused. Each "
                "`fda-assets run` that finds work is a run of this job.",
            ),
            dg.define_asset_job(
                REFRESH,
                description="Fetches what is new, materializes only what that changes, and "
                "publishes the report and the catalogue, as `fda-assets run` does.",
            ),
            dg.define_asset_job(
                "check",
                dg.AssetSelection.all_asset_checks(),
                description="Runs every check against the stored tables and computes nothing, as "
                "`fda-assets check` does.",
            ),
        ],
        resources={RESOURCE: launchpad.resource()},
        # There is one step, whose heavy parts spread their own work.
        executor=dg.in_process_executor,
    )


def launch(pipeline: Pipeline, names: Sequence[str], cause: str) -> None:
    """Run these assets in this process. What failed is in the pipeline's `errors` and notes."""
    job = asset_definitions(pipeline.assets, pipeline.settings, pipeline).resolve_job_def(JOB)
    selection = frozenset(map(dg.AssetKey, names))
    ours = {WAREHOUSE: str(pipeline.store.root.resolve())}
    config = {
        "resources": {RESOURCE: {"config": pipeline.settings.without_secrets(changed_only=True)}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    with _open_instance(pipeline.settings) as instance:
        # We hold this warehouse's lock, so a run of ours that seems to be under way was killed.
        # A re-execution from the UI copies the tag, and may be waiting.
        for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED, tags=ours)):
            if not run.parent_run_id:
                instance.report_run_failed(run, "Its process was killed.")
        run = instance.create_run_for_job(
            job,
            run_config=config,
            tags=ours | {CAUSE: cause},
            asset_selection=selection,
            remote_job_origin=ORIGIN,
        )
        result = execute_run(InMemoryJob(job), run, instance)
    interrupts.checkpoint()
    for event in result.all_events:
        error = getattr(event.event_specific_data, "error", None)
        if error and error.cls_name in ("KeyboardInterrupt", "DagsterExecutionInterruptedError"):
            raise KeyboardInterrupt


@contextmanager
def _open_instance(settings: Settings) -> Iterator[dg.DagsterInstance]:
    home = dagster_home(settings)
    config = instance_config(home) | {"compute_logs": NO_CAPTURE}
    try:
        with fewer_disk_waits():
            with interrupts.postponed():  # a history that is half created cannot be opened again
                instance = dg.DagsterInstance.from_ref(
                    InstanceRef.from_dir(str(home), overrides=config)
                )
            with instance:
                yield instance
    except (DatabaseError, sqlite3.Error) as error:
        raise PipelineError(
            f"Cannot write Dagster's history in {home}: {getattr(error, 'orig', error)}. Stored "
            "results are unharmed. Free some disk space; if the history is damaged, move it away"
        ) from None
