"""What the applicant's inputs add on later devices, and how well firms are matched by name.

The pairs are model-labelled: whether an applicant and a recalling firm are one company, or
divisions of one. firm_labels.csv helped to shape the rules. firm_labels_held_out.csv was labelled
after they were fixed. It holds the hard pairs for half of the snapshot's applicants: those that
share a product code and whose names are alike, but not the same (a cosine over 0.3, by TF-IDF of
letter triples), once for each two beginnings of seven letters.

Usage: python -m benchmarks.firms [WAREHOUSE], to reuse a run on snapshot-firms.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measuring import DATA, print_table, require_real_data, run
from fda_assets.advice.forward.backtest import periods
from fda_assets.advice.forward.evaluation import paired_gain
from fda_assets.advice.model.inputs import FIRM_RECORD, NEED_APPLICANT, terms_without
from fda_assets.advice.model.training import fit_model
from fda_assets.common.metrics import auc
from fda_assets.config.settings import BacktestSettings
from fda_assets.predicates.firm_matching import FirmIndex
from fda_assets.record.firm_names import firms_and_brands
from fda_assets.warehouse.store.warehouse import Warehouse

GAIN = "{auc_gain:.4f} ({auc_gain_low:.4f} to {auc_gain_high:.4f})"
STEPS = {
    "No applicant": NEED_APPLICANT,
    "With the applicant's devices": FIRM_RECORD,
    "And the recalls in its name": (),
}


def gains(store: Warehouse) -> Iterator[tuple[object, ...]]:
    """Every model on the same rows: those that have an applicant."""
    tables = map(store.read, ("network_features", "recall_events", "study_window"))
    (period,) = periods(*tables, BacktestSettings(cutoffs=(2016,)))
    rows = period.cohort.dropna(subset=["firm", "recalled"])
    recalled, before = rows.recalled.to_numpy(bool), None
    for name, left_out in STEPS.items():
        risk = fit_model(period.train, [t for t in terms_without([]) if t not in left_out]).risk(
            rows
        )
        gain = "" if before is None else GAIN.format(**paired_gain(recalled, risk, before))
        yield name, f"{len(rows):,} ({recalled.sum()})", f"{auc(recalled, risk):.4f}", gain
        before = risk


def matching(file: str) -> Iterator[tuple[object, ...]]:
    pairs = pd.read_csv(Path(__file__).with_name(file))
    ours, theirs = pairs.applicant, pairs.recalling_firm
    index = FirmIndex([*ours, *theirs])
    matched = {
        f"Model format {each}": firms_and_brands(ours, each)[1] == firms_and_brands(theirs, each)[1]
        for each in (1, 2, 4)
    }
    matched["One firm's page"] = ours.map(index.firm_of) == theirs.map(index.firm_of)
    matched["With near names"] = pd.Series(map(index.are_near, ours, theirs))
    for name, same in matched.items():
        right = (pairs.same & same).sum()
        yield name, f"{right} of {same.sum()}", f"{right} of {pairs.same.sum()}"


if __name__ == "__main__":
    for labels in ("firm_labels.csv", "firm_labels_held_out.csv"):
        print_table([labels, "Matches that are right", "True pairs found"], matching(labels))
        print()
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        run(DATA / "snapshot-firms", folder, "--set", "study.enabled=false")
        print_table(
            ["Model", "Devices (recalled)", "AUC", "Paired gain (95%)"], gains(Warehouse(folder))
        )
