"""What earlier releases stored. Each archive in released/ was written by its release, for good.

format-1.tar.xz (commit 3f0ac4e) holds a simulated source, the catalogue and history that came of
it, 40 submissions with their answers, and a pickled policy.
format-2.tar.xz (commit 36dda7f) holds a source and its whole warehouse, with releases and a ledger.
"""

import pickle
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.driving import rows
from fda_assets.record.graph import MODEL_FORMAT
from fda_assets_tests.running import Project, cli


def unpacked(name, folder):
    with tarfile.open(Path(__file__).with_name("released") / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Project(folder)


@pytest.fixture
def first_release(tmp_path):
    return unpacked("format-1", tmp_path)


def assert_same_answers(project):
    result = cli(
        "score", project.root / "submissions.csv", "--warehouse", project.warehouse, "--json"
    )
    expected = pd.read_json(project.root / "answers.json", precise_float=True)
    found = pd.DataFrame(result.json)[expected.columns]
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-12)


def test_a_warehouse_of_format_1_scores_at_once_with_the_same_risks(first_release):
    assert_same_answers(first_release)
    number = pd.read_csv(first_release.root / "submissions.csv").k_number.dropna().iloc[0]
    assert cli("lineage", number, "--warehouse", first_release.warehouse, "--json").json[
        "ancestors"
    ]


def test_a_release_of_model_format_1_answers_the_same_after_a_refresh(first_release):
    place = ["--warehouse", first_release.warehouse, "--json"]
    assert cli("release", "approve", "first", *place).json["model_format"] == MODEL_FORMAT
    assert cli("triage", first_release.root / "submissions.csv", *place).status == 0
    before = rows(first_release.warehouse, "from thresholds")
    assert first_release.run("--reject-unsafe", 0.95, "--accept-safe", 0.95).status == 3
    assert_same_answers(first_release)
    assert cli("ledger", "replay", *place).json["different"] == 0
    assert rows(first_release.warehouse, "from thresholds").equals(before)
    assert rows(first_release.warehouse, "from refresh_history").refresh.tolist() == [1, 2]


def test_a_warehouse_with_releases_and_a_ledger_passes_its_checks_and_refreshes(tmp_path):
    project = unpacked("format-2", tmp_path)
    place = ["--warehouse", project.warehouse, "--json"]

    def answers():
        found = cli("score", tmp_path / "week-2.csv", *place).json
        return [(each["release"], each["risk"], each["decision"]) for each in found]

    before = answers()
    assert cli("check", *place).json["passed"]
    assert project.run("--set", "study.enabled=false").status == 0
    assert cli("check", *place).json["not_run"] == []
    assert answers() == before
    assert cli("ledger", "verify", *place).json["intact"]
    assert cli("ledger", "replay", *place).json["different"] == 0
    assert rows(project.warehouse, "from refresh_history").refresh.tolist()[:3] == [1, 2, 3]


def test_a_pickled_policy_still_predicts(first_release):
    policy = pickle.loads((first_release.root / "policy.pickle").read_bytes())
    assert policy.predict([0.05, 0.5, 0.95]).tolist() == ["accept", "defer", "reject"]
    assert policy.solution_.workload == 0.5
