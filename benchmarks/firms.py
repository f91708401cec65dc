"""What the applicant's inputs add on later devices, and how well firms are matched by name.

firm_labels.csv is model-labelled: whether an applicant and a recalling firm are one company, or
divisions of one. Usage: python -m benchmarks.firms [WAREHOUSE], to reuse a run on snapshot-firms.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measuring import DATA, print_table, require_real_data, run
from fda_assets.advice.forward.backtest import trials
from fda_assets.advice.model.inputs import FIRM_RECORD, NEED_APPLICANT, terms_without
from fda_assets.advice.model.training import fit_model
from fda_assets.common.metrics import auc, delong_margin, placements
from fda_assets.config.settings import BacktestSettings
from fda_assets.record.firm_names import brands, firm_names
from fda_assets.warehouse.store.warehouse import Warehouse

STEPS = {
    "No applicant": NEED_APPLICANT,
    "With the applicant's devices": FIRM_RECORD,
    "And the recalls in its name": (),
}


def gains(store: Warehouse) -> Iterator[tuple[object, ...]]:
    """Every model on the same rows: those that have an applicant."""
    tables = map(store.read, ("network_features", "recall_events", "study_window"))
    (trial,) = trials(*tables, BacktestSettings(cutoffs=(2016,)))
    rows = trial.cohort.dropna(subset=["firm", "recalled"])
    recalled, before = rows.recalled.to_numpy(bool), None
    for name, left_out in STEPS.items():
        risk = fit_model(trial.train, [t for t in terms_without([]) if t not in left_out]).risk(
            rows
        )
        placed, gain = placements(recalled, risk), ""
        if before is not None:
            mean, half = (
                (placed - before)[recalled].mean(),
                delong_margin(recalled, placed - before),
            )
            gain = f"{mean:.4f} ({mean - half:.4f} to {mean + half:.4f})"
        yield name, f"{len(rows):,} ({recalled.sum()})", f"{auc(recalled, risk):.4f}", gain
        before = placed


def matching() -> Iterator[tuple[object, ...]]:
    pairs = pd.read_csv(Path(__file__).with_name("firm_labels.csv"))
    for name, model_format in (("By first word", 1), ("By brand", 2)):
        a, b = (
            brands(firm_names(pairs[each]), model_format)
            for each in ("applicant", "recalling_firm")
        )
        right = (pairs.same & (a == b)).sum()
        yield name, f"{right} of {(a == b).sum()}", f"{right} of {pairs.same.sum()}"


if __name__ == "__main__":
    print_table(["Matching", "Matches that are right", "True pairs found"], matching())
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        run(DATA / "snapshot-firms", folder, "--set", "study.enabled=false")
        print()
        print_table(
            ["Model", "Devices (recalled)", "AUC", "Paired gain (95%)"], gains(Warehouse(folder))
        )
