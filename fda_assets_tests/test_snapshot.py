"""The real record as of 2021, against figures that were published with it."""

import re
from pathlib import Path

import pytest

from benchmarks.driving import rows
from fda_assets_tests.real_data import needs_real_data

pytestmark = needs_real_data

MEANS = {
    "n_predicates": (2.4375, 2.7485),
    "unmatched_product_codes": (0.2009, 0.2157),
    "predicate_age_newest": (4.1406, 3.5234),
    "predicate_age_oldest": (8.0018, 7.7791),
    "class2_recalls": (0.2011, 0.4581),
    "weighted_recall_score": (0.1056, 0.2378),
}


def test_the_snapshot_gives_its_cohort_and_passes_the_blocking_checks(snapshot_warehouse):
    def table(query):
        return rows(snapshot_warehouse, query)

    features = table("from features")
    assert (len(features), features.recalled.sum()) == (31_904, 3_268)
    assert len(table("from predicate_links")) == 121_006
    assert len(table("from dropped_links")) == 128_572 - 121_006
    for column, expected in MEANS.items():
        assert features.groupby("recalled")[column].mean().tolist() == pytest.approx(
            expected, abs=5e-5
        )
    assert table("from check_results where blocking and not passed").empty
    # Far above this range would mean a leak.
    assert table("from model_performance").test_auc.between(0.64, 0.71).all()
    assert table("from cost_savings").savings_low_usd.sum() > 0
    assert table("from backtest_predictions").cutoff.dt.year.unique().tolist() == [2013, 2016]
    page = (snapshot_warehouse / "report.html").read_text("utf-8")
    assert len(page.encode()) < 10_000_000
    assert "Rough prices" in page
    assert "Simulated data" not in page
    assert f"pmn.cfm?ID={table('from watch_list where rank = 1').k_number[0]}" in page


def test_the_readmes_headline_figures_are_the_snapshots(snapshot_warehouse):
    def table(name):
        return rows(snapshot_warehouse, f"from {name}")

    forward = table("backtest_performance").groupby("model").auc.mean()
    shares, saved = (
        table("policy_outcomes").set_index("measure").share,
        table("savings_estimate").iloc[0],
    )
    ends = f"{saved.annual_low_usd / 1e9:.2f} to {saved.annual_high_usd / 1e9:.1f}"
    plain = table("backtest_performance where model = 'network'").auc_plain.mean()
    advised = table("backtest_predictions where model = 'network'")
    caught = advised.decision.eq("reject").groupby(advised.recalled).mean()
    rejected = advised[advised.decision == "reject"]
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    assert re.findall(r"^\| .+ \| ([\d$].*) \| .+ \|$", readme, re.MULTILINE) == [
        f"{forward['network']:.2f}",
        f"{plain:.2f}",
        f"{forward['paper']:.2f}",
        f"{caught[True]:.0%}",
        f"{table('model_performance').set_index('model').test_auc['boosting']:.2f}",
        f"{shares['reject_unsafe']:.0%}",
        f"{shares['workload_saved']:.0%}",
        f"${saved.annual_usd / 1e9:.2f} billion ({ends})",
    ]
    assert f"for {shares['reject_safe']:.0%} of the others" in readme
    assert f"for {caught[False]:.0%} of the others" in readme
    assert "Five in six" in readme and round(6 * (1 - rejected.recalled.mean())) == 5
