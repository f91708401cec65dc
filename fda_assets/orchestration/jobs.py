"""The resource that opens the warehouse for a run, and the jobs `refresh` and `crawl`."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import dagster as dg

from fda_assets.alerts.events import after_crawl, after_publishing
from fda_assets.common.errors import PipelineError
from fda_assets.config.loading import load_settings
from fda_assets.config.settings import Settings
from fda_assets.orchestration.deployment import Deployment
from fda_assets.orchestration.launching import SUMMARY, conclude, launch
from fda_assets.orchestration.launchpad import ABOUT, Launchpad, changes
from fda_assets.orchestration.liveness import ALERTED, alive
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.orchestration.private import fewer_disk_waits
from fda_assets.orchestration.refresh import alert_after, problems, refresh
from fda_assets.warehouse.engine.pipeline import Pipeline


def pipeline_resource(deployment: Deployment, settings: Settings) -> dg.ResourceDefinition:
    """Holds the warehouse's lock for as long as its process has steps to run."""

    @dg.resource
    def pipeline(context: dg.InitResourceContext) -> Iterator[Pipeline]:
        instance, run = context.instance, context.run
        assert instance and run
        now, accept_loss = deployment.settings(run), deployment.accepts_loss(run)
        with (
            alive(instance, run.run_id),
            fewer_disk_waits(),
            open_pipeline(now, accept_loss=accept_loss) as opened,
        ):
            yield opened
            published = conclude(deployment, opened, instance, run)
            blocking = problems(opened, opened.recomputed, blocking=True)
        if published or blocking:
            alert_after(now, "\n".join(blocking))
        else:
            after_publishing(now)

    return pipeline.configured(
        lambda given: _refuse_what_is_wrong(deployment, changes(given)),
        Launchpad(settings).schema(),
        ABOUT,
    )


def refresh_job(deployment: Deployment, settings: Settings) -> dg.JobDefinition:
    @dg.op(
        name=deployment.name("launch_what_changed"),
        config_schema={},
        required_resource_keys={deployment.resource},
        tags=deployment.step_tags,
    )
    def launch_what_changed(context: dg.OpExecutionContext) -> None:
        """Plans the refresh, and launches its assets as a run of the job `materialize`."""
        instance, run = context.instance, context.run
        summary = "Nothing changed, so nothing was launched"

        def in_this_history(pipeline: Pipeline, names: Collection[str], cause: str) -> None:
            nonlocal summary
            launched = launch(deployment, pipeline, instance, names, cause, run)
            summary = launched.tags[SUMMARY]
            context.add_output_metadata({"launched": dg.MetadataValue.dagster_run(launched.run_id)})

        with _working(context), fewer_disk_waits():
            context.log.info("Looking for what has changed")
            now = deployment.settings(run)
            outcome = refresh(now, in_this_history, accept_loss=deployment.accepts_loss(run))
            instance.add_run_tags(run.run_id, {SUMMARY: summary})
            context.log.info(summary)
            for warning in outcome.warnings:
                context.log.warning(warning)
            alert_after(now, outcome.failure)
            if outcome.failure:
                instance.add_run_tags(run.run_id, {ALERTED: "true"})
                raise dg.Failure(outcome.failure)

    def refuse_wrong_changes(given: Mapping[str, Any]) -> None:
        # A scheduled run changes nothing. It must start and fail, or no alert would be sent.
        if changed := changes(given):
            _refuse_what_is_wrong(deployment, changed)

    only_settings = dg.ResourceDefinition(lambda _: None).configured(
        refuse_wrong_changes, Launchpad(settings).schema(), ABOUT
    )

    @dg.job(
        name=deployment.name("refresh"),
        description="Fetches what is new, materializes only what that changes, and publishes the "
        "report and the catalogue, as `fda-assets run` does.",
        resource_defs={deployment.resource: only_settings},
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        launch_what_changed()

    return job


def crawl_job(deployment: Deployment) -> dg.JobDefinition:
    @dg.op(name=deployment.name("fetch_summaries"), tags=deployment.step_tags)
    def fetch_summaries(context: dg.OpExecutionContext) -> None:
        """Fetch missing summary documents within FDA's hours, pace and the budget."""
        from fda_assets.ingest.downloads.crawler import crawl_warehouse

        with _working(context):
            report = crawl_warehouse(settings := deployment.settings())
        after_crawl(settings, block=report.stopped if report.blocked else None)
        if report.blocked:
            context.instance.add_run_tags(context.run_id, {ALERTED: "true"})
            raise dg.Failure(report.summary)
        context.log.info(report.summary)

    @dg.job(
        name=deployment.name("crawl"),
        description="Fetches missing summaries at FDA's pace, as `fda-assets crawl` does. The next "
        "refresh reads them.",
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        fetch_summaries()

    return job


@contextmanager
def _working(context: dg.OpExecutionContext) -> Iterator[None]:
    """Shows that the run is alive, and gives a foreseen failure without a traceback."""
    try:
        with alive(context.instance, context.run_id):
            yield
    except PipelineError as error:
        raise dg.Failure(str(error)) from None


def _refuse_what_is_wrong(deployment: Deployment, changed: Mapping[str, Any]) -> None:
    """Dagster calls this before it creates a run, whose failure would turn its assets red."""
    try:
        with open_pipeline(load_settings(deployment.config, changed), dry_run=True):
            pass
    except PipelineError as error:  # only Dagster's own errors come first in its dialogue
        raise dg.DagsterInvariantViolationError(f"Nothing was started. {error}") from None
