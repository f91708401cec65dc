"""The assets in someone else's Dagster."""

import re
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dagster as dg
import pytest

from benchmarks.driving import rows
from fda_assets import InputError, build_definitions
from fda_assets.orchestration import liveness
from fda_assets.orchestration.private import create_run
from fda_assets_tests.orchestration import toy

MANUAL = Path(__file__).parents[2] / "docs" / "dagster.md"


def settings_file(path, source, warehouse, more=""):
    path.write_text(f'source = "{source}"\nwarehouse = "{warehouse}"\n{more}')
    return path


@pytest.fixture
def guest(tmp_path, monkeypatch):
    """Definitions of the small graph, over a source of its own."""
    toy.stand_in(monkeypatch.setattr)

    def build(prefix, numbers="1 2"):
        (source := tmp_path / prefix).mkdir(exist_ok=True)
        (source / "numbers").write_text(numbers)
        file = settings_file(source / "settings.toml", source, tmp_path / f"{prefix}-warehouse")
        return build_definitions(file, key_prefix=prefix)

    return build


@pytest.mark.parametrize("prefix", [None, ["agency", "fda-510k"]])
def test_a_guest_takes_none_of_its_hosts_names_and_starts_no_schedule(prefix):
    @dg.op
    def report(): ...

    def work():
        report()

    jobs = [dg.job(name=name)(work) for name in ("refresh", "check", "materialize")]
    host = dg.Definitions(
        assets=[dg.asset(name="devices" if prefix else "ours")(lambda: 1)],
        jobs=jobs,
        schedules=[dg.ScheduleDefinition("monthly_refresh", job=jobs[0], cron_schedule="@daily")],
        resources={"pipeline": 1, "io_manager": dg.InMemoryIOManager()},
        executor=dg.multiprocess_executor,
    )
    ours = build_definitions(key_prefix=prefix)
    merged = dg.Definitions.merge(host, ours)
    assert ours.executor is None
    assert {each.default_status for each in ours.schedules} == {dg.DefaultScheduleStatus.STOPPED}
    assert merged.resolve_job_def("refresh").executor_def is dg.multiprocess_executor
    job = merged.resolve_job_def(f"{'agency_fda_510k' if prefix else 'fda_assets'}_materialize")
    assert job.executor_def is dg.in_process_executor
    assert job.asset_layer.executable_asset_keys == {
        spec.key for spec in ours.resolve_all_asset_specs()
    }
    assert dg.AssetKey([*(prefix or []), "watch_list"]) in job.asset_layer.executable_asset_keys


def test_a_bad_prefix_or_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="key_prefix='agency/fda'"):
        build_definitions(key_prefix="agency/fda")
    with pytest.raises(InputError, match="no settings file"):
        build_definitions(tmp_path / "absent.toml")


def test_two_sources_and_an_asset_of_the_host_share_one_run(guest):
    @dg.asset(ins={name: dg.AssetIn([name, "total"]) for name in "ab"})
    def both(a, b):
        return [a.n[0], b.n[0]]

    host = dg.Definitions(assets=[both], executor=dg.in_process_executor)
    merged = dg.Definitions.merge(guest("a"), guest("b", "4 5"), host)
    dg.Definitions.validate_loadable(merged)
    result = merged.resolve_implicit_global_asset_job_def().execute_in_process()
    assert result.output_for_node("both") == [3, 9]


def test_a_table_that_failed_its_check_or_was_altered_is_never_handed_over(guest, tmp_path):
    definitions = guest("a", "6 7")
    with pytest.raises(dg.Failure, match="total has not been computed"):
        definitions.load_asset_value(["a", "total"])
    with pytest.raises(dg.Failure, match="catalogue is no table: open the file"):
        definitions.load_asset_value(["a", "catalogue"])
    job = definitions.resolve_job_def("a_materialize")
    assert not job.execute_in_process(raise_on_error=False).success
    assert definitions.load_asset_value(["a", "numbers"]).n.tolist() == [6, 7]
    with pytest.raises(dg.Failure, match="total failed its check is_lucky: Thirteen"):
        definitions.load_asset_value(["a", "total"])
    tables = tmp_path / "a-warehouse" / "tables"
    (tables / "total.parquet").replace(tables / "numbers.parquet")
    with pytest.raises(dg.Failure, match="was altered"):
        definitions.load_asset_value(["a", "numbers"])


def test_dead_runs_are_cleared_in_any_location_and_the_hosts_are_left_alone(guest, monkeypatch):
    host = dg.Definitions(assets=[dg.asset(name="theirs")(lambda: 1)])
    merged = dg.Definitions.merge(guest("a"), guest("b"), host)
    everything = merged.resolve_implicit_global_asset_job_def()
    jobs = [
        merged.resolve_job_def("a_refresh"),
        everything.get_subset(asset_selection={dg.AssetKey(["a", "total"])}),
        merged.resolve_job_def("b_refresh"),
        everything,
    ]
    monkeypatch.setattr("fda_assets.orchestration.private.LOCATION", "agency")
    monkeypatch.setitem(liveness.GRACE, dg.DagsterRunStatus.STARTED, -1)
    with dg.instance_for_test() as instance:
        runs = [create_run(j, instance, None, status=dg.DagsterRunStatus.STARTED) for j in jobs]
        merged.resolve_sensor_def("a_clear_dead_runs")(dg.build_sensor_context(instance=instance))
        cleared = [instance.get_run_by_id(run.run_id).is_failure for run in runs]
    assert cleared == [True, True, False, False]


def test_the_manuals_asset_takes_the_watch_list_and_follows_each_refresh(project, monkeypatch):
    monkeypatch.chdir(project.root)
    more = "workers = 1\nmodel.folds = 2"
    settings_file(Path("fda-assets.toml"), project.source, project.warehouse, more)
    Path("example.py").write_text(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.S)[1])
    defs, theirs = runpy.run_path("example.py")["defs"], dg.AssetKey("devices_to_inspect")
    assert project.run().status == 0
    with dg.DagsterInstance.ephemeral() as instance:

        def tick(cursor=None):
            # It starts an event loop, and Playwright may be keeping one in the main thread.
            evaluate, only = dg.evaluate_automation_conditions, dg.AssetSelection.assets(theirs)
            with ThreadPoolExecutor(1) as thread:
                return thread.submit(evaluate, defs, instance, only, cursor=cursor).result()

        before = tick()
        (project.warehouse / "tables" / "watch_list.parquet").unlink()
        assert defs.resolve_job_def("fda_refresh").execute_in_process(instance=instance).success
        assert (before.total_requested, tick(before.cursor).total_requested) == (0, 1)
        job = defs.resolve_implicit_global_asset_job_def()
        result = job.execute_in_process(instance=instance, asset_selection=[theirs])
    published = rows(project.warehouse, "from watch_list").k_number.tolist()
    assert result.output_for_node("devices_to_inspect").k_number.tolist() == published[:20]
    assert defs.load_asset_value(["fda", "watch_list"]).k_number.tolist() == published
