"""100,000 submissions on the snapshot: scored, recorded, listed and replayed."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measuring import (
    DATA,
    PROGRAM,
    SNAPSHOT,
    measure,
    print_table,
    require_real_data,
    run,
)

SIZE = 100_000


def costs(folder: Path) -> Iterator[tuple[object, ...]]:
    warehouse, table = folder / "warehouse", folder / "submissions.csv"
    run(SNAPSHOT, warehouse, "--set", "study.enabled=false")
    real = pd.read_csv(DATA / "samples" / "submissions_2022.csv", dtype=str, keep_default_na=False)
    many = real.sample(int(SIZE * 1.04), replace=True, random_state=0)  # 3% cannot be scored
    many.assign(k_number=[f"S{i}" for i in range(len(many))]).to_csv(table, index=False)

    def cost(*arguments: object) -> object:
        return measure(PROGRAM, *arguments, "--warehouse", warehouse, "--json")

    yield f"`score`, {len(many):,} rows", cost("score", table), "under 1 GB"
    yield "`triage` of them", cost("triage", table), ""
    yield "`ledger list`", cost("ledger", "list"), "under 1 GB"
    replay = cost("ledger", "replay")
    yield (
        "`ledger replay`: {replayed:,}, {different} different".format_map(
            json.loads(replay.output)
        ),
        replay,
        "under 1 GB",
    )
    yield "The ledger's file", f"{(warehouse / 'ledger.sqlite').stat().st_size / 1e9:.2f} GB", ""


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        print_table(["Command", "Cost", "Target"], costs(Path(scratch)))
