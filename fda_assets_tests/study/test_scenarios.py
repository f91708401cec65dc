import json
import tomllib

import numpy as np
import pandas as pd
import pytest

from benchmarks.driving import rows
from fda_assets.assets.registry import all_assets
from fda_assets.common.errors import InputError
from fda_assets.config.settings import OutcomeSettings, Settings, StudySettings
from fda_assets.record.predictors import PAPER
from fda_assets.study import outcome
from fda_assets.study.roster import Roster
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.cohorts import simulated_cohort
from fda_assets_tests.real_data import needs_real_data
from fda_assets_tests.running import cli

END = pd.Timestamp("2021-12-31")
LABELS = ["recalled", "years_observed", "worst_recall_class", "worst_class_assumed"]
CAUSES = ["Device Design", "Software design (process)", "Redesign", "Labeling mix-ups", None]


def random_recalls(devices, count=1500):
    random = np.random.default_rng(0)
    recalled = devices.sample(count, replace=True, random_state=0)
    days = random.choice([0, 365, 730, 731, *range(10, 3000, 300)], count)
    classes = pd.Series(random.choice([1, 2, 3, np.nan], count))
    return pd.DataFrame(
        {
            "k_number": recalled.k_number.to_numpy(),
            "date_initiated": recalled.date_received.to_numpy() + pd.to_timedelta(days, "D"),
            "recall_class": classes,
            "class_assumed": classes.isna(),
            "root_cause": pd.Series(random.choice(CAUSES, count), dtype="str"),
        }
    )


def by_plain_loop(asked, devices, recalls):
    """Each device's label and years, the unknown recalls, and the devices of any specialty."""
    by_device = {number: [*own.itertuples()] for number, own in recalls.groupby("k_number")}
    labels, unknown, followed = {}, 0, 0
    for device in devices.itertuples():
        limit = (END - device.date_received).days / 365.25
        if limit < (asked.horizon_years or 0):
            continue
        followed += 1
        if asked.specialties and device.specialty not in asked.specialties:
            continue
        limit, times = asked.horizon_years or limit, []
        for recall in by_device.get(device.k_number, []):
            years, tests = (recall.date_initiated - device.date_received).days / 365.25, []
            if asked.recall_classes:
                tests.append(
                    None if recall.class_assumed else recall.recall_class in asked.recall_classes
                )
            if asked.recall_cause:
                words = [] if pd.isna(recall.root_cause) else recall.root_cause.lower().split()
                tests.append(asked.recall_cause.lower() in words if words else None)
            if years <= limit and False not in tests:
                unknown += None in tests
                times += [] if None in tests else [max(years, 1 / 365.25)]
        labels[device.k_number] = bool(times), min(times, default=limit)
    return labels, unknown, followed


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"recall_classes": [2, 1]},
        {"recall_cause": "DESIGN"},
        {"horizon_years": 2},
        {"specialties": ["OR", "CV"]},
        {
            "recall_classes": [1, 2],
            "recall_cause": "design",
            "horizon_years": 5.5,
            "specialties": ["OR", "CV", "RA"],
        },
    ],
)
def test_labels_match_a_plain_loop_and_no_predictor_moves(settings):
    asked, whole = OutcomeSettings(**settings), simulated_cohort()
    recalls = random_recalls(whole)
    labels, unknown, followed = by_plain_loop(asked, whole, recalls)
    found = outcome.narrowed(asked, whole, recalls, END)
    assert found.k_number.tolist() == list(labels)
    assert found.recalled.tolist() == [label for label, _ in labels.values()]
    assert found.years_observed.tolist() == pytest.approx([years for _, years in labels.values()])
    assert found.drop(columns=LABELS).equals(whole.loc[found.index].drop(columns=LABELS))
    summary = outcome.summary(asked, whole, recalls, END)
    counts = [summary[n] for n in ("devices", "recalled", "unknown_recalls", "population_share")]
    assert counts == [len(labels), found.recalled.sum(), unknown, len(labels) / followed]


@needs_real_data
@pytest.mark.parametrize(
    ("settings", "recalled", "devices"),
    [
        ({"recall_cause": "design"}, 987, 31_904),
        ({"horizon_years": 2}, 1_353, 29_212),
        ({"specialties": ["RA"]}, 656, 4_074),
    ],
)
def test_the_snapshots_counts(snapshot_warehouse, settings, recalled, devices):
    read = Warehouse(snapshot_warehouse).read
    found = outcome.narrowed(
        OutcomeSettings(**settings), read("features"), read("recall_events"), END
    )
    assert (found.recalled.sum(), len(found)) == (recalled, devices)


def test_too_few_recalls_for_the_study_are_refused_with_what_is_unknown(finished_project):
    read, asked = Warehouse(finished_project.warehouse).read, StudySettings(recall_cause="desing")
    assets = all_assets()
    record = [read(name) for name in assets["study_outcome"].inputs]
    summary = assets["study_outcome"].compute(*record, study=asked).assign(unknown_recalls=7)
    with pytest.raises(InputError, match=r"Too few recalls: 0 of .*“desing”.*unknown: 7"):
        assets["features"].compute(*record, summary, predictors=PAPER, study=asked)


def test_a_scenario_must_name_a_model_that_exists():
    with pytest.raises(InputError, match=r"scenarios\.mine\.model = 'bosting': choose from"):
        Roster.of(Settings(scenarios={"mine": {"model": "bosting"}}))


SCENARIOS = """
[scenarios.same]
[scenarios.wide]
horizon_years = 4
specialties = []
model = "network"
[scenarios.none]
recall_cause = "no such cause"
[scenarios.too-much]
model = "ridge"
reject_unsafe = 0.95
accept_safe = 0.95
"""


def test_a_narrower_study_and_its_scenarios(project):
    def table(name):
        return rows(project.warehouse, f"from {name}")

    def run(text):
        (file := project.root / "settings.toml").write_text(text)
        result = project.run("--config", file)
        assert result.status == 0, result.err
        return set(result.json["recomputed"])

    whole, all_units = table("features"), table("recall_units")
    largest = whole.specialty.value_counts().index[:8].tolist()
    study = f"[study]\nhorizon_years = 3\nspecialties = {json.dumps(largest)}\n"
    recomputed = run(study + SCENARIOS)
    assert not {n for n in recomputed if n.startswith("backtest")} | (
        {"network_model", "network_thresholds", "advice_in_force", "watch_list"} & recomputed
    )

    results = table("scenario_results").set_index("scenario")
    base, features = results.loc["base"], table("features")
    pd.testing.assert_series_equal(results.loc["same"], base, check_names=False)
    assert (base.devices, base.recalled) == (len(features), features.recalled.sum())
    assert base.test_auc == table("model_performance where model = 'boosting'").test_auc[0]
    assert base.low_low <= base.low <= base.low_high < base.high_high
    assert results.devices["wide"] > base.devices and results.test_auc["wide"] > 0.55
    assert results.problem.dropna().index.tolist() == ["none", "too-much"]
    assert results.problem["none"].startswith("Too few recalls")
    assert results.test_auc["too-much"] > 0.55 and pd.isna(results.workload["too-much"])

    # A year's submissions are those of the specialties, and only the outcome's recalls cost.
    end = table("study_window").follow_up_end[0]
    followed = ((end - whole.date_received).dt.days >= 3 * 365.25).sum()
    costs, saved = table("recall_costs"), table("savings_estimate").iloc[0]
    assert saved.annual_all_recalls_usd == pytest.approx(costs.cost_usd.sum() * 3000 / followed)
    dated = costs.merge(table("recall_events")).merge(features[["k_number", "date_received"]])
    assert (dated.date_initiated - dated.date_received).dt.days.max() <= 3 * 365.25
    assert len(table("recall_units")) < len(all_units)
    tested = table("device_savings").sum(numeric_only=True)
    per_year = 3000 * base.population_share / base.test_devices
    assert tested.annual_low_usd == pytest.approx(tested.savings_low_usd * per_year)

    assert cli("export", out := project.root / "out", "--warehouse", project.warehouse).status == 0
    words = "any recall within 3 years of receipt"
    for name in ("csv/thresholds.csv", "latex/thresholds.tex", "latex/scenario_results.tex"):
        assert words[:16] in (out / name).read_text("utf-8")
    assert f">Outcome: {words}" in (out / "figures/model_comparison.svg").read_text("utf-8")
    assert "No result" in (out / "figures/scenarios_compared.svg").read_text("utf-8")
    assert (project.warehouse / "report.html").read_text("utf-8").count(words) > 30

    more = {"model": "tree"}
    given = Settings.model_validate(tomllib.loads(study + SCENARIOS))
    with project.opened(study=given.study, scenarios=given.scenarios | {"more": more}) as pipeline:
        planned = pipeline.plan(pipeline.assets)
        computed = {name for name in planned if pipeline.assets[name].part != "published"}
    assert computed == {"scenario_more", "scenario_results"}
