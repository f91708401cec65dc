"""Dagster's own processes: the web UI in a browser, and the daemon against a loopback agency."""

import json
import os
import sys
from datetime import timedelta
from pathlib import Path

import dagster as dg

from fda_assets.assets.registry import all_assets
from fda_assets.ingest.demo.folder import generate
from fda_assets_tests import running
from fda_assets_tests.agency_server import AgencyServer
from fda_assets_tests.running import answers, background, cli, materializations, rows, wait_for


def finished_runs(home, job):
    with dg.DagsterInstance.from_config(str(home)) as instance:
        return [run for run in instance.get_runs(dg.RunsFilter(job_name=job)) if run.is_finished]


def test_the_ui_lists_command_line_runs_and_materializes_everything(project, page, tmp_path):
    port, before = running.free_port(), len(materializations(project.warehouse))
    url, (run, *_) = (
        f"http://127.0.0.1:{port}",
        finished_runs(project.warehouse / "dagster", "materialize"),
    )
    page.route(lambda address: not address.startswith(url), lambda route: route.abort())
    page.set_default_timeout(120_000)
    published = project.published()
    with background(
        running.COMMAND, "ui", *project.flags, "--port", port, log=tmp_path / "log", cwd=tmp_path
    ):
        wait_for(lambda: answers(url))
        page.goto(f"{url}/runs")
        page.get_by_text(run.run_id[:8]).first.wait_for()
        page.goto(f"{url}/asset-groups")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_text("Launched run").wait_for()
        (launched,) = wait_for(lambda: finished_runs(project.warehouse / "dagster", "__ASSET_JOB"))
    assert launched.is_success
    assert len(materializations(project.warehouse)) == before + len(all_assets())
    assert project.published() == published  # every step was current, and was reused


def test_the_daemon_keeps_the_live_source_current(tmp_path):
    generate(tmp_path / "agency", devices=2000, layout="openfda", summaries=False)
    warehouse, config, home = tmp_path / "fda", tmp_path / "live.toml", tmp_path / "fda" / "dagster"
    with AgencyServer(tmp_path / "agency") as server:
        server.export_date -= timedelta(days=100)
        server.publish_export()
        lines = ['source = "fda"', f"warehouse = {json.dumps(str(warehouse))}", "workers = 1"]
        lines += ["model.folds = 2", 'schedule.refresh = "* * * * *"']
        lines += [f"live.{name} = {json.dumps(value)}" for name, value in server.live.items()]
        config.write_text("\n".join(lines))

        def run(*flags):
            return cli("run", "--config", config, "--json", *flags)

        server.fail("device-recall", "cut")
        first = run()
        assert first.status == 0, first.err
        assert any("source_is_fresh" in warning for warning in first.json["warnings"])
        assert rows(warehouse, "from recall_files").url[0].startswith(server.url)
        assert run().json["recomputed"] == []
        server.fail("data.json", 500, times=None)
        without_cms = run()
        assert without_cms.status == 0
        assert any("prices_refreshed" in warning for warning in without_cms.json["warnings"])
        server.heal()

        server.export_date += timedelta(days=100)
        server.publish_export()
        server.publish_prices()
        assert "a download is due" in run("--dry-run").json["reasons"]["recall_files"]
        server.fail("device-recall", "html", times=None)
        assert run().status == 1
        assert len(rows(warehouse, "from refresh_history")) == 1
        server.heal()

        before = len(materializations(warehouse))
        daemon = [
            Path(sys.executable).with_name("dagster-daemon"),
            "run",
            "-m",
            "fda_assets.definitions",
        ]
        environment = os.environ | {"DAGSTER_HOME": str(home), "FDA_ASSETS_CONFIG": str(config)}
        with background(*daemon, log=tmp_path / "log", env=environment, cwd=tmp_path):
            fired = wait_for(lambda: finished_runs(home, "refresh"))[-1]
    assert fired.is_success
    assert fired.tags["dagster/schedule_name"] == "monthly_refresh"
    launched = set(materializations(warehouse)[before:])
    assert {"recall_files", "cost_savings", "report"} <= launched
    assert not launched & {"devices", "recall_events", "features", "boosting_tuning", "decisions"}
    assert rows(warehouse, "from check_results where check_name = 'source_is_fresh'").passed[0]
