"""All that is taken from Dagster's private modules, which is why its minor version is pinned."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dagster as dg
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.execution.api import execute_run
from dagster._core.instance.ref import InstanceRef
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteJobOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from sqlalchemy import Engine, create_engine, event

# Dagster would pass the terminal's output through two more processes, which Ctrl-C hits too.
NO_CAPTURE = {
    "module": "dagster._core.storage.noop_compute_log_manager",
    "class": "NoOpComputeLogManager",
}


def execute_in(
    location: str, job: dg.JobDefinition, instance: dg.DagsterInstance, **options: Any
) -> dg.JobExecutionResult:
    """`execute_in_process` gives a run no origin, and the UI then cannot list or re-execute it."""
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(location), "__repository__")
    origin = RemoteJobOrigin(repository, job.name)
    run = instance.create_run_for_job(job, remote_job_origin=origin, **options)
    return execute_run(InMemoryJob(job), run, instance)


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
            vars(made)["dispose"] = lambda: None
        return engines[url]

    try:
        with patch.object(sqlite_event_log, "create_engine", kept):
            yield
    finally:
        for engine in engines.values():
            Engine.dispose(engine)
