"""Tells a run that is under way from one whose process is gone, which Dagster's launcher cannot.

A run holds a lock for as long as it works, and the system frees the lock of a dead process.
"""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg

from fda_assets.alerts.events import after_crawl, after_refresh
from fda_assets.common.errors import InputError
from fda_assets.config.settings import Settings
from fda_assets.orchestration.deployment import Deployment
from fda_assets.orchestration.instance import LOCATION

ALERTED = "fda-assets/alerted"  # the tag of a run whose failure needs no further alert
WAREHOUSE = "fda-assets/warehouse"  # the tag of a run that a refresh launched
CUT_OFF = "Its process is gone, as after a power cut. The next run carries on from there"
# The seconds for which a live run may be silent without holding its lock.
GRACE = {
    dg.DagsterRunStatus.NOT_STARTED: 180,
    dg.DagsterRunStatus.STARTING: 180,
    dg.DagsterRunStatus.STARTED: 30,
    dg.DagsterRunStatus.CANCELING: 30,
}


@contextmanager
def alive(instance: dg.DagsterInstance, run_id: str, lock: int = fcntl.LOCK_SH) -> Iterator[None]:
    """The lock is shared, since one run may have several sources or processes."""
    path = Path(instance.storage_directory(), run_id, "alive")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+") as file:
        fcntl.flock(file, lock)
        yield


def fail_dead_runs(deployment: Deployment, instance: dg.DagsterInstance, settings: Settings) -> int:
    """Marks them failed, which frees their places in the queue, and sends their alerts."""
    if not isinstance(instance.run_launcher, dg.DefaultRunLauncher):
        return 0  # its runs are on other machines
    dead = 0
    for record in instance.get_run_records(dg.RunsFilter(statuses=list(GRACE))):
        run = record.dagster_run
        if not (_should_hold_lock(instance, record) and _is_own(deployment, instance, run)):
            continue
        with suppress(BlockingIOError), alive(instance, run.run_id, fcntl.LOCK_EX | fcntl.LOCK_NB):
            now = instance.get_run_by_id(run.run_id)
            if now and not now.is_finished:
                instance.add_run_tags(run.run_id, {ALERTED: "true"})
                instance.report_run_failed(run, CUT_OFF)
                alert_on(deployment, run, CUT_OFF, settings)
                dead += 1
    return dead


def alert_on(deployment: Deployment, run: dg.DagsterRun, cause: str, settings: Settings) -> None:
    with suppress(InputError):  # the run's own settings may be why it failed
        settings = deployment.settings(run)
    report = after_crawl if run.job_name == deployment.name("crawl") else after_refresh
    report(settings, cause)


def _should_hold_lock(instance: dg.DagsterInstance, record: dg.RunRecord) -> bool:
    run = record.dagster_run
    # A refresh takes the lock before it creates its run. A re-execution only copies the tag.
    if WAREHOUSE in run.tags and not run.parent_run_id:
        return True
    last = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
    heard = last[0].timestamp if last else record.create_timestamp.timestamp()
    return time.time() - heard > GRACE[run.status]


def _is_own(deployment: Deployment, instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    """Someone else's step holds no lock, so a run that has one cannot be judged."""
    origin = run.remote_job_origin
    if origin and origin.location_name == LOCATION and not deployment.is_guest:
        return True
    if not run.execution_plan_snapshot_id:
        return False
    steps = instance.get_execution_plan_snapshot(run.execution_plan_snapshot_id).steps
    return bool(steps) and all(
        deployment.step_tags.items() <= (step.tags or {}).items() for step in steps
    )
