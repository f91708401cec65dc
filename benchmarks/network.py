"""The step `network_features` alone, on the two simulated sources of `scale`.

Usage: python -m benchmarks.network [FOLDER], to keep the sources and their records for next time.
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import print_table
from benchmarks.scale import SIZES
from fda_assets.config.settings import Settings
from fda_assets.ingest.demo.folder import generate
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.warehouse.engine.pipeline import Pipeline

STEP, RUNS = "network_features", 2


def prepare_inputs(pipeline: Pipeline, name: str) -> None:
    for each in pipeline.assets[name].upstream:
        if pipeline.first_stale([each]):
            prepare_inputs(pipeline, each)
            pipeline.materialize(each)


def seconds(root: Path, size: int) -> tuple[float, float]:
    """By the clock and of CPU, with the reading of its inputs and its checks: the best of RUNS."""
    source = root / f"source-{size}"
    if not (source / "predicates.csv").exists():
        generate(source, devices=size, summaries=False)
    settings = Settings(source=str(source), warehouse=root / f"warehouse-{size}")
    runs = []
    for _ in range(RUNS):
        with open_pipeline(settings) as pipeline:
            prepare_inputs(pipeline, STEP)
            pipeline.store.note_path(STEP).unlink(missing_ok=True)
            clock, cpu = time.perf_counter(), time.process_time()
            pipeline.materialize(STEP)
            runs.append((time.perf_counter() - clock, time.process_time() - cpu))
    return min(clock for clock, _ in runs), min(cpu for _, cpu in runs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        small, large = (seconds(folder, size) for size in SIZES)
    print_table(
        [STEP, *(f"{size:,} simulated devices" for size in SIZES), "Ratio (target: 13)"],
        [
            (label, f"{few:.1f} s", f"{many:.1f} s", f"{many / few:.1f}")
            for label, few, many in zip(("Time", "CPU time"), small, large, strict=True)
        ],
    )
