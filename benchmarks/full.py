"""The snapshot under the full profile, and the models' figures from it."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measuring import SNAPSHOT, print_table, require_real_data, run
from fda_assets.warehouse.store.warehouse import Warehouse

MAX_AUC_GAP = 0.003


def compare(new: Warehouse, old: Warehouse) -> bool:
    """Print each model's figures, and say whether it kept its AUC and tuned as widely."""
    earlier, rows, kept = old.read("model_performance").set_index("model"), [], True
    for each in new.read("model_performance").itertuples():
        gap = each.test_auc - earlier.test_auc[each.model]
        fits, fits_before = (len(store.read(f"{each.model}_tuning")) for store in (new, old))
        kept &= abs(gap) <= MAX_AUC_GAP and fits >= fits_before
        cv = f"{each.cv_auc:.3f} ({each.cv_auc_low:.3f} to {each.cv_auc_high:.3f})"
        test = f"{each.test_auc:.3f} ({each.test_auc_low:.3f} to {each.test_auc_high:.3f})"
        rows.append([each.model, cv, test, f"{gap:+.4f}", f"{fits - fits_before:+}"])
    columns = 3 if new is old else 5
    headings = ["Model", "CV-AUC", "Test AUC", "Its change", "Candidates × folds, change"]
    print_table(headings[:columns], (row[:columns] for row in rows))
    return kept


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse", nargs="?", type=Path, help="keep the results in this folder")
    parser.add_argument("--against", type=Path, help="an earlier warehouse of the full profile")
    args = parser.parse_args()
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        store = Warehouse(args.warehouse or Path(scratch))
        cost = run(SNAPSHOT, store.root, "--profile", "full")
        print_table(["Run", "Cost"], [("Snapshot, `full`", cost)])
        print()
        if not compare(store, Warehouse(args.against) if args.against else store):
            raise SystemExit(f"A test AUC moved by more than {MAX_AUC_GAP}, or tuning shrank")
