"""Dagster's own processes: the web UI in a browser, and the daemon against a loopback agency."""

import json
import os
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import dagster as dg

from benchmarks.driving import COMMAND, answers, background, free_port, rows, wait_for
from fda_assets.assets.registry import all_assets
from fda_assets.ingest.demo.folder import generate
from fda_assets_tests.agency_server import AgencyServer
from fda_assets_tests.running import cli, materializations
from fda_assets_tests.webhook_server import TOKEN, Webhook


def finished_runs(home, job):
    with dg.DagsterInstance.from_config(str(home)) as instance:
        return [run for run in instance.get_runs(dg.RunsFilter(job_name=job)) if run.is_finished]


def test_the_ui_shows_runs_takes_settings_and_runs_a_check_alone(finished_project, page, tmp_path):
    # Dagster takes brackets in its home's path for a pattern.
    project, user = finished_project.copied_to(tmp_path / "wh [1]"), tmp_path / "user"
    home, config, log = project.warehouse / "dagster", tmp_path / "ui.toml", tmp_path / "log"
    config.write_text("costs.submissions_per_year = 10")
    (tmp_path / "dagster.yaml").touch()
    environment = os.environ | {"HOME": str(user)}
    command = [*project.flags, "--config", config]
    (obstacle := project.warehouse / ".staged").touch()  # fails a step, for the UI to try again
    assert subprocess.run([COMMAND, "run", *command], env=environment).returncode == 1
    obstacle.unlink()
    run = finished_runs(home, "materialize")[0]
    assert run.tags["fda-assets/cause"].startswith("the setting costs.submissions_per_year")
    url = f"http://127.0.0.1:{(port := free_port())}"
    page.route(lambda address: not address.startswith(url), lambda route: route.abort())
    page.set_default_timeout(120_000)

    def edit(old, new):
        editor = "[...document.querySelectorAll('.CodeMirror')].pop().CodeMirror"
        wait_for(lambda: old in page.evaluate(f"{editor}.getValue()"), 60)
        page.evaluate(f"{editor}.setValue({editor}.getValue().replace({old!r}, {new!r}))")

    def finished(count):
        return wait_for(lambda: finished_runs(home, "__ASSET_JOB")[::-1][count - 1 :])[0]

    with background(
        COMMAND, "ui", *command, "--port", port, log=log, cwd=tmp_path, env=environment
    ) as ui:
        wait_for(lambda: answers(url))
        page.goto(f"{url}/overview")
        page.get_by_role("link", name="materialize").click()
        page.get_by_text("Latest run").wait_for()
        page.goto(f"{url}/runs/{run.run_id}")
        page.get_by_text("1 failed. Slowest").wait_for()
        page.get_by_role("button", name="Re-execute").locator("xpath=following::button[1]").click()
        page.get_by_text("From failure", exact=True).click()
        wait_for(lambda: finished_runs(home, "materialize")[0].parent_run_id)
        assert finished_runs(home, "materialize")[0].is_success
        assert len(project.published()[2]) == len(finished_project.published()[2]) + 1
        page.goto(f"{url}/assets/recall_files")
        page.get_by_text("Freshness policy").first.wait_for()

        before = len(materializations(project.warehouse))
        page.goto(f"{url}/assets/devices?view=checks")
        page.get_by_role("button", name="Execute all").click()
        assert finished(1).is_success
        page.reload()
        page.get_by_text("repeated_keys").first.wait_for()
        assert len(materializations(project.warehouse)) == before

        page.goto(f"{url}/asset-groups")
        page.get_by_role("button", name="Materialize all").click(modifiers=["Shift"])
        page.get_by_text("from_the_file").first.wait_for()
        edit("workload: 0.6", "workload: 40%")
        edit("model: boosting", "model: xgboost")
        page.get_by_text("got xgboost").wait_for()
        page.get_by_text("policy:workload").wait_for()
        edit("workload: 40%", "workload: 40")
        edit("model: xgboost", "model: boosting")
        page.get_by_text("No errors").wait_for()
        page.get_by_role("dialog").get_by_role("button", name="Materialize").click()
        page.get_by_text("Nothing was started. Settings: policy.workload").wait_for()
        page.get_by_role("button", name="OK", exact=True).click()
        edit("workload: 40", "workload: 0.6")
        edit("market_usd: 156000000000", "market_usd: 5")
        config.write_text("[costs]\nsubmissions_per_year = 20\nmarket_usd = 7.0")
        page.get_by_text("No errors").wait_for()
        page.get_by_role("dialog").get_by_role("button", name="Materialize").click()
        assert finished(2).is_success
        ui.terminate()
        assert ui.wait(120) == 0
    assert len(materializations(project.warehouse)) == before + len(all_assets())
    used = json.loads(max(project.warehouse.glob("history/*/refresh.json")).read_text())["settings"]
    assert (used["costs"]["market_usd"], used["costs"]["submissions_per_year"]) == (5, 20)
    assert "will not be used" not in log.read_text()
    assert not [*user.glob(".dagster"), *home.glob("logs"), *home.glob(".telemetry")]


def test_the_daemon_keeps_the_live_source_current(tmp_path):
    generate(tmp_path / "agency", devices=2000, layout="openfda", summaries=False)
    warehouse, config, home = tmp_path / "fda", tmp_path / "live.toml", tmp_path / "fda" / "dagster"
    with AgencyServer(tmp_path / "agency") as server, Webhook() as hook:
        server.export_date -= timedelta(days=100)
        server.publish_export()
        lines = ['source = "fda"', f"warehouse = {json.dumps(str(warehouse))}", "workers = 1"]
        lines += ["study.enabled = false", 'schedule.refresh = "* * * * *"']
        lines += ['schedule.crawl = "* * * * *"', f'alerts.webhook_url = "{hook.url}"']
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
        assert hook.kinds == ["source_stale"]
        hook.status = 503
        assert run("--seed", -1).status == 2
        hook.status, server.robots = 200, "Hit-rate: 0"
        server.fail("robots.txt", 500, times=None)

        home.mkdir()
        (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
        daemon = [
            Path(sys.executable).with_name("dagster-daemon"),
            "run",
            "-m",
            "fda_assets.definitions",
        ]
        environment = os.environ | {"DAGSTER_HOME": str(home), "FDA_ASSETS_CONFIG": str(config)}
        with background(*daemon, log=tmp_path / "log", env=environment, cwd=tmp_path):
            fired = wait_for(lambda: finished_runs(home, "refresh"))[-1]
            wait_for(lambda: "crawl_failed" in hook.kinds)
    # The second is the command's, which had waited for the webhook.
    assert hook.kinds == ["source_stale", "refresh_failed", "crawl_failed"]
    assert hook.alerts[2]["detail"].startswith("Cannot read robots.txt")
    stored = [path for path in warehouse.rglob("*") if path.is_file()]
    assert not [path for path in [*stored, tmp_path / "log"] if TOKEN.encode() in path.read_bytes()]
    assert fired.is_success
    assert fired.tags["dagster/schedule_name"] == "monthly_refresh"
    launched = set(materializations(warehouse, computed=True))
    assert {"recall_files", "prices", "report"} <= launched
    assert not launched & {"devices", "recall_events", "network_features", "network_model"}
    assert rows(warehouse, "from check_results where check_name = 'source_is_fresh'").passed[0]
