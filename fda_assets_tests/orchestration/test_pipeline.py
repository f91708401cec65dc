"""The whole pipeline on a simulated folder: what a change recomputes, and what a fault spares."""

import operator
import os
import resource
import signal
import subprocess
import sys
from contextlib import suppress

import duckdb
import numpy as np
import pandas as pd
import psutil
import pytest

from benchmarks.driving import COMMAND, HISTORY_TABLES, background, rows, table_hashes, wait_for
from fda_assets.assets.registry import all_assets
from fda_assets.orchestration import refresh
from fda_assets.warehouse.store.files import hash_file
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.running import cli

WITHOUT_DAGSTER = """if True:
    from fda_assets.cli.main import main
    from fda_assets.orchestration import refresh
    refresh.with_dagster = refresh.without_dagster
    main()"""


def groups(names):
    return {all_assets()[name].group for name in names}


def answer(project):
    links = "from predicate_links join devices using (k_number) order by 1"
    row = rows(project.warehouse, links).iloc[-1]
    facts = ["--product-code", row.product_code, "--predicate", row.predicate]
    flags = ["--date", "2022-02-01", "--warehouse", project.warehouse, "--json"]
    return cli("score", *facts, *flags).json[0]


def raise_prices(project):
    for path in project.source.glob("mup_dme*.csv"):
        claims = pd.read_csv(path, dtype=str)
        claims["Avg_Suplr_Mdcr_Alowd_Amt"] = claims.Avg_Suplr_Mdcr_Alowd_Amt.astype(float) * 2
        claims.to_csv(path, index=False)


@pytest.fixture
def launched(monkeypatch):
    """The assets that the test's runs launch."""
    names, launch = set(), refresh.without_dagster

    def noting(pipeline, chosen, cause):
        names.update(chosen)
        launch(pipeline, chosen, cause)

    monkeypatch.setattr(refresh, "without_dagster", noting)
    return names


def test_the_demo_passes_every_check_and_says_that_it_is_simulated(demo_warehouse):
    assert rows(demo_warehouse, "from check_results where not passed").empty
    assert "extracted" in set(rows(demo_warehouse, "from predicate_links").origin)
    result = cli("run", "--warehouse", demo_warehouse)
    assert "Simulated data" in result.out
    assert "0 assets recomputed" in result.out


def test_a_second_run_does_nothing_even_after_a_move(project, launched):
    result = project.run()
    assert (result.status, result.json["recomputed"], result.json["failed_checks"]) == (0, [], [])
    assert sorted(result.json["unchanged"]) == sorted(all_assets())
    assert not launched


def test_new_prices_rerun_costs_and_no_model_while_the_catalogue_is_held_open(project, launched):
    figure = "select annual_low_usd from savings_summary"
    raise_prices(project)
    published = project.published()
    plan = project.run("--dry-run").json
    assert plan["reasons"]["price_rows"] == "it follows price_files"
    assert project.published() == published

    with duckdb.connect(project.warehouse / "fda.duckdb", read_only=True) as reader:
        result = project.run()
        [(old,)] = reader.sql(figure).fetchall()
    assert rows(project.warehouse, figure).annual_low_usd[0] == pytest.approx(2 * old)
    assert {"cost_savings", "report"} <= set(result.json["recomputed"]) <= launched
    assert launched <= set(plan["recomputed"])
    assert not groups(launched) & {"features", "models", "network", "backtest", "policy"}
    moved = rows(project.warehouse, "from what_changed where change != 0").set_index("measure")
    assert set(moved.index) == {
        "annual_low_usd",
        "annual_high_usd",
        *(f"estimate{end}_usd" for end in ("", "_low", "_high")),
    }


def test_the_same_links_in_another_order_are_no_change(project, launched):
    header, *lines = (path := project.source / "predicates.csv").read_text().splitlines()
    path.write_text("\r\n".join([header, *reversed(lines)]))
    (project.source / "notes.docx").touch()
    history = rows(project.warehouse, "from refresh_history")
    result = project.run()
    assert {all_assets()[name].part for name in launched} == {"ingest", "published"}
    assert groups(result.json["recomputed"]) == {"files", "rows", "outputs"}
    assert rows(project.warehouse, "from refresh_history").equals(history)
    assert "notes.docx" in result.err


def test_bad_input_exits_2_and_leaves_the_warehouse_as_it_was(project):
    def contents():
        return {path: hash_file(path) for path in project.warehouse.rglob("*") if path.is_file()}

    project.run()
    before = contents()
    raise_prices(project)
    (project.source / "recalls.csv").write_text("k_numbers,event_date_initiated\nK100001,soon\n")
    result = project.run()
    assert (result.status, result.out) == (2, "")
    assert "recalls.csv, row 2: event_date_initiated 'soon' is not a date" in result.err
    (project.source / "recalls.csv").unlink()
    (project.source / "foiclass.zip").unlink()
    assert "has no file of product codes. Add foiclass.txt" in project.run().err
    assert "belongs to the source" in cli("run", "--warehouse", project.warehouse).err
    assert contents() == before


def test_recalls_at_random_fail_the_chance_check_and_publish_nothing(project):
    devices, published = rows(project.warehouse, "from devices order by 1"), project.published()
    unlucky = devices.k_number[np.random.default_rng(0).random(len(devices)) < 0.1]
    next(project.source.glob("device-recall*")).unlink()
    left = pd.Timestamp("2021-12-01") - devices.date_received[unlucky.index]
    days = devices.date_received + left * np.random.default_rng(1).random(len(unlucky))
    recalls = pd.DataFrame({"k_numbers": unlucky, "event_date_initiated": days.dropna().dt.date})
    recalls.to_csv(project.source / "recalls.csv", index=False)
    for _ in range(2):
        result = project.run("--set", "study.enabled=false", "--accept-loss")
        assert result.status == 1
        assert result.json["failed_checks"][0].startswith("network_held_out.advice_better_than")
        assert "network_thresholds" not in result.json["recomputed"] + result.json["unchanged"]
    assert project.published() == published


def test_policy_settings_rerun_no_model(project):
    result = project.run("--set", "policy.model=network", "--method", "nested", "--workload", 0.3)
    assert result.status == 0
    assert not {"boosting_tuning", "boosting_risks", "network_model"} & {*result.json["recomputed"]}
    same = "from decisions d join network_risks n using (k_number) where d.risk != n.risk"
    assert rows(project.warehouse, same).empty


def test_a_confidence_uses_unseen_rows_and_a_correction_outranks_the_list(project):
    link = rows(project.warehouse, "from predicate_links order by 1, 2").iloc[-1]
    correction = f"k_number,predicate,action\n{link.k_number},{link.predicate},remove\n"
    (project.warehouse / "corrections.csv").write_text(correction)
    for claims in project.source.glob("mup_dme*.csv"):
        claims.unlink()
    assert project.run("--confidence", 0.8, "--accept-loss").status == 0
    assert set(rows(project.warehouse, "from risks where fits_thresholds").part) == {"calibration"}
    assert rows(project.warehouse, "from thresholds").reject_unsafe[0] > 0.35
    removed = rows(project.warehouse, "from dropped_links where reason like '%correction'")
    assert removed.predicate.tolist() == [link.predicate]
    assert rows(project.warehouse, "from cost_savings").savings_low_usd.isna().all()
    assert "No prices, so no dollar figure" in (project.warehouse / "report.html").read_text()


def test_a_failed_study_is_kept_and_a_later_month_ends_where_a_fresh_run_does(project):
    def table(query):
        return rows(project.warehouse, query)

    checks = "from check_results where asset != 'what_changed'"  # whose checks read the history
    fresh, fresh_checks = table_hashes(project.warehouse), table(checks)
    kept = {name: table(f"from {name}") for name in ("thresholds", "features", "cost_savings")}
    end, today = (
        f"{table(query).iloc[0, 0]:%F}"
        for query in ("select follow_up_end from study_window", "from record_coverage")
    )
    flags = ("--as-of", "2021-06-30", "--reject-unsafe", 0.95, "--accept-safe", 0.95)
    result = project.run(*flags)
    assert (result.status, "The nearest that can be met" in result.json["error"]) == (3, True)
    assert answer(project)["data_date"] == "2021-06-30"
    assert all(table(f"from {name}").equals(before) for name, before in kept.items())
    status = table("from study_status").iloc[0]
    assert (status.fresh, f"{status.data_date:%F}") == (False, end)
    page = (project.warehouse / "report.html").read_text()
    assert f"keeps its results as of {end}" in page
    assert "Policy explorer" in page
    again = project.run(*flags)
    assert (again.status, again.json["recomputed"]) == (3, [])

    assert project.run().status == 0
    now = table_hashes(project.warehouse)
    differing = {name for name in fresh if fresh[name] != now[name]}
    assert differing <= HISTORY_TABLES | {"check_results"}
    assert table(checks).equals(fresh_checks)
    history = table("from refresh_history")[-3:]
    assert history.data_date.astype(str).tolist() == [today, "2021-06-30", today]
    assert history.low.isna().tolist() == [False, True, False]
    expected = """select distinct l.k_number from predicate_links l
        join recall_events r on r.k_number = l.predicate where date_initiated > '2021-06-30'"""
    found = table("from changed_devices where change = 'predicate recalled'")
    assert set(found.k_number) == set(table(expected).k_number) != set()
    decisions = pd.read_parquet(max(project.warehouse.glob("history/*/decisions.parquet")))
    assert len(decisions) == history.cohort.iloc[-1]


def test_without_the_study_the_advice_is_the_same(project):
    whole, study = answer(project), {n for n, a in all_assets().items() if a.part == "study"}
    for name in study:
        Warehouse(project.warehouse).table_path(name).unlink()
    result = project.run("--set", "study.enabled=false")
    assert result.status == 0
    assert not study & {*result.json["recomputed"], *rows(project.warehouse, "show tables").name}
    assert answer(project) == whole
    assert set(rows(project.warehouse, "from backtest_performance").model) == {"network"}
    assert "Policy explorer" not in (project.warehouse / "report.html").read_text()


def test_runs_that_are_killed_or_run_out_of_room_lose_nothing(project, tmp_path):
    command, log = [COMMAND, "run", *project.flags], tmp_path / "log"
    uninterrupted = project.copied_to(tmp_path / "uninterrupted")
    for each in (project, uninterrupted):
        raise_prices(each)
    published = project.published()

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    full = subprocess.run(command, preexec_fn=little_room, capture_output=True, text=True)
    assert full.returncode == 1
    assert "unharmed" in full.stderr
    assert "Traceback" not in full.stderr
    assert project.published() == published

    for step in ("device_savings", "catalogue"):
        with background(sys.executable, "-c", WITHOUT_DAGSTER, *command[1:], log=log):
            wait_for(lambda step=step: step in log.read_text().split())
        assert len(rows(project.warehouse, "from decisions")) > 1000
        assert sum(map(operator.eq, project.published(), published)) in (0, 3)

    assert project.run().status == uninterrupted.run().status == 0
    expected, got = table_hashes(uninterrupted.warehouse), table_hashes(project.warehouse)
    assert {name for name in expected if expected[name] != got[name]} <= {"refresh_history"}
    assert project.published()[2] == uninterrupted.published()[2]
    assert not list(project.warehouse.rglob("*.tmp*"))


def test_a_second_run_waits_for_the_first(project, tmp_path):
    log = tmp_path / "log"
    lock = Warehouse(project.warehouse).locked()
    lock.__enter__()
    with background(COMMAND, "run", *project.flags, log=log) as second:
        wait_for(lambda: "waiting for it to finish" in log.read_text())
        assert second.poll() is None
        lock.__exit__(None, None, None)
        assert second.wait(120) == 0


def test_ctrl_c_stops_the_workers_too_and_publishes_nothing(project, tmp_path):
    log, published = tmp_path / "log", project.published()
    command = [COMMAND, "run", *project.flags, "--workers", 2, "--set", "model.folds=3"]

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    def importing():
        return process.cpu_times().user > 0.3

    def a_worker_is_starting():
        with suppress(psutil.Error):
            return any("loky_posix" in str(each.cmdline()) for each in process.children())

    for moment in (importing, a_worker_is_starting):
        with background(*command, log=log, preexec_fn=as_in_a_terminal) as run:
            process = psutil.Process(run.pid)
            wait_for(moment)
            os.killpg(run.pid, signal.SIGINT)
            assert run.wait(120) == 130
        assert "Traceback" not in log.read_text()
        assert project.published() == published
