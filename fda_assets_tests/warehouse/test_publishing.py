"""What goes out is whole, and the advice goes out without the study."""

import shutil
from pathlib import Path

import dagster as dg
import pytest

from benchmarks.driving import rows
from fda_assets.assets.published import outputs
from fda_assets.assets.registry import all_assets
from fda_assets.orchestration.launching import JOB, asset_definitions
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


@pytest.mark.long
def test_a_full_disk_or_ctrl_c_in_the_last_step_publishes_nothing(project, monkeypatch):
    published = project.published()
    for fault, status in ((OSError("No space left"), 1), (KeyboardInterrupt(), 130)):

        def fail(*_, fault=fault, **__):
            raise fault

        with monkeypatch.context() as patch:
            patch.setattr(outputs, "write_catalogue", fail)
            assert project.run("--set", "costs.submissions_per_year=10").status == status
        assert project.published() == published
    assert project.run().status == 0  # the setting is given up, and so is its history entry
    assert project.published()[2] == ["0001"]
    assert len(rows(project.warehouse, "from refresh_history")) == 1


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


def test_a_selection_in_dagster_cannot_mix_two_policies(project):
    published = project.published()
    config = {"source": str(project.source), "warehouse": str(project.warehouse)}
    config |= {"model": {"folds": 2}, "policy": {"workload": 0.3}}
    result = (
        asset_definitions(all_assets())
        .resolve_job_def(JOB)
        .execute_in_process(
            run_config={"resources": {"pipeline": {"config": config}}},
            asset_selection=[dg.AssetKey(name) for name in ("thresholds", "report", "catalogue")],
            raise_on_error=False,
        )
    )
    failure = result.get_step_failure_events()[0].step_failure_data.error.to_string()
    assert "would mix old and new results" in failure
    assert project.published() == published


@pytest.mark.long
def test_without_the_study_the_advice_is_the_same(project):
    whole = answer(project)
    shutil.rmtree(project.warehouse)
    result = project.run("--set", "study.enabled=false")
    assert result.status == 0
    assert not STUDY & {*result.json["recomputed"], *tables(project)}
    assert answer(project) == whole
    assert set(rows(project.warehouse, "from backtest_performance").model) == {"network"}
    assert "Policy explorer" not in (project.warehouse / "report.html").read_text()


@pytest.mark.long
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
