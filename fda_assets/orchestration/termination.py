"""Makes Dagster's Terminate work for runs that its launcher did not start.

The launcher can signal only a process of its own. For any other run it merely notes the request,
so each step looks for that note, in its own run and in the refresh that launched it.
"""

import logging

import dagster as dg

LAUNCHED_BY = "fda-assets/launched-by"
REQUESTS = {dg.DagsterEventType.RUN_CANCELING, dg.DagsterEventType.RUN_CANCELED}

log = logging.getLogger(__name__)


def launched_by(run: dg.DagsterRun) -> str | None:
    """The ID of the run that waits for this one. A re-execution only copies the tag."""
    return None if run.parent_run_id else run.tags.get(LAUNCHED_BY)


def is_terminated(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    return any(
        instance.get_records_for_run(run_id, of_type=REQUESTS, limit=1).records
        for run_id in _with_launcher(run)
    )


def stop_if_terminated(instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
    """Both runs then end as canceled, whichever of them was terminated."""
    if is_terminated(instance, run):
        working = dg.RunsFilter(run_ids=_with_launcher(run), statuses=[dg.DagsterRunStatus.STARTED])
        for each in instance.get_runs(working):
            instance.report_run_canceling(each)
        log.warning("The run was terminated in Dagster, and publishes nothing")
        raise KeyboardInterrupt


def _with_launcher(run: dg.DagsterRun) -> list[str]:
    return [each for each in (run.run_id, launched_by(run)) if each]
