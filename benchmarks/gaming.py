"""What other predicates would do for the rejected submissions of 2022, and what the floor costs.

Usage: python -m benchmarks.gaming [WAREHOUSE], to reuse a finished run on the snapshot.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import DATA, SNAPSHOT, print_table, require_real_data, run
from fda_assets import Scorer
from fda_assets.advice.forward.backtest import periods
from fda_assets.advice.model.fitting import fit
from fda_assets.advice.model.inputs import describe, terms_without
from fda_assets.common.metrics import auc
from fda_assets.config.settings import BacktestSettings
from fda_assets.warehouse.store.warehouse import Warehouse

GLOVE, TRIED = "K150113", 150


def strategies(scorer: Scorer) -> Iterator[tuple[object, ...]]:
    results = scorer.score_table(DATA / "samples" / "submissions_2022.csv")
    rejects = pd.DataFrame([each for each in results if each["decision"] == "reject"])
    table = rejects[["date_received", "product_code"]]

    def best_of(choices: list[list[str]]) -> list[dict]:
        tried = table.assign(predicates=choices).explode("predicates")
        found = pd.DataFrame(scorer.score_table(tried, allow_unknown_predicates=True), tried.index)
        return found.sort_values("risk").groupby(level=0).head(1).to_dict("records")

    devices, random = scorer.adviser.record.devices, np.random.default_rng(0)
    by_code = devices.groupby("product_code").k_number.agg(list)
    same_code = [
        list(random.permutation(by_code.get(code, [GLOVE]))[:TRIED]) for code in table.product_code
    ]
    for name, choices in {
        f"An examination glove ({GLOVE})": [[GLOVE]] * len(table),
        "The best of its own predicates": rejects.predicates.tolist(),
        f"The best of {TRIED} devices of its product code": same_code,
        "A number that is not on record": [["K999999"]] * len(table),
    }.items():
        tally = Counter(each["decision"] for each in best_of(choices))
        yield (
            name,
            f"{tally['reject']} of {len(table)} ({tally['reject'] / len(table):.0%})",
            tally["accept"],
        )

    own = table.assign(
        k_number=table.index.astype(str), applicant=None, country=None, clearance_type=None
    )
    own["date_received"] = pd.to_datetime(own.date_received)
    (model,) = scorer.adviser.release.model.models.by_variant.values()
    floor = model.floor * model.own.risk(
        describe(scorer.adviser.record, own, scorer.adviser.record.links[:0])
    )
    yield "Any choice at all: the floor", "", (floor <= rejects.low[0]).sum()


def cost_in_auc(store: Warehouse) -> Iterator[tuple[object, ...]]:
    tables = map(store.read, ("network_features", "recall_events", "study_window"))
    tested = store.read("backtest_performance").query("model == 'network'").set_index("cutoff").auc
    costs = []
    for period in periods(*tables, BacktestSettings()):
        plain = auc(
            period.cohort.recalled, fit(period.train, terms_without([])).risk(period.cohort)
        )
        costs.append(plain - tested[period.cutoff])
        yield (
            f"{period.cutoff:%Y}",
            f"{plain:.4f}",
            f"{tested[period.cutoff]:.4f}",
            f"{costs[-1]:.4f}",
        )
    yield "Mean (target: at most 0.005)", "", "", f"{np.mean(costs):.4f}"


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        run(SNAPSHOT, folder, "--set", "study.enabled=false")
        print_table(
            ["Predicates replaced by", "Still rejected", "Accepted"], strategies(Scorer(folder))
        )
        print()
        print_table(
            ["Cutoff", "AUC with no floor or hold", "With both", "Cost"],
            cost_in_auc(Warehouse(folder)),
        )
