"""The assets as Dagster runs them: one step, which takes any selection of assets and checks.

With a step for each asset, Dagster would skip all that follows an unchanged asset, and withhold
the report when the study fails.
"""

from collections.abc import Iterator, Mapping
from traceback import format_exception
from typing import Any

import dagster as dg

from fda_assets.alerts.events import after_publishing, after_refresh
from fda_assets.common.errors import PipelineError
from fda_assets.config.loading import load_settings
from fda_assets.config.settings import Settings
from fda_assets.orchestration import display
from fda_assets.orchestration.launchpad import RESOURCE, STEP, Launchpad
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.orchestration.refresh import cause, concluded, materialized, read_source
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.checking import check_stored
from fda_assets.warehouse.engine.pipeline import Pipeline, failed_checks

REFRESH, CAUSE = "refresh", "fda-assets/cause"
WAREHOUSE = "fda-assets/warehouse"  # the tag of a run from the command line
Context = dg.AssetExecutionContext


def to_dagster(
    assets: Mapping[str, Asset], settings: Settings, launchpad: Launchpad, opened: Pipeline | None
) -> dg.AssetsDefinition:
    """`opened` is the pipeline of a command that already holds the warehouse's lock."""

    @dg.multi_asset(
        name=STEP,
        description="Computes those of the selected assets that are not current, and checks them",
        specs=display.asset_specs(assets, settings),
        check_specs=display.check_specs(assets),
        can_subset=True,
        config_schema=launchpad.fields({}),
        required_resource_keys={RESOURCE},
    )
    def step(context: dg.AssetExecutionContext) -> Iterator[Any]:
        names = {key.to_user_string() for key in context.selected_asset_keys}
        try:
            if opened:
                yield from _selection(context, opened, names)
                return
            with open_pipeline(load_settings(overrides=context.resources.pipeline)) as pipeline:
                if names == set(assets):
                    yield from _refresh(context, pipeline)
                else:
                    yield from _selection(context, pipeline, names)
                    after_publishing(pipeline.settings)
        except PipelineError as error:
            raise dg.Failure(str(error)) from None

    return step


def _refresh(context: Context, pipeline: Pipeline) -> Iterator[Any]:
    """Every asset of this run's settings, which may be more or fewer than the graph shows."""
    read_source(pipeline)
    yield from _results(context, pipeline, set(pipeline.assets))
    outcome = concluded(pipeline)
    for warning in outcome.warnings:
        context.log.warning(warning)
    if outcome.failure:
        after_publishing(pipeline.settings)  # the failure itself is for a sensor to report
        raise PipelineError(outcome.failure)
    after_refresh(pipeline.settings)


def _selection(context: Context, pipeline: Pipeline, names: set[str]) -> Iterator[Any]:
    checked = {key.asset_key.to_user_string() for key in context.selected_asset_check_keys}
    if not (names | checked) & pipeline.assets.keys():
        raise PipelineError(f"{min(names | checked)} is not part of a run with these settings")
    yield from _results(context, pipeline, names)
    for name, asset in pipeline.assets.items():
        if name in checked - names:
            checks = [each for each in asset.checks if _selected(context, name, each.name)]
            for outcome in check_stored(pipeline, name, checks):
                yield display.check_result(name, outcome)
    if pipeline.errors:
        raise PipelineError("\n".join(f"{name}: {e}" for name, e in pipeline.errors.items()))


def _results(context: Context, pipeline: Pipeline, names: set[str]) -> Iterator[Any]:
    # A click on "Materialize" is answered for each asset; a refresh records only what changed.
    only_changed = context.job_name == REFRESH or WAREHOUSE in context.run.tags
    left_alone = {}
    for name, note in materialized(pipeline, names):
        if dg.AssetKey(name) not in context.selected_asset_keys:
            continue
        if note["reused"] and only_changed:
            left_alone[name] = note
        else:
            yield display.materialization(pipeline, name, note)
        for outcome in note["checks"]:
            if _selected(context, name, outcome["name"]):
                yield display.check_result(name, outcome)
    if pipeline.errors or any(failed_checks(pipeline.store.note(n)) for n in pipeline.recomputed):
        # The UI would show each asset of a failed run as failed, unless it has a materialization.
        for name, note in left_alone.items():
            last = context.instance.get_latest_materialization_event(dg.AssetKey(name))
            versions = last and last.asset_materialization and last.asset_materialization.tags
            metadata = display.materialization(pipeline, name, note).metadata
            yield dg.AssetMaterialization(name, metadata=metadata, tags=versions or None)
    for name, error in pipeline.errors.items():
        told = str(error) if isinstance(error, PipelineError) else "".join(format_exception(error))
        context.log.error(f"{name} failed: {told}")
    if names:
        context.instance.add_run_tags(context.run.run_id, {CAUSE: cause(pipeline.reasons)})


def _selected(context: Context, name: str, check: str) -> bool:
    return dg.AssetCheckKey(dg.AssetKey(name), check) in context.selected_asset_check_keys
