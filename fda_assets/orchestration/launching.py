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
from fda_assets.orchestration.deployment import Deployment
from fda_assets.orchestration.instance import dagster_home, instance_config
from fda_assets.orchestration.launchpad import ABOUT, Launchpad
from fda_assets.orchestration.liveness import WAREHOUSE, alive, fail_dead_runs
from fda_assets.orchestration.private import (
    NO_CAPTURE,
    create_run,
    execute,
    fewer_disk_waits,
    link_to,
)
from fda_assets.orchestration.steps import JOB, asset_definitions
from fda_assets.orchestration.termination import LAUNCHED_BY, is_terminated, launched_by
from fda_assets.warehouse.engine.pipeline import Pipeline

CAUSE, SUMMARY = "fda-assets/cause", "fda-assets/summary"
SLOWEST = 3
Event = dg.DagsterEventType
ENDINGS = {Event.STEP_SUCCESS, Event.STEP_FAILURE, Event.STEP_SKIPPED}


def launch(
    deployment: Deployment,
    pipeline: Pipeline,
    instance: dg.DagsterInstance,
    names: Collection[str],
    cause: str,
    parent: dg.DagsterRun | None = None,
) -> dg.DagsterRun:
    """Runs these assets and gives the finished run. What failed is in the pipeline's `errors`."""
    settings, run_id = pipeline.settings, str(uuid4())
    opened = dg.ResourceDefinition(lambda _: pipeline, Launchpad(settings).schema(), ABOUT)
    definitions = asset_definitions(deployment, pipeline.assets, settings, opened)
    job = definitions.resolve_job_def(deployment.name(JOB))
    tags = {WAREHOUSE: str(pipeline.store.root.resolve()), CAUSE: cause}
    if parent:
        tags[LAUNCHED_BY] = launched_by(parent) or parent.run_id
    config = {
        "resources": {deployment.resource: {"config": settings.without_secrets(changed_only=True)}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    keys = frozenset(map(deployment.key, names))
    with alive(instance, run_id):
        run = create_run(
            job, instance, parent, run_id=run_id, run_config=config, tags=tags, asset_selection=keys
        )
        if parent:
            link_to(run, parent, instance, f"Launching {len(keys)} steps, since {cause}")
        result = execute(job, instance, run)
    interrupts.checkpoint()
    for event in result.all_events:
        error = getattr(event.event_specific_data, "error", None)
        if error and error.cls_name in ("KeyboardInterrupt", "DagsterExecutionInterruptedError"):
            raise KeyboardInterrupt
    conclude(deployment, pipeline, instance, run)
    return instance.get_run_by_id(run_id) or run


def conclude(
    deployment: Deployment, pipeline: Pipeline, instance: dg.DagsterInstance, run: dg.DagsterRun
) -> bool:
    """Sums up a run on its page, and publishes the advice if only the study was in its way.

    It goes by Dagster's log and the warehouse, so the last step's process can do it under any
    executor. Says whether the run itself published.
    """
    kinds = {Event.ASSET_MATERIALIZATION_PLANNED, Event.ASSET_MATERIALIZATION, *ENDINGS}
    records = instance.get_records_for_run(run.run_id, of_type=kinds).records
    events = [each.event_log_entry.get_dagster_event() for each in records]
    # By step. A guest's run may hold others' assets too.
    own = {
        e.step_key: e.asset_key.path[-1]
        for e in events
        if e.is_asset_materialization_planned and e.asset_key
        if e.step_key == deployment.name(e.asset_key.path[-1])
    }
    named = [(own[e.step_key], e) for e in events if e.step_key in own]
    planned = set(own.values())
    ended = {name for name, e in named if e.event_type in ENDINGS}
    made = {name: e.materialization.metadata for name, e in named if e.is_step_materialization}
    failed = {name for name, e in named if e.is_step_failure}
    if planned:
        _sum_up(instance, run, made, failed)

    blocked: set[str] = set()
    for name, asset in pipeline.assets.items():
        if (failed | blocked).intersection(asset.upstream):
            blocked.add(name)
    last = {name for name, each in pipeline.assets.items() if each.publishes}
    switched_off = planned - pipeline.assets.keys()
    study_alone = all(
        name in pipeline.of_part("study") and pipeline.failure(name) for name in failed
    )
    finished = planned <= ended | blocked | switched_off and not is_terminated(instance, run)
    if last & (planned - made.keys()) and finished and study_alone and (failed or switched_off):
        # Dagster skips what follows a failed or skipped step, so publishing takes a run of its own.
        skipped = planned - made.keys() - failed - blocked - switched_off
        cause = "the study failed" if failed else "these settings leave assets of the study out"
        names = {*skipped, *pipeline.of_part("published")}
        launch(deployment, pipeline, instance, names, f"{cause}, and the rest goes on", run)
    return bool(last & made.keys())


def _sum_up(
    instance: dg.DagsterInstance,
    run: dg.DagsterRun,
    made: Mapping[str, Mapping[str, dg.MetadataValue]],
    failed: Collection[str],
) -> None:
    seconds = {n: float(str(m["seconds"].value)) for n, m in made.items() if not m["reused"].value}
    order = sorted(seconds, key=lambda name: -seconds[name])
    text = f"{len(seconds)} computed, {len(made) - len(seconds)} reused"
    text += f", {len(failed)} failed" * bool(failed)
    if order:
        text += ". Slowest: " + ", ".join(f"{n} {seconds[n]:.1f} s" for n in order[:SLOWEST])
    instance.add_run_tags(run.run_id, {SUMMARY: text})
    lists = {
        "Computed": order,
        "Reused": [name for name in made if name not in seconds],
        "Failed": failed,
    }
    lines = [f"{title}: {', '.join(names)}" for title, names in lists.items() if names]
    instance.report_engine_event("\n".join([text, *lines]), run)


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
                fail_dead_runs(Deployment(), instance, settings)
                yield instance
    except (DatabaseError, sqlite3.Error) as error:
        raise PipelineError(
            f"Cannot write Dagster's history in {home}: {getattr(error, 'orig', error)}. Stored "
            "results are unharmed. Free some disk space; if the history is damaged, move it away"
        ) from None
