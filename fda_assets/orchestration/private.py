"""All that is taken from Dagster's private modules, which is why its minor version is pinned."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dagster as dg
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.events import EngineEventData
from dagster._core.execution.api import execute_run
from dagster._core.instance.ref import InstanceRef
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteJobOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from sqlalchemy import Engine, create_engine, event

from fda_assets.orchestration.instance import LOCATION

# Dagster would pass the terminal's output through two more processes, which Ctrl-C hits too.
NO_CAPTURE = {
    "module": "dagster._core.storage.noop_compute_log_manager",
    "class": "NoOpComputeLogManager",
}


def create_run(
    job: dg.JobDefinition,
    instance: dg.DagsterInstance,
    beside: dg.DagsterRun | None,
    **options: Any,
) -> dg.DagsterRun:
    """A run in the code location of another, or else in the project's own.

    `execute_in_process` gives a run no origin, and the UI then cannot list or re-execute it.
    """
    location, repository = LOCATION, "__repository__"
    if beside and (other := beside.remote_job_origin):
        location, repository = other.location_name, other.repository_origin.repository_name
    home = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(location), repository)
    origin = RemoteJobOrigin(home, job.name)
    return instance.create_run_for_job(job, remote_job_origin=origin, **options)


def execute(
    job: dg.JobDefinition, instance: dg.DagsterInstance, run: dg.DagsterRun
) -> dg.JobExecutionResult:
    return execute_run(InMemoryJob(job), run, instance)


def link_to(
    run: dg.DagsterRun, page: dg.DagsterRun, instance: dg.DagsterInstance, text: str
) -> None:
    link = EngineEventData({"steps": dg.MetadataValue.dagster_run(run.run_id)})
    instance.report_engine_event(text, page, link)


def default_places(home: Path) -> dict[str, dict[str, Any]]:
    """The stores that Dagster derives from its home's path, as a dagster.yaml would name them."""
    return {
        name: {"module": each.module_name, "class": each.class_name, "config": each.config_dict}
        for name, each in InstanceRef.config_defaults(str(home)).items()
        if each
    }


@contextmanager
def fewer_disk_waits() -> Iterator[None]:
    """Keeps one connection to each SQLite event log for as long as a run works.

    Dagster builds an engine for each event, so it compiles each statement again, and each closing
    waits for the disk. For a hundred steps that takes longer than many runs' own work.
    """
    engines: dict[str, Engine] = {}

    def kept(url: str, connect_args: dict[str, Any] | None = None, **_: Any) -> Engine:
        if url not in engines:
            made = engines[url] = create_engine(url, connect_args=connect_args or {})
            # Safe in WAL mode, which Dagster sets.
            event.listen(made, "connect", lambda c, _: c.execute("pragma synchronous = normal"))
            # Dagster disposes of it after each use. The UI follows a run by its file's changes, of
            # which there are none while an open connection keeps the new events in the WAL.
            vars(made)["dispose"] = lambda: _touch_if_written(Path(str(made.url.database)))
        return engines[url]

    try:
        with patch.object(sqlite_event_log, "create_engine", kept):
            yield
    finally:
        for engine in engines.values():
            Engine.dispose(engine)


def _touch_if_written(database: Path) -> None:
    with suppress(OSError):
        if Path(f"{database}-wal").stat().st_mtime_ns >= database.stat().st_mtime_ns:
            os.utime(database)
