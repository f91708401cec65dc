"""Runs steps in this process, recorded in Dagster's history, and sees a run through to its end."""

import sqlite3
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from uuid import uuid4

import dagster as dg
from sqlalchemy.exc import DatabaseError

from fda_assets.common import interrupts
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import Settings
from fda_assets.orchestration.instance import LOCATION, dagster_home, instance_config
from fda_assets.orchestration.launchpad import ABOUT, RESOURCE, Launchpad
from fda_assets.orchestration.liveness import WAREHOUSE, alive, fail_dead_runs
from fda_assets.orchestration.private import NO_CAPTURE, execute_in, fewer_disk_waits
from fda_assets.orchestration.steps import JOB, asset_definitions
from fda_assets.warehouse.engine.pipeline import Pipeline

CAUSE, SUMMARY = "fda-assets/cause", "fda-assets/summary"
SLOWEST = 3
Event = dg.DagsterEventType
ENDINGS = {Event.STEP_SUCCESS, Event.STEP_FAILURE, Event.STEP_SKIPPED}


def launch(
    pipeline: Pipeline,
    instance: dg.DagsterInstance,
    names: Collection[str],
    cause: str,
    parent: dg.DagsterRun | None = None,
) -> str:
    """Runs these assets and gives the run's ID. What failed is in the pipeline's `errors`."""
    settings, run_id = pipeline.settings, str(uuid4())
    opened = dg.ResourceDefinition(lambda _: pipeline, Launchpad(settings).schema(), ABOUT)
    job = asset_definitions(pipeline.assets, settings, opened).resolve_job_def(JOB)
    tags = {WAREHOUSE: str(pipeline.store.root.resolve()), CAUSE: cause}
    if parent:
        tags["fda-assets/launched-by"] = parent.run_id
    config = {
        "resources": {RESOURCE: {"config": settings.without_secrets(changed_only=True)}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    origin = parent and parent.remote_job_origin
    with alive(instance, run_id):
        result = execute_in(
            origin.location_name if origin else LOCATION,
            job,
            instance,
            run_id=run_id,
            run_config=config,
            tags=tags,
            asset_selection=frozenset(map(dg.AssetKey, names)),
        )
    interrupts.checkpoint()
    for event in result.all_events:
        error = getattr(event.event_specific_data, "error", None)
        if error and error.cls_name in ("KeyboardInterrupt", "DagsterExecutionInterruptedError"):
            raise KeyboardInterrupt
    conclude(pipeline, instance, run_id)
    return run_id


def conclude(pipeline: Pipeline, instance: dg.DagsterInstance, run_id: str) -> bool:
    """Sums up a run on its page, and publishes the advice if only the study was in its way.

    It goes by Dagster's log and the warehouse, so the last step's process can do it under any
    executor. Says whether the run itself published.
    """
    kinds = {Event.ASSET_MATERIALIZATION_PLANNED, Event.ASSET_MATERIALIZATION, *ENDINGS}
    records = instance.get_records_for_run(run_id, of_type=kinds).records
    events = [each.event_log_entry.get_dagster_event() for each in records]
    planned = {e.step_key for e in events if e.is_asset_materialization_planned}
    ended = {e.step_key for e in events if e.event_type in ENDINGS}
    made = {e.step_key: e.materialization.metadata for e in events if e.is_step_materialization}
    failed = {str(e.step_key) for e in events if e.is_step_failure}
    if planned:
        _sum_up(instance, run_id, made, failed)

    blocked: set[str] = set()
    for name, asset in pipeline.assets.items():
        if (failed | blocked).intersection(asset.upstream):
            blocked.add(name)
    outputs = pipeline.of_part("published")
    last = {name for name, each in pipeline.assets.items() if each.publishes}
    switched_off = planned - pipeline.assets.keys()
    study_alone = all(pipeline.assets[n].part == "study" and pipeline.failure(n) for n in failed)
    finished = planned <= ended | blocked | switched_off
    if last & (planned - made.keys()) and finished and study_alone and (failed or switched_off):
        # Dagster skips what follows a failed step, so publishing takes a run of its own.
        cause = f"the study {'failed' if failed else 'is off'}, so the advice goes out without it"
        launch(pipeline, instance, outputs, cause, instance.get_run_by_id(run_id))
    return bool(last & made.keys())


def _sum_up(
    instance: dg.DagsterInstance,
    run_id: str,
    made: Mapping[str | None, Mapping[str, dg.MetadataValue]],
    failed: Collection[str],
) -> None:
    seconds = {n: float(str(m["seconds"].value)) for n, m in made.items() if not m["reused"].value}
    order = sorted(seconds, key=lambda name: -seconds[name])
    text = f"{len(seconds)} computed, {len(made) - len(seconds)} reused"
    text += f", {len(failed)} failed" * bool(failed)
    if order:
        text += ". Slowest: " + ", ".join(f"{n} {seconds[n]:.1f} s" for n in order[:SLOWEST])
    instance.add_run_tags(run_id, {SUMMARY: text})
    lists = {
        "Computed": order,
        "Reused": [name for name in made if name not in seconds],
        "Failed": failed,
    }
    lines = [f"{title}: {', '.join(map(str, names))}" for title, names in lists.items() if names]
    instance.report_engine_event("\n".join([text, *lines]), instance.get_run_by_id(run_id))


@contextmanager
def open_instance(settings: Settings) -> Iterator[dg.DagsterInstance]:
    """For a command, which also clears away the runs that were cut off."""
    home = dagster_home(settings)
    config = instance_config(home) | {"compute_logs": NO_CAPTURE}
    try:
        with fewer_disk_waits():
            with interrupts.postponed():  # a history that is half created cannot be opened again
                instance = dg.DagsterInstance.local_temp(str(home), overrides=config)
            with instance:
                fail_dead_runs(instance, settings)
                yield instance
    except (DatabaseError, sqlite3.Error) as error:
        raise PipelineError(
            f"Cannot write Dagster's history in {home}: {getattr(error, 'orig', error)}. Stored "
            "results are unharmed. Free some disk space; if the history is damaged, move it away"
        ) from None
