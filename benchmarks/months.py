"""Steps the snapshot through three months, and compares the result with one fresh run."""

import json
import tempfile
from pathlib import Path

from benchmarks.driving import HISTORY_TABLES, table_hashes
from benchmarks.measuring import SNAPSHOT, print_table, require_real_data, run

MONTHS = ("2021-10-31", "2021-11-30", "2021-12-31")

if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        stepped, fresh = Path(scratch, "stepped"), Path(scratch, "fresh")
        steps = [(f"`--as-of {day}`", run(SNAPSHOT, stepped, "--as-of", day)) for day in MONTHS]
        steps.append(("One fresh run", run(SNAPSHOT, fresh, "--as-of", MONTHS[-1], "--workers", 1)))
        rows = [(name, cost, len(json.loads(cost.output)["recomputed"])) for name, cost in steps]
        print_table(["Run", "Cost", "Assets recomputed"], rows)
        ours, theirs = table_hashes(stepped), table_hashes(fresh)
        compared = set(theirs) - HISTORY_TABLES
        differing = sorted(name for name in compared if ours[name] != theirs[name])
        print(f"\nOf {len(compared)} tables, these differ by a byte or more: {differing or 'none'}")
        raise SystemExit(bool(differing))
