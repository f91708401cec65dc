"""The monthly refresh, the nightly crawl, and the alert when either fails."""

import dagster as dg

from fda_assets.alerts.events import after_crawl, after_refresh
from fda_assets.common.errors import PipelineError
from fda_assets.config.loading import load_settings
from fda_assets.config.settings import Settings
from fda_assets.orchestration.graph import REFRESH
from fda_assets.orchestration.launchpad import settings_of

BLOCKED = "fda-assets/blocked"  # the tag of a crawl that has raised an alert of its own


@dg.op
def fetch_summaries(context: dg.OpExecutionContext) -> None:
    """Fetch missing summary documents within FDA's hours, pace and the budget."""
    from fda_assets.ingest.downloads.crawler import crawl_warehouse

    try:
        report = crawl_warehouse(settings := load_settings())
    except PipelineError as error:
        raise dg.Failure(str(error)) from None
    after_crawl(settings, block=report.stopped if report.blocked else None)
    if report.blocked:
        context.instance.add_run_tags(context.run_id, {BLOCKED: "true"})
        raise dg.Failure(report.summary)
    context.log.info(report.summary)


@dg.job(
    name="crawl",
    description="Fetches missing summaries at FDA's pace, as `fda-assets crawl` does. The next "
    "refresh reads them.",
)
def crawl_job() -> None:
    fetch_summaries()


def automation(settings: Settings, assets: dg.Definitions) -> dg.Definitions:
    refresh_job = next(job for job in assets.jobs or () if job.name == REFRESH)

    def crawl_tonight(_: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        now = load_settings()
        if now.source == "fda" and now.live.contact:
            return dg.RunRequest()
        return dg.SkipReason('The crawler needs the settings source = "fda" and live.contact')

    @dg.run_failure_sensor(
        monitored_jobs=[refresh_job, crawl_job],
        description="Sends an alert when a refresh or a crawl fails, even if its process was "
        "killed. The settings under `alerts` say where to.",
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def alert_on_failure(context: dg.RunFailureSensorContext) -> None:
        if BLOCKED in context.dagster_run.tags:
            return
        try:
            now = settings_of(context.dagster_run)
        except PipelineError:  # which is why the run failed
            now = settings
        report = after_refresh if context.dagster_run.job_name == REFRESH else after_crawl
        report(now, _why_failed(context))

    schedules = [
        dg.ScheduleDefinition(
            name="monthly_refresh",
            description="Brings every asset up to date after FDA's monthly release. The setting "
            "`schedule.refresh` says when.",
            job=refresh_job,
            cron_schedule=settings.schedule.refresh,
            execution_timezone="UTC",
            default_status=dg.DefaultScheduleStatus.RUNNING,
        ),
        dg.ScheduleDefinition(
            name="nightly_crawl",
            description="Fetches missing summaries, if the source is `fda` and `live.contact` is "
            "set. The setting `schedule.crawl` says when.",
            job=crawl_job,
            cron_schedule=settings.schedule.crawl,
            execution_fn=crawl_tonight,
            execution_timezone="UTC",
            default_status=dg.DefaultScheduleStatus.RUNNING,
        ),
    ]
    return dg.Definitions(jobs=[crawl_job], schedules=schedules, sensors=[alert_on_failure])


def _why_failed(context: dg.RunFailureSensorContext) -> str:
    for event in context.get_step_failure_events():
        failure = event.step_failure_data
        if failure.user_failure_data and failure.user_failure_data.description:
            return failure.user_failure_data.description
        if failure.error:
            return (failure.error.cause or failure.error).message.strip()
    return context.failure_event.message or "Dagster gives no cause"
