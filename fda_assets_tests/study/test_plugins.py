import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks.driving import rows
from fda_assets.common.errors import InputError
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ModelSettings, Settings
from fda_assets.record import added
from fda_assets.study.models.tuning import Tuner
from fda_assets.study.roster import Roster
from fda_assets_tests.cohorts import simulated_cohort
from fda_assets_tests.forward_world import world

MANUAL = next(p for p in Path(__file__).parents if (p / "docs").is_dir()) / "docs" / "extending.md"


def roster_of(tmp_path, text):
    (path := tmp_path / "mine.py").write_text(
        f"from fda_assets import classifier, predictor\n{text}"
    )
    return Roster.of(Settings(plugins=[str(path)]))


def test_the_manuals_example_flows_through_the_study(project, monkeypatch):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", MANUAL.read_text(), re.DOTALL))
    monkeypatch.chdir(project.root)
    (plugin := Path("my_study.py")).write_text(blocks["python"])
    Path("mine.toml").write_text(blocks["toml"])

    def run(*flags):
        result = project.run("--config", "mine.toml", *flags)
        assert result.status == 0, result.err
        return set(result.json["reasons" if flags else "recomputed"])

    def table(query):
        return rows(project.warehouse, query)

    assert not {"network_model", "devices"} & run()
    counted = table("""select count(*) as n from features f join predicate_links l using (k_number)
        join recall_events r on r.k_number = l.predicate
        where r.date_initiated <= f.date_received and root_cause ilike '%design%'""")
    assert table("from features").design_recalls.sum() == counted.n[0] > 0
    assert "design_recalls" in set(table("from shap_values").predictor)
    own = table("from model_performance where model = 'extra_trees'").iloc[0]
    described = table("from predicate_characteristics").iloc[-1]
    assert own.test_auc > 0.6
    assert described.characteristic == "Predicates' design recalls"
    assert own.filter(like="paper_").isna().all() and described.filter(like="paper_").isna().all()
    differing = (
        "from device_savings d join extra_trees_risks e using (k_number) where d.risk != e.risk"
    )
    assert table(differing).empty

    assert run("--dry-run") == set()
    plugin.write_text(blocks["python"].replace("[50, 20]", "[40]"))
    due = run("--dry-run")
    assert {"extra_trees_tuning", "thresholds", "cost_savings"} <= due
    assert not {"network_model", "devices"} & due


def test_any_classifier_tunes_on_workers_with_a_file_beside_it(tmp_path):
    (tmp_path / "my_parts.py").write_text(
        "from sklearn.svm import LinearSVC\nclass Own(LinearSVC): pass"
    )
    text = "import my_parts\n@classifier('a machine', {'class_weight': [None, {0: 1, 1: 9}]})\n"
    model = roster_of(tmp_path, f"{text}def machine(): return my_parts.Own()").models[-1]
    devices = simulated_cohort(1000)
    study = Tuner(ModelSettings(folds=2), "quick", 0, Workers(2))
    risk, _ = study.predict(model, study.tune(model, devices), devices, np.ones(len(devices), bool))
    assert risk.mean() == pytest.approx(devices.recalled.mean(), abs=0.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / 0", "line 2: ZeroDivisionError"),
        ("def broken(", "SyntaxError"),
        ("", "declares no"),
        ("@predictor\ndef bare(a, b, c): pass", "Write @predictor"),
        ("@predictor('x')\ndef recalled(a, b, c): pass", "cannot use the name recalled"),
        ("@classifier('x')\ndef boosting(): pass", "cannot use the name boosting"),
        ("@classifier('x', {'C': 1})\ndef mine(): pass", "Write @classifier"),
    ],
)
def test_a_faulty_plug_in_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        roster_of(tmp_path, text)


@pytest.mark.parametrize(
    ("kind", "values", "leaks"),
    [
        ("flag", "pd.Series(s.index.isin(r.predicate), s.index)", True),
        ("flag", "pd.Series(s.index.isin(r.k_number), s.index)", False),
        ("category", "s.clearance_type[s.country == 'US']", False),
    ],
)
def test_a_predictor_that_sees_later_submissions_is_caught(tmp_path, kind, values, leaks):
    text = f"import pandas as pd\n@predictor('x', '{kind}')\ndef mine(s, p, r): return {values}"
    predictors = roster_of(tmp_path, text).predictors
    record = [world()[name] for name in ("devices", "predicate_links", "recall_events")]
    features = added.with_added(record[0], predictors, *record)
    assert bool(added.looks_ahead(features, predictors, *record)) == leaks
