"""The forward test beside its targets, and how fast `score` and `lineage` answer from cold.

Usage: python -m benchmarks.forward [WAREHOUSE], to reuse a finished run on the snapshot.
"""

import compileall
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

import fda_assets
from benchmarks.measuring import (
    DATA,
    PROGRAM,
    SNAPSHOT,
    print_table,
    require_real_data,
    run,
)
from fda_assets.advice.answer.watch import MAX_AGE_YEARS, watch_list
from fda_assets.advice.forward.cutoffs import HORIZON
from fda_assets.advice.forward.decisions import ForwardTest
from fda_assets.advice.model import training
from fda_assets.advice.model.inputs import terms_without
from fda_assets.advice.model.rules import Aims
from fda_assets.advice.model.variants import Models
from fda_assets.config.settings import BacktestSettings
from fda_assets.predicates.recalls import Recalls
from fda_assets.record.graph import Record
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.schema import to_frame

RUNS = 5
LIMIT_TARGETS = {
    "safe devices rejected in the worst specialty with 200": "at most 22%",
    "recalls caught": "at least 30%",
    "need a person": "at most 63%",
}
Row = tuple[str, str, str, str]


def read(warehouse: Path, table: str) -> DataFrame:
    with open_catalogue(warehouse) as catalogue:
        return to_frame(catalogue.table(table).to_arrow_table())


def backtest(warehouse: Path) -> Iterator[Row]:
    rows = read(warehouse, "backtest_performance")
    network, paper = (rows[rows.model == name] for name in ("network", "paper"))
    for column, label, form, target in (
        ("auc", "AUC", "{:.3f}".format, "at least 0.74"),
        ("caught_share", "Caught at 9.7% false rejections", "{:.1%}".format, "at least 36%"),
    ):
        for cutoff, ours, theirs in zip(
            network.cutoff, network[column], paper[column], strict=True
        ):
            yield f"{label}, cutoff {cutoff:%Y}", form(ours), f"paper's model: {form(theirs)}", ""
        ours, theirs = form(network[column].mean()), form(paper[column].mean())
        yield f"{label}, mean", ours, f"paper's model: {theirs}", target
    for row in network.itertuples():
        counts = f"{row.predicted_recalls:.0f}", f"observed: {row.observed_recalls}"
        yield f"Recalls predicted, cutoff {row.cutoff:%Y}", *counts, ""
        gain = row.auc_over_plain, row.auc_over_plain_low, row.auc_over_plain_high
        yield (
            f"AUC gained over the code's past rate, cutoff {row.cutoff:%Y}",
            "{:.3f} ({:.3f} to {:.3f})".format(*gain),
            f"its AUC: {row.auc_plain:.3f}",
            "",
        )
        yield (
            f"AUC for design-related recalls, cutoff {row.cutoff:%Y}",
            f"{row.auc_design:.3f}",
            "",
            "",
        )
        within = "{auc_within_code:.3f} ({auc_within_code_low:.3f} to {auc_within_code_high:.3f})"
        yield (
            f"AUC within a product code, cutoff {row.cutoff:%Y}",
            within.format_map(row._asdict()),
            "chance: 0.5",
            "",
        )


def burden(warehouse: Path) -> Iterator[Row]:
    """The default rule over both cutoffs, beside one that rejects every high risk."""
    test = ForwardTest(read(warehouse, "backtest_samples"))
    ours, plain = test.outcome(Aims()), test.outcome(Aims(spares_usual=False))
    assert ours and plain
    for found in (ours, plain):
        found["worst"] = max(each["rejected"] for each in found["product_codes"].values())
    for name, label, target in (
        ("worst", "Rejected in the worst product code with 20", "at most 75%"),
        ("reject_unsafe", "Recalls caught", "at least 30%"),
        ("reject_safe", "Safe devices rejected", "at most 12%"),
    ):
        yield label, f"{ours[name]:.2%}", f"every high risk: {plain[name]:.2%}", target


def limits(warehouse: Path) -> Iterator[Row]:
    """The rule under both limits, beside the rule under none: pooled, then at each cutoff."""
    samples = read(warehouse, "backtest_samples")
    limited = Aims().changed(max_reviews=0.6, max_specialty_rejects=0.2)
    by_cutoff = [(f"cutoff {day:%Y}", rows) for day, rows in samples.groupby("cutoff")]
    for span, rows in [("both cutoffs", samples), *by_cutoff]:
        ours, plain = (_rates(ForwardTest(rows).outcome(aims)) for aims in (limited, Aims()))
        for (label, target), rate, before in zip(LIMIT_TARGETS.items(), ours, plain, strict=True):
            yield f"Under both limits, {span}: {label}", rate, f"no limits: {before}", target


def _rates(found: dict[str, Any] | None) -> list[str]:
    if not found:
        return ["no rule"] * len(LIMIT_TARGETS)
    worst = max(
        each["reject_safe"]
        for each in found["specialties"].values()
        if each["devices"] - each["recalled_devices"] >= 200
    )
    return [f"{each:.1%}" for each in (worst, found["reject_unsafe"], found["reviews"])]


def past_watch_list(warehouse: Path) -> Iterator[Row]:
    """The list as it would have stood three years before the data's date."""
    day = read(warehouse, "study_window").follow_up_end[0] - HORIZON - pd.Timedelta(days=1)
    names = ("devices", "product_codes", "predicate_links", "recall_events", "network_features")
    devices, codes, links, recalls, rows = (read(warehouse, name) for name in names)
    record = Record(devices, codes, links, recalls, day, BacktestSettings())
    train = training.known_at(rows, record.recalls, day + pd.Timedelta(days=1))
    listed = watch_list(
        record,
        Recalls(record, read(warehouse, "record_coverage")),
        Models(training.final_models(train, terms_without([]))),
    )
    eligible = rows.k_number[
        rows.date_received.between(day - pd.DateOffset(years=MAX_AGE_YEARS), day, "right")
        & ~rows.k_number.isin(record.recalls.k_number)
    ]
    baseline = f"all eligible: {eligible.isin(recalls.k_number).mean():.1%}"
    for top in (listed.head(100), listed):
        ours = f"{top.k_number.isin(recalls.k_number).mean():.1%} ({top.risk.mean():.1%} predicted)"
        yield (
            f"Watch list of {day:%Y-%m-%d}, first {len(top):,}: recalled since",
            ours,
            baseline,
            "",
        )


def cold_score(warehouse: Path) -> Iterator[Row]:
    """Taken in turns with the bare imports, so that both meet the same load."""
    compileall.compile_dir(Path(fda_assets.__file__).parent, quiet=1)
    one = ["--product-code", "EOB", "--predicate", "K162916", "K191080", "--date", "2022-01-04"]
    pair = (
        [PROGRAM, "score", *one, "--json", "--warehouse", warehouse],
        [sys.executable, "-c", "import pandas, duckdb"],
    )
    ours, bare = np.median([[seconds(each) for each in pair] for _ in range(2 * RUNS + 1)], axis=0)
    yield (
        f"score, one (median of {2 * RUNS + 1})",
        f"{ours:.2f} s, {ours / bare:.2f} times the baseline",
        f"`import pandas, duckdb`: {bare:.2f} s",
        "at most twice",
    )


def seconds(command: list[Any]) -> float:
    """Without `measure`, whose polling would take a good part of so short a time."""
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def cold_starts(warehouse: Path) -> Iterator[Row]:
    hub = read(warehouse, "predicate_links").predicate.mode()[0]
    commands = {"lineage, most cited": (["lineage", hub], 2)}
    samples = DATA / "samples" / "submissions_2022.csv"
    commands["score, 1,530 rows"] = (["score", str(samples)], 6)
    for label, (arguments, target) in commands.items():
        command = [PROGRAM, *arguments, "--json", "--warehouse", warehouse]
        median = np.median([seconds(command) for _ in range(RUNS)])
        yield (
            f"{label} (median of {RUNS})",
            f"{median:.2f} s",
            "",
            f"under {target} s",
        )


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        run(SNAPSHOT, folder)
        rows = (
            row
            for part in (backtest, burden, limits, past_watch_list, cold_score, cold_starts)
            for row in part(folder)
        )
        print_table(["Measure", "Ours", "Baseline", "Target"], rows)
