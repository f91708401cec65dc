"""The first real run, rehearsed on loopback: to a first answer, then all that follows it.

Usage: rehearsal [SCALE [FOLDER]]. The scale is a share of the real sizes, and 1 by default.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import httpx

from benchmarks.agencies import publish, served
from benchmarks.driving import rows, serving
from benchmarks.measuring import PROGRAM, measure, print_table, run

WITHOUT_STUDY = ("--set", "study.enabled=false")
MOST_CITED = """
select predicate, product_code from predicate_links join devices on devices.k_number = predicate
group by all order by count(*) desc, predicate limit 2
"""


def stages(first_month, second_month, warehouse):
    with served(first_month) as live:
        yield (
            "Empty folder to advice, without the study",
            run("fda", warehouse, *live, *WITHOUT_STUDY),
        )
        (hub, code), (other, _) = rows(warehouse, MOST_CITED).to_numpy()
        asked = "--product-code", code, "--predicate", hub, "--warehouse", warehouse
        yield "The first `score`", measure(PROGRAM, "score", *asked)
        yield "The same run again", run("fda", warehouse, *live, *WITHOUT_STUDY)
        yield from pages(warehouse, hub, other)
        yield "Adding the study", run("fda", warehouse, *live)
    with served(second_month) as live:
        yield "The second month, with the study", run("fda", warehouse, *live)


def pages(warehouse, hub, other):
    started = time.perf_counter()
    with serving(warehouse) as (_, url):
        yield "The workbench starts", f"{time.perf_counter() - started:.1f} s"
        for path in ("/search?q=infusion+pump", f"/device/{hub}", f"/compare?k={hub}&k={other}"):
            reply = httpx.get(url.rstrip("/") + path, trust_env=False, timeout=300)
            yield f"`{path}`", f"{reply.raise_for_status().elapsed.total_seconds():.2f} s"


if __name__ == "__main__":
    scale = float(sys.argv[1]) if sys.argv[1:] else 1.0
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(sys.argv[2] if sys.argv[2:] else scratch)
        months = publish(root, scale)
        size = sum(path.stat().st_size for path in months[0].iterdir())
        shutil.rmtree(root / "warehouse", ignore_errors=True)
        heading = f"{size / 1e6:,.0f} MB of simulated downloads (target: 300 s, 3 GB to `score`)"
        print_table([heading, "Cost"], stages(*months, root / "warehouse"))
