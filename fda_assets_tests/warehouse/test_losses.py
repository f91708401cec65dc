"""A source that has lost something is not published unless the user accepts that loss."""

import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

from benchmarks.driving import rows
from fda_assets.config.settings import Settings
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.warehouse.engine.pipeline import failed_checks
from fda_assets.warehouse.history.losses import SOURCE_TABLES
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.running import cli
from fda_assets_tests.webhook_server import Webhook

RECALLS = next(table for table in SOURCE_TABLES if table.name == "recall_rows")
WHOLE = pd.DataFrame(
    {
        "date_initiated": pd.date_range("2010-01-01", periods=2000, freq="2D"),
        "k_numbers": "K1 K2",
        "root_cause": "Design",
        "recall_class": np.where(np.arange(2000) % 100, np.nan, 1),
        "problem": None,
    }
)
NEXT_YEAR = WHOLE[:500].assign(date_initiated=pd.Timestamp("2022-01-01"))


def census(table, files="changed"):
    tables = {"recall_rows": table, "recall_files": pd.DataFrame({"sha256": [files]})}
    return json.loads(json.dumps(RECALLS.census(tables.get)))


def problem(now, files="changed"):
    pair = census(WHOLE, "first"), census(now, files)
    return RECALLS.lost_rows(*pair).problem or RECALLS.lost_columns(*pair).problem


@pytest.mark.parametrize(
    ("now", "message"),
    [
        (WHOLE[::2], "lost 1,000 of its 2,000 recalled products"),
        (WHOLE[WHOLE.date_initiated < "2020-12"], "lost its newest recalled products"),
        (WHOLE[:0], "lost 2,000 of its 2,000"),
        (pd.concat([WHOLE[100:], NEXT_YEAR]), "lost 100 of its 2,000"),
        (WHOLE.assign(problem=["bad"] * 30 + [None] * 1970), "lost 30 of its 2,000"),
        (WHOLE.assign(root_cause=None), "root_cause (2,000 of 2,000 values)"),
        (WHOLE.assign(root_cause=WHOLE.root_cause[:1000]), "root_cause (1,000 of 2,000"),
        (WHOLE.assign(recall_class=np.nan), "recall_class (20 of 20"),
        (WHOLE.assign(k_numbers="K1"), "k_numbers (2,000 of 4,000"),
    ],
)
def test_a_loss_is_named(now, message):
    assert message in problem(now)


@pytest.mark.parametrize(
    "now",
    [
        WHOLE.sample(frac=1, random_state=0),
        pd.concat([WHOLE, NEXT_YEAR]),
        WHOLE[15:],
        WHOLE[:-3],
        WHOLE[WHOLE.recall_class.isna()],
        WHOLE.assign(recall_class=WHOLE.recall_class[300:]),
    ],
)
def test_growth_and_small_corrections_are_no_loss(now):
    assert problem(now) is None


def test_the_same_files_have_lost_nothing_however_an_upgrade_reads_them():
    assert problem(WHOLE[::2], files="first") is None


def test_summaries_are_counted_as_documents_whatever_is_read_from_them():
    table = next(each for each in SOURCE_TABLES if each.name == "summary_readings")
    read = pd.DataFrame({"file": np.arange(200) // 2, "cited_as": "K1"})
    whole, reread, halved = (table.census(lambda _, r=r: r) for r in (read, read[::2], read[:100]))
    assert table.lost_rows(whole, reread).problem is None
    assert "lost 50 of its 100 summaries" in table.lost_rows(whole, halved).problem


def edit_recalls(project, change):
    path = next(project.source.glob("device-recall*"))
    with zipfile.ZipFile(path) as archive:
        document = json.loads(archive.read(name := archive.namelist()[0]))
    document["results"] = change(document["results"])
    document["meta"]["results"]["total"] = len(document["results"])
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(name, json.dumps(document))


def failed(result):
    return [line.partition(":")[0] for line in result.json["failed_checks"]]


def test_lost_recalls_stop_every_try_until_they_are_back(project):
    path, published = next(project.source.glob("device-recall*")), project.published()
    whole = path.read_bytes()
    edit_recalls(project, lambda records: records[::2])
    with Webhook() as hook:
        for flags in ((), ("--as-of", "2021-06-30")):
            result = project.run(f"--set=alerts.webhook_url={hook.url}", *flags)
            assert (result.status, failed(result)) == (1, ["recall_rows.nothing_lost"])
    assert hook.kinds == ["refresh_failed"]
    assert "--accept-loss" in hook.alerts[0]["detail"]
    assert cli("check", "nothing_lost", "--warehouse", project.warehouse).status == 1
    assert project.published() == published

    path.write_bytes(whole)
    mended = project.run()
    assert (mended.status, "network_model" in mended.json["recomputed"]) == (0, False)

    (project.warehouse / "fda.duckdb").unlink()  # as after a restore, the history then knows
    edit_recalls(project, lambda records: [r | {"root_cause_description": ""} for r in records])
    assert "have lost root_cause" in project.run().json["failed_checks"][0]


def test_the_demo_can_lose_rows_but_not_by_being_generated_anew(demo_warehouse, tmp_path):
    warehouse = shutil.copytree(demo_warehouse, tmp_path / "demo")

    def lost():
        with open_pipeline(Settings(warehouse=warehouse)) as pipeline:
            pipeline.materialize("price_files")
            return bool(failed_checks(pipeline.materialize("price_rows")))

    assert not lost()
    (warehouse / "fda.duckdb").touch()
    next(warehouse.glob("source/mup_dme*")).unlink()
    assert lost()
    (warehouse / "source" / "SIMULATED.txt").touch()
    assert not lost()


def test_an_accepted_loss_stays_accepted_and_a_later_one_does_not(project, tmp_path):
    def run(*flags):
        return project.run("--set", "study.enabled=false", "--as-of", "2021-06-30", *flags)

    outrun = ["study_window.follow_up_within_data"]
    edit_recalls(project, lambda rs: [r for r in rs if r["event_date_initiated"] < "2019"])
    assert failed(run("--warehouse", tmp_path / "first")) == outrun
    assert not (tmp_path / "first" / "fda.duckdb").exists()

    accepted = run("--accept-loss")
    assert accepted.status == 0
    assert any("source_not_shrunk" in each for each in accepted.json["warnings"])
    assert rows(project.warehouse, "from recall_events").date_initiated.max().year < 2021
    for name in ("recall_rows", "study_window"):  # as an upgrade would renew them
        Warehouse(project.warehouse).note_path(name).unlink()
    again = run()
    assert (again.status, again.json["recomputed"][:2]) == (0, ["recall_rows", "study_window"])

    assert failed(run("--as-of", "2021-09-30")) == outrun
    edit_recalls(project, lambda records: records[::2])
    assert failed(run()) == ["recall_rows.nothing_lost"]
