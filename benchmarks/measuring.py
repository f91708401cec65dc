"""Timing a command, with the peak memory of all its processes together."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

DATA = Path(os.environ.get("FDA_ASSETS_DATA", Path(__file__).parents[2] / "shared" / "data"))
PROGRAM = Path(sys.executable).with_name("fda-assets")
SNAPSHOT = DATA / "snapshot"


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.{0 if self.seconds >= 20 else 2}f} s, {self.gigabytes:.2f} GB"


def measure(*command: object) -> Cost:
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        process = psutil.Popen(list(map(str, command)), stdout=out, stderr=err)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.01 if time.perf_counter() - started < 3 else 0.1)
        seconds = time.perf_counter() - started
        out.seek(0), err.seek(0)
        if process.returncode:
            raise subprocess.SubprocessError(f"{command} failed:\n{err.read()}")
        return Cost(seconds, peak / 1e9, out.read())


def run(source: object, warehouse: Path, *flags: object) -> Cost:
    return measure(PROGRAM, "run", "--source", source, "--warehouse", warehouse, "--json", *flags)


def print_table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    names = list(headings)
    print(f"| {' | '.join(names)} |\n{'|---' * len(names)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def require_real_data() -> None:
    if not DATA.is_dir():
        print("Skipped: the real data is absent. Set FDA_ASSETS_DATA to its folder.")
        raise SystemExit
