"""Dagster's jobs in this process: their settings, their checks and what they show."""

import dagster as dg
import pandas as pd
import pytest
import yaml
from dagster._config import process_config

from benchmarks.driving import rows
from fda_assets.assets.registry import all_assets
from fda_assets.config.settings import Settings
from fda_assets.definitions import defs
from fda_assets.orchestration.launchpad import SHOWN, Launchpad, changes
from fda_assets.warehouse.engine.preview import Preview
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.running import cli
from fda_assets_tests.webhook_server import Webhook


def launchpad(config):
    return {"resources": {"pipeline": {"config": config}}}


def execute(job, project, selection=None, **settings):
    own = {"source": str(project.source), "warehouse": str(project.warehouse), "workers": 1}
    config = launchpad(own | {"model": {"folds": 2}} | settings)
    with dg.DagsterInstance.ephemeral() as instance:
        return defs.resolve_job_def(job).execute_in_process(
            config,
            instance,
            raise_on_error=False,
            asset_selection=selection and list(map(dg.AssetKey, selection)),
        )


def materialized(result):
    return {event.asset_key.to_user_string() for event in result.get_asset_materialization_events()}


@pytest.mark.parametrize("job", ["materialize", "refresh"])
def test_the_launchpad_refuses_what_is_wrong_or_misplaced(job):
    job, old = defs.resolve_job_def(job), {"as_of": "2021-06-30", "policy": {"confidence": None}}
    dg.validate_run_config(job, launchpad(old))
    assert changes(old) == old
    for config in (
        launchpad({"workload": 0.4}),
        launchpad({"policy": {"method": "fast"}}),
        launchpad({"alerts": {"webhook_url": "https://example.org/secret"}}),
        {"ops": {"launch_what_changed": {"config": old}}},
    ):
        with pytest.raises(dg.DagsterInvalidConfigError):
            dg.validate_run_config(job, config)


def test_only_what_differs_from_the_values_shown_is_an_override():
    shown = {SHOWN: ['profile = "full"', "policy.workload = 0.5"]}
    sent = yaml.safe_load("{seed: 0, profile: full, policy: {workload: 0.6, weight: 0.8}}") | shown
    dg.validate_run_config(defs.resolve_job_def("materialize"), launchpad(sent))
    assert changes(sent) == {"policy": {"workload": 0.6}}


def test_the_launchpad_shows_the_files_scenarios_and_takes_another():
    own = {"Class I": {"recall_classes": [1], "workload": 0.5}, "plain": {}}
    schema = dg.Shape(Launchpad(Settings(scenarios=own, study={"recall_classes": [1, 2]})).schema())
    shown = process_config(schema, {}).value
    assert (shown["scenarios"], changes(shown)) == (own, {})
    more = {"design": {"recall_cause": "design", "model": "ridge"}}
    sent = process_config(schema, shown | {"scenarios": own | more}).value
    assert changes(sent) == {"scenarios": more}
    assert not process_config(schema, {"scenarios": {"odd": {"recall_class": 1}}}).success


def test_a_wrong_choice_is_refused_with_the_choices():
    with pytest.raises(dg.DagsterInvalidConfigError, match=r"policy\.model \(.*boosting, .*xgb"):
        dg.validate_run_config(
            defs.resolve_job_def("refresh"), launchpad({"policy": {"model": "xgb"}})
        )


def test_checks_run_alone_on_the_stored_tables_and_say_what_they_measured(project):
    # Under these targets the advice's check would fail; the tables were made under others.
    flags = ["--warehouse", project.warehouse, "--set", "policy.workload=0.01", "--json"]
    clean = cli("check", *flags)
    assert (clean.status, clean.json["simulated"]) == (0, True)
    found = {(c["asset"], c["check_name"]): c for c in clean.json["checks"]}
    assert len(found) == sum(len(each.checks) for each in all_assets().values())
    rate = rows(project.warehouse, "select avg(recalled::int) rate from features").rate[0]
    assert found["features", "plausible_recall_rate"]["measured"] == {"recall_rate": rate}

    store, published = Warehouse(project.warehouse), project.published()
    features = pd.read_parquet(store.table_path("features"))
    features.assign(recalled=True).to_parquet(store.table_path("features"))
    assert cli("check", "features", *flags).status == 0
    assert cli("check", "features", "--strict", *flags).status == 1
    pd.concat([features, features[:3]]).to_parquet(store.table_path("features"))
    (repeated,) = cli("check", "features.unique_key", *flags).json["checks"]
    assert (repeated["passed"], repeated["measured"]) == (False, {"repeated_keys": 3})
    store.table_path("splits").unlink()
    assert cli("check", "splits", *flags).status == 1
    assert "Did you mean features?" in cli("check", "featurs", *flags).err
    assert cli("check", "--warehouse", project.source).status == 2

    result = execute("check", project)
    failed = {
        each.asset_key.path[0] for each in result.get_asset_check_evaluations() if not each.passed
    }
    warned = {each["asset"] for each in clean.json["checks"] if not each["passed"]}
    assert failed == warned | {"features", "splits"}
    assert (result.success, materialized(result)) == (False, set())
    assert project.published() == published


def test_the_launchpad_accepts_a_loss_for_one_run(project, tmp_path, monkeypatch):
    def blocked(**settings):
        result = execute("materialize", project, ["price_files", "price_rows"], **settings)
        return not result.success

    first, second, *_ = project.source.glob("mup_dme*.csv")
    first.unlink()
    with Webhook() as hook:
        (config := tmp_path / "alerts.toml").write_text(f'alerts.webhook_url = "{hook.url}"')
        monkeypatch.setenv("FDA_ASSETS_CONFIG", str(config))
        assert blocked()
        assert "price_rows.nothing_lost" in hook.alerts[0]["detail"]
        assert not blocked(accept_loss=True)
        second.unlink()
        assert blocked()


def test_a_preview_shows_a_small_table_whole_and_says_when_it_does_not(finished_project):
    store = Warehouse(finished_project.warehouse)
    previews = {n: Preview.of(each, store) for n, each in all_assets().items() if each.columns}
    models, stored = previews["model_performance"], store.read("model_performance")
    assert [column.name for column in models.columns[:2]] == ["model", "test_auc"]
    assert [row["test_auc"] for row in models.rows] == stored.test_auc.round(4).tolist()
    assert models.figures["cox_ridge test_auc"] == stored.test_auc.iloc[-1]
    assert previews["what_changed"].extent.startswith("The whole table")
    assert previews["devices"].extent.startswith("The first 10 of 2,000 rows")


@pytest.mark.parametrize("text", ["monthly", "0 12 7 *", "61 * * * *", "0 0 30 2 *", ""])
def test_a_bad_cron_string_is_bad_input(text, tmp_path):
    result = cli("ui", "--set", f"schedule.refresh={text}", "--warehouse", tmp_path)
    assert (result.status, "five fields" in result.err) == (2, True)
