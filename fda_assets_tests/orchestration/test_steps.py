"""The guarantees of a run, on a small graph."""

import shutil
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import dagster as dg
import pytest

from benchmarks.driving import background, rows, wait_for
from fda_assets.common.errors import InfeasibleError, InputError
from fda_assets.config.settings import Settings
from fda_assets.orchestration import liveness
from fda_assets.orchestration.deployment import Deployment
from fda_assets.orchestration.instance import QUIET
from fda_assets.orchestration.launching import SUMMARY
from fda_assets.orchestration.refresh import preview, refresh, without_dagster
from fda_assets.warehouse.engine.pipeline import Pipeline
from fda_assets.warehouse.store.files import hash_file
from fda_assets_tests.orchestration import toy
from fda_assets_tests.webhook_server import Webhook

ALL = set(toy.assets())
PUBLISHED = {"study_status", "catalogue"}


@dataclass
class World:
    source: Path
    warehouse: Path
    instance: dg.DagsterInstance

    def write(self, text, name="numbers"):
        (self.source / name).write_text(text)

    def own(self, **settings):
        return {"source": str(self.source), "warehouse": str(self.warehouse), **settings}

    def config(self, **settings):
        return {"resources": {"pipeline": {"config": self.own(**settings)}}}

    def refresh(self, **settings):
        return refresh(Settings(**self.own(**settings)))

    def execute(self, job, selection=None, **settings):
        return (
            toy.definitions()
            .resolve_job_def(job)
            .execute_in_process(
                self.config(**settings),
                self.instance,
                raise_on_error=False,
                asset_selection=selection and [dg.AssetKey(name) for name in selection],
            )
        )

    def runs(self):
        return self.instance.get_runs(dg.RunsFilter(job_name="materialize"), ascending=True)

    def steps(self, run):
        stats = self.instance.get_run_step_stats(run.run_id)
        return {each.step_key: each.status.value for each in stats if each.status}

    def published(self, table):
        return rows(self.warehouse, f"from {table}").iloc[0]


@contextmanager
def opened(root):
    with pytest.MonkeyPatch.context() as patch:
        toy.stand_in(patch.setattr)
        (home := root / "warehouse" / "dagster").mkdir(parents=True, exist_ok=True)
        with dg.DagsterInstance.local_temp(str(home), QUIET) as instance:
            yield World(root / "source", home.parent, instance)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    with opened(root := tmp_path_factory.mktemp("toy")) as world:
        world.source.mkdir()
        world.write("1 2")
        assert set(world.refresh().recomputed) == ALL
    return root


@pytest.fixture
def world(first_run, tmp_path):
    with opened(shutil.copytree(first_run, tmp_path / "toy")) as world:
        yield world


def test_each_asset_is_a_step_with_its_log_and_the_run_is_summed_up(world, first_run):
    (run,) = world.runs()
    assert world.steps(run) == dict.fromkeys(ALL, "SUCCESS")
    lines = [e.user_message for e in world.instance.all_logs(run.run_id) if e.step_key == "total"]
    assert "Adding up" in lines
    assert any(line.endswith("since it has not been computed yet") for line in lines)
    assert run.tags[SUMMARY].startswith("7 computed, 0 reused. Slowest: ")
    last = world.instance.get_latest_materialization_event(dg.AssetKey("catalogue"))
    assert last.asset_materialization.metadata["path"].path == str(
        first_run / "warehouse/fda.duckdb"
    )


def test_a_refresh_launches_what_follows_a_change_and_else_nothing(world):
    assert world.refresh().recomputed == []
    assert world.execute("refresh").success
    assert len(world.runs()) == 1

    assert world.execute("refresh", policy={"workload": 0.5}).success
    assert set(world.steps(world.runs()[1])) == {"fitted", *PUBLISHED}

    world.write("2 1")
    assert world.refresh(policy={"workload": 0.5}).recomputed[:2] == ["number_files", "numbers"]
    assert set(world.steps(world.runs()[2])) == {"number_files", "numbers", *PUBLISHED}


def test_bad_input_changes_no_file(world):
    def contents():
        return {p: hash_file(p) for p in world.warehouse.rglob("*") if p.is_file()}

    before = contents()
    world.write("1 two")
    with pytest.raises(InputError, match="holds a word"):
        world.refresh()
    assert contents() == before


def test_a_blocking_check_blocks(world):
    world.write("6 7")
    for _ in range(2):
        outcome = world.refresh()
        assert outcome.failed_checks == ["total.is_lucky: Thirteen"]
        steps = world.steps(world.runs()[-1])
        assert (steps["total"], "catalogue" in steps) == ("FAILURE", False)
    assert world.published("total").n == 3


@pytest.mark.parametrize("way", ["command", "refresh", "materialize"])
def test_a_failed_study_still_publishes_the_advice(world, way):
    world.write("1 2 3")
    if way == "command":
        assert isinstance(world.refresh(policy={"workload": 0.0}).error, InfeasibleError)
    else:
        assert not world.execute(way, policy={"workload": 0.0}).success
    failed, published = world.runs()[1:]
    assert world.steps(failed)["fitted"] == "FAILURE"
    assert world.steps(published) == dict.fromkeys(PUBLISHED, "SUCCESS")
    assert (world.published("total").n, world.published("fitted").n) == (6, 2)
    status = world.published("study_status")
    assert (status.fresh, status.data_date.day, status.problem) == (False, 2, "Too little work")
    assert world.refresh().error is None
    assert world.published("study_status").fresh


def test_scenarios_that_came_or_went_since_the_definitions_were_loaded(
    world, tmp_path, monkeypatch
):
    (config := tmp_path / "scenarios.toml").write_text("[scenarios.old]")
    monkeypatch.setenv("FDA_ASSETS_CONFIG", str(config))
    job = toy.definitions().resolve_job_def("materialize")
    config.write_text("")
    for names in (["old", "new"], ["new"]):
        run_config = world.config(scenarios={name: {} for name in names})
        assert job.execute_in_process(run_config, world.instance).success
        assert world.published("compared").names == " ".join(names)
        assert world.published("study_status").fresh
    outcome = refresh(Settings(**world.own(scenarios={"new": {}, "third": {}})), without_dagster)
    assert outcome.recomputed[:2] == ["third", "compared"]


def test_the_study_can_be_switched_off_for_one_run(world):
    assert world.execute("materialize", study={"enabled": False}).success
    assert "fitted" not in set(rows(world.warehouse, "show tables").name)


@pytest.mark.parametrize("fault", [OSError("No space left"), KeyboardInterrupt()])
def test_a_full_disk_or_ctrl_c_in_the_last_step_publishes_nothing(world, monkeypatch, fault):
    def fail(*_, **__):
        raise fault

    world.write("1 2 3")
    with monkeypatch.context() as patch, pytest.raises(type(fault)):
        patch.setattr(toy.outputs, "write_catalogue", fail)
        world.refresh()
    assert world.published("total").n == 3
    assert world.refresh().recomputed == ["catalogue"]
    assert world.published("total").n == 6


def test_a_selection_cannot_mix_old_and_new_and_publishes_only_if_asked(world):
    world.write("1 2 3")
    assert world.execute("materialize", ["number_files"]).success
    (failure,) = world.execute("materialize", ["total", "catalogue"]).get_step_failure_events()
    assert "would mix old and new results" in failure.step_failure_data.error.message
    assert not world.execute("materialize", ALL - PUBLISHED, policy={"workload": 0.0}).success
    assert world.published("total").n == 3


def test_a_run_of_the_command_is_executed_again_from_its_failure(world):
    world.write("1 2 3")
    world.write("bug", "total.fault")
    with pytest.raises(ZeroDivisionError):
        world.refresh()
    assert world.published("total").n == 3
    failed = world.runs()[-1]
    options = dg.ReexecutionOptions.from_failure(failed.run_id, world.instance)
    with dg.execute_job(
        dg.reconstructable(toy.job),
        world.instance,
        reexecution_options=options,
        asset_selection=list(failed.asset_selection),
    ) as result:
        assert world.steps(result.dagster_run) == dict.fromkeys(["total", "catalogue"], "SUCCESS")
    assert world.published("total").n == 6


def test_steps_in_processes_of_their_own_share_only_the_warehouse(world):
    world.write("1 2 3")
    job, config = dg.reconstructable(toy.job_of_processes), world.config(policy={"workload": 0.0})
    with dg.execute_job(job, world.instance, config) as result:
        starts = [event for event in result.all_events if event.is_step_start]
    assert len({event.pid for event in starts}) == len(starts) == 5
    assert world.published("total").n == 6
    assert world.published("study_status").problem == "Too little work"


@pytest.mark.parametrize(
    ("setting", "cause"),
    [({"policy": {"workload": 40.0}}, "policy.workload = 40"), ({"source": "lost"}, "no folder")],
)
def test_a_refused_setting_starts_no_run(world, setting, cause):
    for job in ("materialize", "refresh"):
        with pytest.raises(dg.DagsterError, match=f"Nothing was started.*{cause}"):
            world.execute(job, **setting)
    assert world.instance.get_runs_count() == 1


def test_a_scheduled_refresh_whose_source_is_gone_starts_and_so_can_alert(
    world, tmp_path, monkeypatch
):
    (config := tmp_path / "lost.toml").write_text(f'source = "{tmp_path / "lost"}"')
    monkeypatch.setenv("FDA_ASSETS_CONFIG", str(config))
    job = toy.definitions().resolve_job_def("refresh")
    (failure,) = job.execute_in_process(raise_on_error=False).get_step_failure_events()
    assert "no folder" in failure.step_failure_data.error.message


@pytest.mark.parametrize(
    ("way", "terminated", "during"),
    [
        ("command", "materialize", "total"),
        ("command", "materialize", "catalogue"),
        ("refresh", "materialize", "total"),
        ("refresh", "refresh", "total"),
    ],
)
def test_terminate_stops_at_the_next_step_and_publishes_nothing(
    world, monkeypatch, way, terminated, during
):
    renew, reached = Pipeline._renew, []

    def pressing_terminate(pipeline, asset):
        reached.append(asset.name)
        if asset.name == during:
            (run,) = world.instance.get_runs(dg.RunsFilter(job_name=terminated), limit=1)
            world.instance.run_launcher.terminate(run.run_id)
        return renew(pipeline, asset)

    world.write("1 2 3")
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "_renew", pressing_terminate)
        if way == "command":
            with pytest.raises(KeyboardInterrupt):
                world.refresh()
        else:
            world.execute("refresh")
    assert reached[-1] == during
    assert {run.status.value for run in world.instance.get_runs()[:-1]} == {"CANCELED"}
    assert world.published("total").n == 3
    assert refresh(Settings(**world.own()), without_dagster).error is None
    assert world.published("total").n == 6


def test_a_refresh_links_to_its_steps_at_once_and_its_page_follows_them(world, monkeypatch):
    shown, suffer = [], toy.suffer

    def looking(places, name):
        if name == "total":
            (run,) = world.instance.get_runs(dg.RunsFilter(job_name="refresh"))
            world.instance.watch_event_logs(run.run_id, None, lambda e, _: shown.append(e))
        if (
            name == "fitted"
        ):  # as the UI's live page does, this waits for a change to the log's file
            wait_for(lambda: any(e.message == "Step 5 of 7: fitted" for e in shown), 20)
        suffer(places, name)

    monkeypatch.setattr(toy, "suffer", looking)
    world.write("1 2 3")
    assert world.execute("refresh").success
    link = next(e.dagster_event for e in shown if e.message.startswith("Launching 7 steps"))
    assert link.engine_event_data.metadata["steps"].run_id == world.runs()[-1].run_id


def test_a_killed_run_is_failed_with_an_alert_and_the_next_resumes(world, tmp_path, monkeypatch):
    world.write("1 2 3")
    world.write("hang", "total.fault")
    script = f"""if True:
        from fda_assets_tests.orchestration import toy
        from fda_assets.orchestration.refresh import refresh
        toy.stand_in()
        refresh(toy.Settings(**{world.own()}))"""
    with Webhook() as hook:
        (config := tmp_path / "alerts.toml").write_text(f'alerts.webhook_url = "{hook.url}"')
        monkeypatch.setenv("FDA_ASSETS_CONFIG", str(config))
        with background(
            sys.executable, "-c", script, log=tmp_path / "log", cwd=Path(__file__).parents[2]
        ):
            wait_for(lambda: not (world.source / "total.fault").read_text())
            assert liveness.fail_dead_runs(Deployment(), world.instance, Settings()) == 0
        assert world.runs()[1].status == dg.DagsterRunStatus.STARTED
        resumed = world.refresh()
    assert world.runs()[1].is_failure
    assert [(a["kind"], a["detail"]) for a in hook.alerts] == [("refresh_failed", liveness.CUT_OFF)]
    assert ("total" in resumed.recomputed, "numbers" in resumed.recomputed) == (True, False)
    assert world.published("total").n == 6


def test_the_sensor_frees_the_queue_of_a_silent_run_that_holds_no_lock(world, monkeypatch):
    definitions, started = toy.definitions(), dg.DagsterRunStatus.STARTED
    job, sensor = definitions.resolve_job_def("refresh"), "clear_dead_runs"
    dead, slow = (
        world.instance.create_run_for_job(job, run_config=world.config(), status=started)
        for _ in range(2)
    )

    def tick():
        definitions.resolve_sensor_def(sensor)(dg.build_sensor_context(instance=world.instance))
        return [world.instance.get_run_by_id(run.run_id).is_failure for run in (dead, slow)]

    assert tick() == [False, False]
    later = time.time() + 60
    monkeypatch.setattr(liveness.time, "time", lambda: later)
    with liveness.alive(world.instance, slow.run_id):
        assert tick() == [True, False]


def test_a_plan_names_an_input_that_came_or_went(world):
    (world.warehouse / "tables" / "fitted.parquet").unlink()
    reasons = preview(Settings(**world.own())).reasons
    assert reasons["study_status"] in {f"its input {n} changed" for n in ("fitted", "study_window")}
