"""What goes out is whole, and the advice goes out without the study."""

import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from benchmarks.driving import rows
from fda_assets.assets.registry import all_assets
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.running import cli

STUDY = {name for name, each in all_assets().items() if each.part == "study"}


def tables(project):
    return set(rows(project.warehouse, "show tables").name)


def answer(project):
    link = rows(project.warehouse, "from predicate_links join devices using (k_number) order by 1")
    row = link.iloc[-1]
    flags = [
        "--product-code",
        row.product_code,
        "--predicate",
        row.predicate,
        "--date",
        "2022-02-01",
    ]
    return cli("score", *flags, "--warehouse", project.warehouse, "--json").json[0]


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_publishing_that_is_cut_between_renames_is_finished(tmp_path, monkeypatch, renames):
    store, names = Warehouse(tmp_path), ("fda.duckdb", "history/0001/refresh.json", "report.html")
    for name in names:
        (store.staging / name).parent.mkdir(parents=True, exist_ok=True)
        (store.staging / name).write_text("new")
    replace, left = Path.replace, iter(range(renames))
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(Path, "replace", lambda *paths: (next(left), replace(*paths)))
        store.publish()
    store.recover()
    assert [(tmp_path / name).read_text() for name in names] == ["new"] * 3


def test_without_the_study_the_advice_is_the_same(project):
    whole = answer(project)
    shutil.rmtree(project.warehouse)
    result = project.run("--set", "study.enabled=false")
    assert result.status == 0
    assert not STUDY & {*result.json["recomputed"], *tables(project)}
    assert answer(project) == whole
    assert set(rows(project.warehouse, "from backtest_performance").model) == {"network"}
    assert "Policy explorer" not in (project.warehouse / "report.html").read_text()


def test_a_failed_study_keeps_its_dated_results_beside_fresh_advice(project):
    kept = ("thresholds", "decisions", "features", "cost_savings")
    before = [rows(project.warehouse, f"from {name}") for name in kept]
    flags = ("--as-of", "2021-09-30", "--reject-unsafe", 0.95, "--accept-safe", 0.95)
    result = project.run(*flags)
    assert result.status == 3
    assert "The nearest that can be met" in result.json["error"]
    assert answer(project)["data_date"] == "2021-09-30"
    for name, table in zip(kept, before, strict=True):
        assert rows(project.warehouse, f"from {name}").equals(table)
    status = rows(project.warehouse, "from study_status").iloc[0]
    assert (status.fresh, f"{status.data_date:%F}") == (False, "2021-12-31")
    page = (project.warehouse / "report.html").read_text()
    assert "keeps its results as of 2021-12-31" in page
    assert "Policy explorer" in page
    assert rows(project.warehouse, "from refresh_history").low.isna().tolist() == [False, True]
    again = project.run(*flags)
    assert (again.status, again.json["recomputed"]) == (3, [])


def test_the_log_of_a_killed_client_touches_nothing_that_is_published(project):
    recalls, catalogue = "from recall_events order by all", project.warehouse / "fda.duckdb"
    before = rows(project.warehouse, recalls)
    client = f"c = duckdb.connect({str(catalogue)!r}); c.execute('delete from recall_events')"
    subprocess.run([sys.executable, "-c", f"import duckdb, os; {client}; os._exit(0)"], check=True)
    assert catalogue.with_name("fda.duckdb.wal").exists()
    assert rows(project.warehouse, recalls).equals(before)
    assert "A client wrote to fda.duckdb" in project.run().err
    with duckdb.connect(catalogue, read_only=True) as anyone:
        assert anyone.sql(recalls).df().equals(before)
    assert len(list(project.warehouse.glob("set-aside-*.wal"))) == 1
