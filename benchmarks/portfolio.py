"""How long the page of a portfolio of 5,000 devices takes. The target is one second.

Usage: python -m benchmarks.portfolio [WAREHOUSE], to reuse a run on snapshot-firms.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import psutil

from benchmarks.driving import rows, serving
from benchmarks.measuring import DATA, print_table, require_real_data, run

DEVICES = 5000


def timings(warehouse: Path) -> Iterator[tuple[object, ...]]:
    """The newest devices have the largest families."""
    newest = f"from devices order by date_received desc, k_number limit {DEVICES}"
    numbers = rows(warehouse, newest).k_number
    (warehouse / "portfolio.csv").write_text(
        "k_number,Client\n" + "".join(f"{each},Acme\n" for each in numbers)
    )
    views = {
        "The first view": "",
        "The same again": "",
        "The last page of the list": "?listed=200",
        "A later page of alerts": "?page=20",
        "One device's alerts": f"?device={numbers[0]}",
    }
    with serving(warehouse) as (process, address), httpx.Client(trust_env=False) as client:
        server = psutil.Process(process.pid)
        client.get(address, params={"token": getattr(process, "token", "")}, follow_redirects=True)
        for name, query in views.items():
            wall, cpu = time.perf_counter(), sum(server.cpu_times()[:2])
            client.get(f"{address}/portfolio{query}", timeout=60).raise_for_status()
            wall, cpu = time.perf_counter() - wall, sum(server.cpu_times()[:2]) - cpu
            yield name, f"{wall:.2f} s", f"{cpu:.2f} s"


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "warehouse"
        if sys.argv[1:]:
            shutil.copytree(sys.argv[1], folder)
        else:
            run(DATA / "snapshot-firms", folder, "--set", "study.enabled=false")
        print_table(["View", "By the clock", "CPU time"], timings(folder))
