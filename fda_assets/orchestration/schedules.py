"""The monthly refresh, the nightly crawl, and the alert when either fails or is cut off."""

import dagster as dg

from fda_assets.common.errors import InputError
from fda_assets.config.settings import Settings
from fda_assets.orchestration import jobs
from fda_assets.orchestration.deployment import Deployment
from fda_assets.orchestration.liveness import ALERTED, alert_on, fail_dead_runs


def require_cron(settings: Settings) -> None:
    for name, text in settings.schedule:
        try:
            dg.ScheduleDefinition(job_name=name, cron_schedule=text)
        except dg.DagsterInvalidDefinitionError:
            raise InputError(
                f"schedule.{name} = {text!r}: write a cron string of five fields (minute, hour, "
                'day, month and weekday), such as "0 12 7 * *"'
            ) from None


def automation(deployment: Deployment, settings: Settings) -> dg.Definitions:
    require_cron(settings)
    refresh_job, crawl_job = jobs.refresh_job(deployment, settings), jobs.crawl_job(deployment)
    states = dg.DefaultScheduleStatus
    at_first = states.STOPPED if deployment.is_guest else states.RUNNING

    def crawl_tonight(_: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        now = deployment.settings()
        if now.source == "fda" and now.live.contact:
            return dg.RunRequest()
        return dg.SkipReason('The crawler needs the settings source = "fda" and live.contact')

    @dg.run_failure_sensor(
        name=deployment.name("alert_on_failure"),
        monitored_jobs=[refresh_job, crawl_job],
        description="Sends an alert when a refresh or a crawl fails, even if its process was "
        "killed. The settings under `alerts` say where to.",
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def alert_on_failure(context: dg.RunFailureSensorContext) -> None:
        if ALERTED not in context.dagster_run.tags:
            alert_on(deployment, context.dagster_run, _why_failed(context), settings)

    @dg.sensor(
        name=deployment.name("clear_dead_runs"), default_status=dg.DefaultSensorStatus.RUNNING
    )
    def clear_dead_runs(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Fails the runs whose process is gone, as after a power cut, and sends their alerts."""
        dead = fail_dead_runs(deployment, context.instance, settings)
        return dg.SkipReason(f"Dead runs found: {dead}")

    schedules = [
        dg.ScheduleDefinition(
            name=deployment.name("monthly_refresh"),
            description="Brings every asset up to date after FDA's monthly release. The setting "
            "`schedule.refresh` says when.",
            job=refresh_job,
            cron_schedule=settings.schedule.refresh,
            execution_timezone="UTC",
            default_status=at_first,
        ),
        dg.ScheduleDefinition(
            name=deployment.name("nightly_crawl"),
            description="Fetches missing summaries, if the source is `fda` and `live.contact` is "
            "set. The setting `schedule.crawl` says when.",
            job=crawl_job,
            cron_schedule=settings.schedule.crawl,
            execution_fn=crawl_tonight,
            execution_timezone="UTC",
            default_status=at_first,
        ),
    ]
    return dg.Definitions(
        jobs=[refresh_job, crawl_job],
        schedules=schedules,
        sensors=[alert_on_failure, clear_dead_runs],
    )


def _why_failed(context: dg.RunFailureSensorContext) -> str:
    for event in context.get_step_failure_events():
        failure = event.step_failure_data
        if failure.user_failure_data and failure.user_failure_data.description:
            return failure.user_failure_data.description
        if failure.error:
            return (failure.error.cause or failure.error).message.strip()
    return context.failure_event.message or "Dagster gives no cause"
