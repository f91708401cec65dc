"""Driving the product from outside, for the benchmarks and the tests alike."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import hash_file

COMMAND = str(Path(sys.executable).with_name("fda-assets"))
HISTORY_TABLES = {"refresh_history", "what_changed", "changed_devices"}


def rows(warehouse, query):
    with open_catalogue(warehouse) as connection:
        return connection.sql(query).df()


def table_hashes(warehouse):
    return {path.stem: hash_file(path) for path in (warehouse / "tables").glob("*.parquet")}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def answers(url):
    """Whether Dagster's UI is up and has loaded the assets."""
    try:
        query = {"query": "{ assetNodes { id } }"}
        return bool(
            httpx.post(f"{url}/graphql", json=query, trust_env=False).json()["data"]["assetNodes"]
        )
    except httpx.TransportError:
        return False


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.25)
    return result


@contextmanager
def background(*command, log, **options):
    """A process that is killed at the end, with all that it started."""
    with log.open("w") as file:
        process = subprocess.Popen(
            list(map(str, command)), stdout=file, stderr=file, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        kill(process)


def kill(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def serving(warehouse, *flags):
    """The process and its URL. Private pages need `process.token`."""
    command = [COMMAND, "serve", "--warehouse", warehouse, "--port", "0", "--json", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            announced = json.loads(process.stdout.readline())
            process.token = announced.get("token")
            yield process, announced["url"]
        finally:
            kill(process)
