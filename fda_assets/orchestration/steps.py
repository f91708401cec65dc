"""Each asset as a Dagster step, and the job that takes any selection of them."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import dagster as dg

from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import Settings
from fda_assets.orchestration import display
from fda_assets.orchestration.launchpad import RESOURCE
from fda_assets.warehouse.engine import pipeline as engine
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.checking import check_stored
from fda_assets.warehouse.engine.sources import Sources

JOB = "materialize"
# Among the steps that are ready, downloads go first, and the advice before the study.
PRIORITIES = {"ingest": 2, "record": 1, "study": -1, "published": -2}


def asset_definitions(
    assets: Mapping[str, Asset],
    settings: Settings,
    pipeline: dg.ResourceDefinition,
    executor: dg.ExecutorDefinition = dg.in_process_executor,
) -> dg.Definitions:
    """The resource `pipeline` gives a step its warehouse, and is all that steps have in common."""
    code = Sources()
    job = dg.define_asset_job(
        JOB,
        description="Any selection of assets; those that are current are reused. Each refresh "
        "that finds work is a run of this job.",
    )
    return dg.Definitions(
        assets=[_step(each, assets, settings, code) for each in assets.values()],
        jobs=[job],
        resources={RESOURCE: pipeline},
        executor=executor,
    )


def _step(
    asset: Asset, assets: Mapping[str, Asset], settings: Settings, code: Sources
) -> dg.AssetsDefinition:
    name = asset.name

    # `@asset` is this with one spec, but its checks could not be executed without it.
    @dg.multi_asset(
        name=name,
        description=asset.description,
        specs=[display.asset_spec(asset, assets, settings.live.stale_days, code)],
        check_specs=display.check_specs(asset),
        can_subset=True,
        required_resource_keys={RESOURCE},
        op_tags={"dagster/priority": str(PRIORITIES.get(asset.part, 0) + bool(asset.downloads))},
    )
    def step(context: dg.AssetExecutionContext) -> Iterator[Any]:
        pipeline = context.resources.pipeline
        if name not in pipeline.assets:
            context.log.warning(f"{name} is not part of a run with these settings")
            return
        checks = {key.name for key in context.selected_asset_check_keys}
        if context.selected_asset_keys:
            note = _materialized(context, pipeline, name)
            yield display.materialization(pipeline, name, note)
            outcomes = [each for each in note["checks"] if each["name"] in checks]
        else:
            chosen = [each for each in pipeline.assets[name].checks if each.name in checks]
            outcomes = check_stored(pipeline, name, chosen)
        for outcome in outcomes:
            if outcome["problem"]:
                context.log.warning(f"{outcome['name']}: {outcome['problem']}")
            yield display.check_result(name, outcome)

    return step


def _materialized(
    context: dg.AssetExecutionContext, pipeline: engine.Pipeline, name: str
) -> engine.Note:
    try:
        with _logged_to(context.log):
            note = pipeline.materialize(name)
    except PipelineError as error:
        raise dg.Failure(str(error)) from None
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
