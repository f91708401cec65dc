"""What a code location offers: the assets with their warehouse, and the jobs."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import dagster as dg

from fda_assets.alerts.events import after_crawl, after_publishing, after_refresh
from fda_assets.common.errors import PipelineError
from fda_assets.config.loading import load_settings
from fda_assets.config.settings import Settings
from fda_assets.desk.storage.vault import Vault
from fda_assets.orchestration.launching import SUMMARY, conclude, launch
from fda_assets.orchestration.launchpad import (
    ABOUT,
    RESOURCE,
    Launchpad,
    changes,
    settings_of,
)
from fda_assets.orchestration.liveness import ALERTED, alive
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.orchestration.private import fewer_disk_waits
from fda_assets.orchestration.refresh import refresh
from fda_assets.warehouse.engine.pipeline import Pipeline

check_job = dg.define_asset_job(
    "check",
    dg.AssetSelection.all_asset_checks(),
    description="Runs every check against the stored tables and computes nothing, as "
    "`fda-assets check` does.",
)


def pipeline_resource(settings: Settings) -> dg.ResourceDefinition:
    """Holds the warehouse's lock for as long as its process has steps to run."""

    @dg.resource
    def pipeline(context: dg.InitResourceContext) -> Iterator[Pipeline]:
        instance, run = context.instance, context.run
        assert instance and run
        with (
            alive(instance, run.run_id),
            fewer_disk_waits(),
            open_pipeline(settings_of(run)) as opened,
        ):
            yield opened
            published = conclude(opened, instance, run.run_id)
        if published:
            after_refresh(opened.settings, seal=Vault(opened.store.root).seal)
        else:
            after_publishing(opened.settings)

    def accepted(config: Mapping[str, Any]) -> None:
        """Dagster calls this before it creates a run, whose failure would turn its assets red."""
        try:
            changed = changes({"resources": {RESOURCE: {"config": config}}})
            with open_pipeline(load_settings(overrides=changed), dry_run=True):
                pass
        except PipelineError as error:  # only Dagster's own errors come first in its dialogue
            raise dg.DagsterInvariantViolationError(f"Nothing was started. {error}") from None

    return pipeline.configured(accepted, Launchpad(settings).schema(), ABOUT)


def refresh_job(settings: Settings) -> dg.JobDefinition:
    launchpad = Launchpad(settings)

    @dg.op(config_schema={}, required_resource_keys={RESOURCE})
    def launch_what_changed(context: dg.OpExecutionContext) -> None:
        """Plans the refresh, and launches its assets as a run of the job `materialize`."""
        instance, summary = context.instance, "Nothing changed, so nothing was launched"

        def in_this_history(pipeline: Pipeline, names: Collection[str], cause: str) -> None:
            nonlocal summary
            context.log.info(f"Launching {len(names)} assets, since {cause}")
            run_id = launch(pipeline, instance, names, cause, context.run)
            launched = instance.get_run_by_id(run_id)
            summary = launched.tags[SUMMARY] if launched else summary
            context.add_output_metadata({"launched": dg.MetadataValue.dagster_run(run_id)})

        with alive(instance, context.run_id), fewer_disk_waits():
            try:
                outcome = refresh(now := settings_of(context.run), in_this_history)
            except PipelineError as error:
                raise dg.Failure(str(error)) from None
            instance.add_run_tags(context.run_id, {SUMMARY: summary})
            context.log.info(summary)
            for warning in outcome.warnings:
                context.log.warning(warning)
            if outcome.failure:
                after_publishing(now)  # the failure itself is for the sensor to report
                raise dg.Failure(outcome.failure)
            after_refresh(now, seal=Vault(now.warehouse_dir).seal)

    @dg.job(
        name="refresh",
        description="Fetches what is new, materializes only what that changes, and publishes the "
        "report and the catalogue, as `fda-assets run` does.",
        resource_defs={RESOURCE: dg.ResourceDefinition(lambda _: None, launchpad.schema(), ABOUT)},
    )
    def job() -> None:
        launch_what_changed()

    return job


@dg.op
def fetch_summaries(context: dg.OpExecutionContext) -> None:
    """Fetch missing summary documents within FDA's hours, pace and the budget."""
    from fda_assets.ingest.downloads.crawler import crawl_warehouse

    try:
        with alive(context.instance, context.run_id):
            report = crawl_warehouse(settings := load_settings())
    except PipelineError as error:
        raise dg.Failure(str(error)) from None
    after_crawl(settings, block=report.stopped if report.blocked else None)
    if report.blocked:
        context.instance.add_run_tags(context.run_id, {ALERTED: "true"})
        raise dg.Failure(report.summary)
    context.log.info(report.summary)


@dg.job(
    name="crawl",
    description="Fetches missing summaries at FDA's pace, as `fda-assets crawl` does. The next "
    "refresh reads them.",
)
def crawl_job() -> None:
    fetch_summaries()
