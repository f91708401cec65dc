"""Whole runs from the command line: the demo, the snapshot, and the snapshot with nothing to do."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import PROGRAM, SNAPSHOT, measure, print_table, require_real_data, run
from fda_assets.warehouse.store.warehouse import REPORT, Warehouse


def costs(folder: Path) -> Iterator[tuple[object, ...]]:
    yield "`--help`", measure(PROGRAM, "--help"), "under 0.5 s"
    yield "Demo, from nothing", run("demo", folder / "demo"), "under 60 s"
    require_real_data()
    warehouse = folder / "snapshot"
    whole = run(SNAPSHOT, warehouse)
    yield "Snapshot, `quick`", whole, "under 120 s"
    store = Warehouse(warehouse)
    work = sum(store.note(name)["seconds"] for name in json.loads(whole.output)["recomputed"])
    yield (
        "What Dagster and planning add to the assets' own time",
        f"{whole.seconds / work - 1:.0%}",
        "",
    )
    alone = run(SNAPSHOT, folder / "advice", "--set", "study.enabled=false")
    yield f"Snapshot, no study: {alone.seconds / whole.seconds:.0%} of that", alone, "at most 50%"
    again = run(SNAPSHOT, warehouse)
    recomputed = len(json.loads(again.output)["recomputed"])
    yield f"Snapshot again: {recomputed} assets recomputed", again, "none, under 8 s"
    size = (warehouse / REPORT).stat().st_size
    yield "The snapshot's report", f"{size / 1e6:.1f} MB", "under 10 MB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(["Run", "Cost", "Target"], costs(Path(scratch)))
