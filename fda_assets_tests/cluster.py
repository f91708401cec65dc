"""A real Dask scheduler with two workers, all on loopback."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def dask_cluster(workers=2):
    """Yield the scheduler's address once every worker has joined."""
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        contact = Path(folder, "scheduler.json")
        common = (*LOOPBACK, "--scheduler-file", str(contact))
        scheduler = stack.enter_context(_dask(folder, "scheduler", "--port", "0", *common))
        for _ in range(workers):
            options = ("--nthreads", "1", "--no-nanny", "--local-directory", folder)
            stack.enter_context(_dask(folder, "worker", *options, *common))
        address = _address(contact, scheduler)
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address


@contextmanager
def _dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments]
    process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()  # it holds nothing, and an orderly end takes seconds
        process.wait()


def _address(contact, scheduler):
    deadline = time.monotonic() + 120
    while scheduler.poll() is None and time.monotonic() < deadline:
        try:
            return json.loads(contact.read_text())["address"]
        except (FileNotFoundError, ValueError):
            time.sleep(0.1)
    raise RuntimeError("The Dask scheduler did not start")
