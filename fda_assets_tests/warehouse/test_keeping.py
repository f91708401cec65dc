"""What a run must leave alone, and what it does about lost or damaged files."""

import os
import shutil
import subprocess

import pytest

from benchmarks.driving import COMMAND, rows
from fda_assets.config.settings import Settings
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.running import cli


def test_only_our_own_scraps_are_removed(tmp_path):
    theirs = {".env.tmpl", ".notes.tmp", ".mine.123.tmp", "tables/.keep.tmp.txt"}
    ours = {".warehouse.json.77.tmp", ".fda.duckdb.77.tmp.wal", "tables/.devices.parquet.77.tmp"}
    (tmp_path / "tables").mkdir()
    for name in theirs | ours:
        (tmp_path / name).touch()
    Warehouse(tmp_path).recover()
    assert {name for name in theirs | ours if (tmp_path / name).exists()} == theirs


@pytest.mark.parametrize("content", [None, "", "{}", "[]", '{"format_version": 1}'])
def test_without_its_identity_a_warehouse_still_names_its_owner(project, content):
    identity, published = project.warehouse / "warehouse.json", project.published()
    identity.unlink() if content is None else identity.write_text(content)
    result = cli("run", "--warehouse", project.warehouse)
    assert (result.status, "belong to the source source, not demo" in result.err) == (2, True)
    assert project.published() == published
    if content is None:
        assert project.run().json["recomputed"] == []
        assert Warehouse(project.warehouse).identity["source"] == str(project.source)


def test_a_damaged_history_is_named_and_the_rest_goes_on(project):
    history, figures = project.warehouse / "history", "select refresh, devices from refresh_history"

    def warning():
        result = project.run()
        assert result.status == 0
        return "".join(each for each in result.json["warnings"] if "history_is_whole" in each)

    (path := history / "0001" / "decisions.parquet").write_bytes(path.read_bytes()[:100])
    assert "0001/decisions.parquet" in warning()
    shutil.rmtree(history)
    assert "history/: 0001, 0002." in warning()
    assert rows(project.warehouse, figures).refresh.tolist() == [1, 2, 3]
    for number in ("0001", "0002"):
        (history / number).mkdir()
        (history / number / "LOST.txt").touch()
    assert warning() == ""


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    settings = Settings(warehouse="~/wh", source="~/data", links={"corrections": "~/c.csv"})
    found = settings.warehouse_dir, settings.source_dir, settings.links.corrections
    assert found == (tmp_path / "wh", tmp_path / "data", tmp_path / "c.csv")


def test_an_accented_cell_prints_under_an_ascii_locale(finished_project):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    query = [
        COMMAND,
        "sql",
        "select 'Dr' || chr(228) || 'ger'",
        "--warehouse",
        finished_project.warehouse,
    ]
    assert "Dr\\xe4ger" in subprocess.check_output(query, env=ascii_only, encoding="ascii")


def test_a_release_of_simulated_data_never_answers_for_a_real_source(project):
    assert cli("release", "approve", "trial", "--warehouse", project.warehouse).status == 0
    (project.source / "SIMULATED.txt").unlink()
    result = project.run()
    assert (result.status, "from simulated data" in result.err) == (2, True)
    shutil.rmtree(project.warehouse / "tables")  # as after a restore into an empty folder
    (project.warehouse / "fda.duckdb").unlink()
    assert "from simulated data" in project.run().err
