"""How long the workbench's pages take on the snapshot, over HTTP and one at a time.

Give a finished warehouse as the argument, to measure that one instead.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil

from benchmarks.driving import rows, serving
from benchmarks.measuring import DATA, SNAPSHOT, print_table, require_real_data, run
from fda_assets.workbench.visit import url

REQUESTS = 200


def addresses(warehouse: Path) -> Iterator[tuple[str, int | None, list]]:
    """Each kind of page with its target in milliseconds, and addresses or facts to assess."""

    def some(table: pd.DataFrame) -> pd.DataFrame:
        return table.sample(REQUESTS, replace=len(table) < REQUESTS, random_state=0)

    joined = "from devices join product_codes using (product_code) where product_name is not null"
    devices = rows(warehouse, f"{joined} order by k_number")
    recent = some(devices[devices.date_received.dt.year >= 2017])
    devices, specialties = some(devices), recent.specialty.dropna()
    words = [" ".join(name.split()[:3]) for name in devices.product_name]
    yield "Search", 100, [url("/search", q=text) for text in words]
    filters = {"specialty": "OR", "since": 2010, "recalls": "none", "firm": "med"}
    yield "Search with every filter", 100, [url("/search", filters, q=text) for text in words]
    yield "Device", 100, [f"/device/{number}" for number in devices.k_number]
    yield "Device, from 2017 on", 100, [f"/device/{number}" for number in recent.k_number]
    new = pd.read_csv(DATA / "samples" / "submissions_2022.csv", dtype=str, keep_default_na=False)
    new = some(new[new.product_code.isin(rows(warehouse, joined).product_code)])
    yield "Assessment", 150, new.to_dict("records")
    moves = [url("/rule", max_reviews=60, max_specialty_rejects=cap) for cap in range(15, 45)]
    yield "Rule, with a limit moved", None, moves
    yield "Watch list", None, [url("/watch", specialty=each) for each in specialties[:50]]


def timings(warehouse: Path) -> Iterator[tuple[object, ...]]:
    with serving(warehouse) as (process, address), httpx.Client(trust_env=False) as client:
        client.base_url, client.timeout, client.follow_redirects = address, 60, True
        client.headers["Authorization"] = f"token {process.token}"
        server = psutil.Process(process.pid)
        for name, target, pages in addresses(warehouse):
            clocks = [(time.perf_counter(), sum(server.cpu_times()[:2]))]
            for page in pages:
                sent = (
                    client.get(page) if isinstance(page, str) else client.post("/assess", data=page)
                )
                sent.raise_for_status()
                clocks.append((time.perf_counter(), sum(server.cpu_times()[:2])))
            wall, cpu = 1000 * np.diff(clocks, axis=0).T
            figures = np.median(wall), np.percentile(wall, 95), wall.max(), np.percentile(cpu, 95)
            yield name, *(f"{each:.0f} ms" for each in figures), f"{target} ms" if target else ""


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        if not sys.argv[1:]:
            run(SNAPSHOT, Path(scratch), "--set", "study.enabled=false")
        headings = ["Page", "Median", "95th percentile", "Slowest", "95th of CPU time", "Target"]
        print_table(headings, timings(Path(next(iter(sys.argv[1:]), scratch))))
