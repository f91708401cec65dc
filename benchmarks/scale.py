"""A simulated source of the snapshot's size, and one of ten times that."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import print_table, run
from fda_assets.assets.registry import all_assets
from fda_assets.ingest.demo.folder import generate
from fda_assets.warehouse.store.warehouse import Warehouse

SIZES = (65_000, 650_000)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(sys.argv[1] if sys.argv[1:] else scratch)
        rows, seconds = [], []
        for size in SIZES:
            source, store = root / f"source-{size}", Warehouse(root / f"warehouse-{size}")
            generate(source, devices=size, summaries=False)
            cost = run(source, store.root)
            hub = store.read("predicate_links").predicate.value_counts().max()
            rows.append((f"{size:,}", f"{store.note('features')['rows']:,}", f"{hub:,}", cost))
            seconds.append({name: store.note(name)["seconds"] for name in all_assets()})
        print_table(
            ["Simulated devices", "Cohort", "Most citations", "Cost (target: linear, 8 GB)"], rows
        )
        print()
        small, large = seconds
        slowest = sorted(large, key=large.__getitem__, reverse=True)[:8]
        headings = ["Slowest assets", *(f"Seconds at {size:,}" for size in SIZES)]
        print_table(headings, [(name, small[name], large[name]) for name in slowest])
