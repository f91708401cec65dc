"""Each asset as a Dagster step, and the jobs that take any selection of them or their checks."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import dagster as dg

from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import Settings
from fda_assets.orchestration import display
from fda_assets.orchestration.deployment import Deployment
from fda_assets.orchestration.tables import TableIOManager
from fda_assets.orchestration.termination import launched_by, stop_if_terminated
from fda_assets.warehouse.engine import pipeline as engine
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.checking import check_stored

JOB = "materialize"
# Among the steps that are ready, downloads go first, and the advice before the study.
PRIORITIES = {"ingest": 2, "record": 1, "study": -1, "published": -2}


def asset_definitions(
    deployment: Deployment,
    assets: Mapping[str, Asset],
    settings: Settings,
    pipeline: dg.ResourceDefinition,
) -> dg.Definitions:
    """The resource `pipeline` gives a step its warehouse, and is all that steps have in common."""
    specs = display.asset_specs(deployment, assets, settings.live.stale_days)
    steps = [_step(deployment, assets, name, spec) for name, spec in specs.items()]
    materialize = dg.define_asset_job(
        deployment.name(JOB),
        dg.AssetSelection.assets(*steps),
        description="Any selection of assets; those that are current are reused. Each refresh "
        "that finds work is a run of this job.",
        executor_def=dg.in_process_executor,
    )
    check = dg.define_asset_job(
        deployment.name("check"),
        dg.AssetSelection.checks_for_assets(*steps),
        description="Runs every check against the stored tables and computes nothing, as "
        "`fda-assets check` does.",
        executor_def=dg.in_process_executor,
    )
    return dg.Definitions(
        assets=steps,
        jobs=[materialize, check],
        resources={
            deployment.resource: pipeline,
            deployment.io_manager: TableIOManager(deployment),
        },
    )


def _step(
    deployment: Deployment, declared: Mapping[str, Asset], name: str, spec: dg.AssetSpec
) -> dg.AssetsDefinition:
    asset = declared[name]
    priority = PRIORITIES.get(asset.part, 0) + bool(asset.downloads)

    # `@asset` is this with one spec, but its checks could not be executed without it.
    @dg.multi_asset(
        name=deployment.name(name),
        description=asset.description,
        specs=[spec],
        check_specs=display.check_specs(spec.key, asset),
        can_subset=True,
        required_resource_keys={deployment.resource},
        op_tags={"dagster/priority": str(priority), **deployment.step_tags},
    )
    def step(context: dg.AssetExecutionContext) -> Iterator[Any]:
        pipeline = getattr(context.resources, deployment.resource)
        stop_if_terminated(context.instance, context.run)
        if name not in pipeline.assets:
            context.log.warning(f"{name} is not part of a run with these settings")
            return
        checks = {key.name for key in context.selected_asset_check_keys}
        if context.selected_asset_keys:
            _tell_launcher(context, name)
            note = _materialized(
                context, pipeline, [*_without_steps(pipeline, name, declared), name]
            )
            yield display.materialization(spec.key, pipeline, name, note)
            outcomes = [each for each in note["checks"] if each["name"] in checks]
        else:
            chosen = [each for each in pipeline.assets[name].checks if each.name in checks]
            outcomes = check_stored(pipeline, name, chosen)
        for outcome in outcomes:
            if outcome["problem"]:
                context.log.warning(f"{outcome['name']}: {outcome['problem']}")
            yield display.check_result(spec.key, outcome)

    return step


def _tell_launcher(context: dg.AssetExecutionContext, name: str) -> None:
    """So that the page of a refresh follows the steps that it launched."""
    instance, run = context.instance, context.run
    if launcher := instance.get_run_by_id(launched_by(run) or ""):
        starts = instance.get_records_for_run(run.run_id, of_type=dg.DagsterEventType.STEP_START)
        total = len(run.asset_selection or ())
        instance.report_engine_event(f"Step {len(starts.records)} of {total}: {name}", launcher)


def _without_steps(
    pipeline: engine.Pipeline, name: str, declared: Mapping[str, Asset]
) -> list[str]:
    """A scenario that is newer than the definitions is computed by the step that reads it.

    So are the study's tables behind it, which Dagster may not have reached yet.
    """
    needed = set(pipeline.assets[name].inputs) - declared.keys()
    for each in reversed(pipeline.of_part("study")):
        if each in needed:
            needed.update(pipeline.assets[each].inputs)
    return [each for each in pipeline.of_part("study") if each in needed]


def _materialized(
    context: dg.AssetExecutionContext, pipeline: engine.Pipeline, names: list[str]
) -> engine.Note:
    """Gives the note of the last of these assets, which is the step's own."""
    stop_if_asked = partial(stop_if_terminated, context.instance, context.run)
    try:
        with _logged_to(context.log):
            *_, note = [pipeline.materialize(name, stop_if_asked) for name in names]
    except PipelineError as error:
        raise dg.Failure(str(error)) from None
    except dg.DagsterExecutionInterruptedError:
        stop_if_asked()  # the signal may have been meant for the refresh around this run
        raise
    if note["reason"]:
        context.log.info(f"Computed in {note['seconds']:.2f} s, since {note['reason']}")
    else:
        context.log.info("Reused: its code, settings and inputs are as they were")
    return note


@contextmanager
def _logged_to(step_log: logging.Logger) -> Iterator[None]:
    """In one process Dagster captures the output once a run, which would tell no steps apart."""

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.name != engine.log.name:  # which only names the step
                step_log.log(record.levelno, record.getMessage())

    ours, handler = logging.getLogger("fda_assets"), Forward()
    level = ours.level
    ours.setLevel(logging.INFO)
    ours.addHandler(handler)
    try:
        yield
    finally:
        ours.removeHandler(handler)
        ours.setLevel(level)
