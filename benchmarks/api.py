"""The HTTP API on the snapshot: one score, a year's submissions, and ten clients at once.

Give a finished warehouse as the argument, to measure a copy of that one instead.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil

from benchmarks.driving import serving
from benchmarks.measuring import DATA, SNAPSHOT, print_table, require_real_data, run
from fda_assets.desk import tokens
from fda_assets.desk.actors import Actor
from fda_assets.desk.releases.changing import approve
from fda_assets.desk.service import Desk

SCORES, YEAR, CLIENTS, EACH = 200, 3000, 10, 5


def submissions(count: int, label: str) -> list[dict]:
    """Real ones of 2022, under labels of their own."""
    new = pd.read_csv(DATA / "samples" / "submissions_2022.csv", dtype=str, keep_default_na=False)
    drawn = new.sample(count, replace=len(new) < count, random_state=0).to_dict("records")
    return [
        each | {"k_number": f"{label}-{n}", "predicates": each["predicates"].split()}
        for n, each in enumerate(drawn)
    ]


def timings(warehouse: Path) -> Iterator[tuple[str, ...]]:
    desk, owner = Desk(warehouse), Actor.owner("Benchmark")
    approve(desk, owner, "benchmark", None)
    headers = {"Authorization": f"Bearer {tokens.create(desk, owner, 'benchmark', 'lead')[1]}"}
    with (
        serving(warehouse) as (process, url),
        httpx.Client(
            base_url=f"{url}/api", headers=headers, timeout=300, trust_env=False
        ) as client,
    ):

        def clocks() -> np.ndarray:
            return np.array([time.perf_counter(), sum(psutil.Process(process.pid).cpu_times()[:2])])

        def send(path: str, body: object) -> list[dict]:
            return client.post(path, json=body).raise_for_status().json()

        def work(name: int) -> None:
            """Everything is sent twice, as by a client that retries."""
            for each in submissions(EACH, f"client{name}"):
                for _ in range(2):
                    (filed,) = send("/cases", [each])
                    send(f"/cases/{filed['case']}/decisions", {"decision": "defer", "reason": "x"})

        spans = []
        for each in submissions(SCORES, "score"):
            start = clocks()
            if client.post("/score", json=each).is_success:
                spans.append(clocks() - start)
        wall, cpu = 1000 * np.percentile(spans, 95, axis=0)
        yield (
            f"One score, 95th percentile of {len(spans)}",
            f"{wall:.0f} ms",
            f"{cpu:.0f} ms",
            "100 ms",
        )

        year, start = submissions(YEAR, "year"), clocks()
        assert len({each["case"] for each in send("/cases", year)}) == YEAR
        wall, cpu = clocks() - start
        yield f"{YEAR:,} submissions recorded", f"{wall:.1f} s", f"{cpu:.1f} s", "15 s"

        start = clocks()
        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(work, range(CLIENTS)))
        wall, cpu = clocks() - start
        cases = client.get("/cases", params={"after": f"C{YEAR}", "limit": 1000}).json()["cases"]
        assert [len(each["reviews"]) for each in cases] == [1] * CLIENTS * EACH
        assert desk.verify().intact
        name = f"{CLIENTS} clients, {4 * CLIENTS * EACH} requests, nothing lost or doubled"
        yield name, f"{wall:.1f} s", f"{cpu:.1f} s", ""


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:]:
            shutil.copytree(sys.argv[1], scratch, dirs_exist_ok=True)
        else:
            run(SNAPSHOT, Path(scratch), "--set", "study.enabled=false")
        print_table(["Job", "Time", "The server's CPU time", "Target"], timings(Path(scratch)))
