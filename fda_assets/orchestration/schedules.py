"""The monthly refresh and the nightly crawl."""

import dagster as dg

from fda_assets.configuration import load_settings
from fda_assets.orchestration.launchpad import config_schema
from fda_assets.orchestration.refresh import refresh
from fda_assets.orchestration.sqlite_tuning import fewer_disk_waits
from fda_assets.settings import Settings


@dg.op(config_schema=config_schema())
def launch_what_changed(context: dg.OpExecutionContext) -> None:
    """Fetch what is new, and launch the assets downstream of a change as runs of `materialize`.

    What changed is known only once the files are read, too late for a schedule's own selection.
    """
    with fewer_disk_waits():
        outcome = refresh(load_settings(overrides=context.op_config), context.instance)
    for warning in outcome.warnings:
        context.log.warning(warning)
    if outcome.error:
        raise dg.Failure("; ".join([str(outcome.error), *outcome.failed_checks]))
    context.log.info(f"Recomputed: {', '.join(outcome.recomputed) or 'nothing'}")


@dg.op
def fetch_summaries(context: dg.OpExecutionContext) -> None:
    """Fetch missing summary documents within FDA's hours, pace and the budget."""
    from fda_assets.ingest.downloads.crawler import crawl_warehouse

    report = crawl_warehouse(load_settings())
    if report.blocked:
        raise dg.Failure(report.summary)
    context.log.info(report.summary)


@dg.job(name="refresh", description="What `fda-assets run` does")
def refresh_job() -> None:
    launch_what_changed()


@dg.job(name="crawl", description="What `fda-assets crawl` does")
def crawl_job() -> None:
    fetch_summaries()


def schedules(settings: Settings) -> list[dg.ScheduleDefinition]:
    def crawl_tonight(_: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        now = load_settings()
        if now.source == "fda" and now.live.contact:
            return dg.RunRequest()
        return dg.SkipReason('The crawler needs the settings source = "fda" and live.contact')

    return [
        dg.ScheduleDefinition(
            name=name,
            job=job,
            cron_schedule=cron,
            execution_fn=decide,
            execution_timezone="UTC",
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )
        for name, job, cron, decide in (
            ("monthly_refresh", refresh_job, settings.schedule.refresh, None),
            ("nightly_crawl", crawl_job, settings.schedule.crawl, crawl_tonight),
        )
    ]
