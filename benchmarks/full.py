"""The snapshot under the full profile, and the models' figures from it."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import SNAPSHOT, print_table, require_real_data, run
from fda_assets.warehouse.store.warehouse import Warehouse

if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        warehouse = Path(sys.argv[1] if sys.argv[1:] else scratch)
        cost = run(SNAPSHOT, warehouse, "--profile", "full")
        print_table(["Run", "Cost", "Target"], [("Snapshot, `full`", cost, "under 1,500 s, 4 GB")])
        print()
        columns = ["model", "cv_auc", "test_auc", "paper_test_auc"]
        print_table(
            columns, Warehouse(warehouse).read("model_performance")[columns].round(3).values
        )
