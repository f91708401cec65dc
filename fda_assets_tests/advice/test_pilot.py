"""Releases, the ledger and live performance."""

import resource
import sqlite3
import subprocess
from contextlib import closing

import openpyxl
import pandas as pd
import pytest

from benchmarks.driving import rows
from fda_assets import Scorer
from fda_assets.advice.pilot import live
from fda_assets.advice.pilot.ledger import Ledger
from fda_assets.advice.storage.releases import Releases
from fda_assets.warehouse.store.files import hash_file, write_json
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests import running
from fda_assets_tests.forward_world import (
    SETTINGS,
    build,
    days,
    fitted,
    own_submissions,
    store,
    world,
)
from fda_assets_tests.real_data import DATA, needs_real_data
from fda_assets_tests.running import cli

ONE = ["--product-code", "AAA", "--predicate", "K101900", "--date", "2022-01-15"]


@pytest.fixture
def warehouse(tmp_path):
    return store(tmp_path)


@pytest.fixture
def do(warehouse):
    return lambda *arguments: cli(*arguments, "--warehouse", warehouse, "--json")


def batch(folder, count=12, name="new.csv", first=0):
    cited = own_submissions(world()["devices"].k_number[-300:]).dropna(subset="predicates")
    table = cited.sample(count, replace=True, random_state=0).assign(
        k_number=[f"K{220000 + first + i}" for i in range(count)],
        date_received="2022-01-15",
        predicates=lambda rows: rows.predicates.map(" ".join),
    )
    table[["k_number", "date_received", "product_code", "predicates", "applicant"]].to_csv(
        folder / name, index=False
    )
    return folder / name


def refit(warehouse):
    """Another candidate, and a recall that is newer than the pinned follow-up."""
    settings = SETTINGS.model_copy(
        update={"policy": SETTINGS.policy.model_copy(update={"workload": 0.3})}
    )
    tables = fitted() | {
        "network_model": fitted()["network_model"].assign(weight=lambda r: r.weight * 0.9)
    }
    fresh = {"k_number": "K101900", "event_id": "new", "recall_class": 1, "class_assumed": False}
    fresh |= {
        "date_initiated": pd.Timestamp("2022-03-01"),
        "date_posted": pd.Timestamp("2022-03-02"),
    }
    for name in ("recall_events", "recall_products"):
        tables[name] = pd.concat([tables[name], pd.DataFrame([fresh])], ignore_index=True)
    store(
        warehouse,
        **build(
            tables, "record_coverage", "network_thresholds", "network_references", settings=settings
        ),
    )


def test_a_release_keeps_its_model_and_sees_the_newest_record(do, warehouse):
    (before,) = do("score", *ONE).json
    approved = do("release", "approve", "Pilot 1", "--by", "Lead", "--note", "why").json
    assert (approved["low"], approved["high"]) == (before["low"], before["high"])
    assert (approved["approved_by"], approved["data_date"]) == ("Lead", "2021-12-31")
    assert approved["targets"]["max_workload"] == 0.6
    assert approved["input_hashes"] and approved["package_version"]
    assert do("score", *ONE).json == [before | {"release": "Pilot 1"}]

    refit(warehouse)
    assert do("score", *ONE).json[0]["risk"] == before["risk"]
    (later,) = do("score", *ONE[:-1], "2022-05-01").json
    assert (later["low"], later["data_date"]) == (before["low"], "2022-03-31")
    assert "Class I" in " ".join(later["flags"]) and later["risk"] > before["risk"]
    (moved,) = do("score", *ONE, "--release", "candidate").json
    assert moved["release"] == "candidate" and moved["high"] != before["high"]

    compared = do("release", "compare", "Pilot 1", "candidate").json
    last_year = own_submissions(fitted()["network_features"].k_number).tail(compared["submissions"])
    a, b = (Scorer(warehouse, release=name).score_table(last_year) for name in (None, "candidate"))
    differing = {x["k_number"] for x, y in zip(a, b, strict=True) if x["decision"] != y["decision"]}
    assert {row["k_number"] for row in compared["changed"]} == differing != set()
    assert (
        "get other advice"
        in cli("release", "compare", "Pilot 1", "candidate", "--warehouse", warehouse).out
    )

    do("release", "approve", "Pilot 2")
    for name in ("candidate", "Pilot 1"):
        assert (
            do("release", "use", name).json["name"] == do("score", *ONE).json[0]["release"] == name
        )
    assert [each["in_force"] for each in do("release", "list").json] == [True, False]
    assert [each["name"] for each in do("release", "log").json] == [
        "Pilot 1",
        "Pilot 2",
        "candidate",
        "Pilot 1",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["release", "approve", "ONE"], "already is a release"),
        (["release", "approve", "Candidate"], "other than candidate"),
        (["release", "approve", "two", "--by", " "], "who approves"),
        (["release", "use", "three"], "Choose from candidate, one"),
        (["score", *ONE, "--release", "three"], "no release three"),
        (["ledger", "show", "7"], "no answer 7"),
        (["ledger", "replay", "x"], "no answer x"),
        (["triage", "absent.csv"], "absent.csv"),
        (["triage", "absent.csv", "--out", "queue.pdf"], ".xlsx or .csv"),
    ],
)
def test_bad_usage_exits_2(do, arguments, message):
    do("release", "approve", "one")
    result = do(*arguments)
    assert (result.status, message in result.err) == (2, True)
    assert len(do("release", "log").json) == 1


def test_a_candidate_that_failed_a_check_or_has_no_thresholds_is_not_approved(do, warehouse):
    check = {"name": "advice_better_than_chance", "blocking": True, "problem": "chance"}
    write_json(note := Warehouse(warehouse).note_path("network_held_out"), {"checks": [check]})
    assert "cannot be approved" in (result := do("release", "approve", "one")).err
    note.unlink()
    store(warehouse, network_thresholds=fitted()["network_thresholds"].assign(feasible=False))
    assert (result.status, do("release", "approve", "one").status) == (1, 3)
    assert do("release", "list").json == []


def test_triage_ranks_records_once_and_replays_after_a_refresh(do, warehouse):
    file, sheet = batch(warehouse), warehouse / "queue.xlsx"
    file.write_text(file.read_text() + '"=1+1",,AAA,K101900,\n"{=1}",2022-01-01,QQQ,K101900,\n')
    files = set(warehouse.iterdir())
    scored = {each["row"]: each for each in do("score", file).json}
    assert set(warehouse.iterdir()) == files
    *queue, unscored = first = do("triage", file, "--capacity", 3, "--out", sheet).json
    assert all(each.items() >= scored[each["row"]].items() for each in first)
    assert [each["risk"] for each in queue] == sorted(
        (each["risk"] for each in queue), reverse=True
    )
    assert [each["rank"] for each in first] == [*range(1, 14), None]
    assert [each["review_first"] for each in queue] == [True] * 3 + [False] * 10
    assert unscored["id"] is None
    cells = [cell for row in openpyxl.load_workbook(sheet).active for cell in row]
    assert {"=1+1", "{=1}", "Simulated data"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}
    assert do("triage", file, "--capacity", 3).json == first

    number = queue[0]["id"]
    for decision in ("defer", "accept"):
        shown = do(
            "ledger", "decide", number, "--decision", decision, "--by", "R", "--reason", "so"
        ).json
    assert [each["decision"] for each in shown["reviews"]] == ["defer", "accept"]
    assert (shown["decision"], shown["release"]) == (queue[0]["decision"], "candidate")
    assert shown["inputs"]["n_predicates"] == len(shown["submission"]["predicates"])
    assert "accept by R: so" in cli("ledger", "show", number, "--warehouse", warehouse).out

    refit(warehouse)
    do("release", "approve", "one")
    do("triage", file)
    assert [each["release"] for each in do("ledger", "list").json] == ["candidate"] * 13 + [
        "one"
    ] * 13
    assert do("ledger", "replay").json == {"replayed": 26, "different": 0, "different_ids": []}
    with closing(sqlite3.connect(warehouse / "ledger.sqlite", isolation_level=None)) as client:
        for statement in ("update answers set risk = 0.5", "delete from reviews"):
            with pytest.raises(sqlite3.IntegrityError, match="only ever added"):
                client.execute(statement)
        client.executescript(
            "drop trigger answers_update; update answers set risk = risk + 1e-11 where id = 2"
        )
    assert (do("ledger", "replay").status, do("ledger", "replay", 1, 3).status) == (1, 0)


@pytest.mark.parametrize(
    "harm",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(b"junk" * 2000),
        lambda path: path.write_bytes(path.read_bytes()[:9000]),
        lambda path: path.write_bytes(path.read_bytes().replace(b'"weight":0.0', b'"weight":0.1')),
    ],
)
def test_damage_is_named_and_never_passes_for_no_release(do, warehouse, harm):
    do("release", "approve", "one")
    do("triage", batch(warehouse, 2))
    for name, command in (("ledger", ["ledger", "replay"]), ("releases", ["score", *ONE])):
        harm(warehouse / f"{name}.sqlite")
        result = do(*command)
        assert (result.status, result.out) == (1, "")
        assert f"{name}.sqlite is" in result.err and "backup" in result.err


@pytest.mark.long
def test_the_ledger_outlasts_a_full_disk_a_kill_and_two_writers_during_a_run(do, warehouse):
    def command(name):
        return [running.COMMAND, "triage", warehouse / name, "--warehouse", warehouse]

    do("triage", batch(warehouse, 5))
    batch(warehouse, 400, "a.csv", 100), batch(warehouse, 400, "b.csv", 300)
    before, limit = hash_file(ledger := warehouse / "ledger.sqlite"), ledger.stat().st_size + 9000
    full = subprocess.run(
        command("a.csv"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert (full.returncode, "unharmed" in full.stderr) == (1, True)
    assert (len(do("ledger", "list").json), hash_file(ledger)) == (5, before)

    with closing(sqlite3.connect(ledger, isolation_level=None)) as reader:
        reader.executescript(
            "begin; select count(*) from answers"
        )  # holds the writer at its commit
        with running.background(*command("a.csv"), log=warehouse / "log"):
            running.wait_for((warehouse / "ledger.sqlite-journal").exists)
    assert len(do("ledger", "list").json) == 5

    with Warehouse(warehouse).locked():
        writers = [
            subprocess.Popen(command(name), stdout=subprocess.DEVNULL)
            for name in ("a.csv", "b.csv")
        ]
        assert [each.wait() for each in writers] == [0, 0]
    listed = do("ledger", "list").json
    assert len({each["k_number"] for each in listed}) == 605
    assert do("ledger", "replay").json["replayed"] == len(listed)


def test_a_setting_that_a_command_cannot_honour_warns(do):
    assert "Give it to `fda-assets run`" in do("score", *ONE, "--set", "policy.workload=0.2").err
    assert not do("score", *ONE, "--set", "input.decimal=comma").err


def test_live_performance_counts_each_device_at_its_age(do, warehouse):
    do("release", "approve", "idle")
    do("release", "approve", "one")
    answers = do("triage", batch(warehouse, 150)).json
    code = world()["devices"].set_index("k_number").product_code["K101900"]
    own = warehouse / "cleared.csv"
    own.write_text(f"k_number,product_code,predicates\nK101900,{code},K100001\n")
    do("triage", own)
    refit(warehouse)
    do("triage", warehouse / "new.csv")
    rejected = [each for each in answers if each["decision"] == "reject"]
    for each in rejected:
        Ledger(warehouse).decide(each["id"], "accept", "R", "so")
    received = pd.Timestamp("2022-01-15")
    cleared = pd.DataFrame(
        {"k_number": [each["k_number"] for each in answers[:100]], "date_received": received}
    )
    devices = pd.concat([world()["devices"], cleared], ignore_index=True)
    recalls = cleared.head(80).assign(date_initiated=received + days([100] * 79 + [1200]))

    def after(age):
        pilot, targets = (
            (Releases(warehouse), Ledger(warehouse)),
            fitted()["network_thresholds"].iloc[0],
        )
        return live.performance(*pilot, devices, recalls, received + days(age), targets)

    (idle, mature), (_, young) = after(1300).itertuples(), after(91).itertuples()
    assert (idle.devices, idle.recalls_expected, idle.recalls_observed) == (0, 0, 0)
    assert (mature.submissions, mature.in_hindsight, mature.devices) == (151, 1, 100)
    assert (mature.recalls_observed, young.recalls_observed) == (79, 0)
    assert mature.recalls_expected == pytest.approx(sum(each["risk"] for each in answers[:100]))
    assert 0 < young.recalls_expected < mature.recalls_expected / 5
    assert (mature.reviewed, mature.overridden) == (len(rejected), 1)
    table = after(1300)
    assert "79 recalls" in live.recalls_off(table) and "overridden" in live.often_overridden(table)
    assert "deferred" in live.targets_off(table.assign(max_workload=0.1))
    assert "shifted" in live.drifted(table.assign(drift=0.3))
    quiet = table.assign(in_force=[True, False])
    assert not any(
        check(quiet)
        for check in (live.recalls_off, live.targets_off, live.often_overridden, live.drifted)
    )


@needs_real_data
@pytest.mark.long
def test_a_pilot_from_2015_turns_out_as_the_forward_test_says(snapshot_warehouse, tmp_path):
    place = ["--source", DATA / "snapshot", "--warehouse", tmp_path / "pilot", "--json"]
    run = ["run", *place, "--set", "study.enabled=false", "--set", "backtest.cutoffs=[2030]"]
    assert cli(*run, "--as-of", "2015-12-31").status == 0
    assert cli("release", "approve", "2016", *place).status == 0
    assert cli(*run).status == 0
    later = """select k_number, date_received, product_code, string_agg(predicate, ' ') predicates
        from backtest_predictions natural join devices natural join predicate_links
        where model = 'network' and year(cutoff) = 2016 group by all"""
    rows(snapshot_warehouse, later).to_csv(tmp_path / "later.csv", index=False)
    assert cli("triage", tmp_path / "later.csv", *place).status == 0
    assert cli(*run).status == 0
    pilot = rows(tmp_path / "pilot", "from live_performance").iloc[0]
    test = rows(snapshot_warehouse, "from backtest_performance where model = 'network'").iloc[-1]
    assert (pilot.devices, pilot.recalls_observed) == (test.devices, test.observed_recalls)
    assert pilot.recalls_expected == pytest.approx(test.predicted_recalls, rel=0.02)
    for share in ("workload", "reject_unsafe", "accept_safe"):
        assert pilot[share] == pytest.approx(test[share], abs=0.02)
    assert set(rows(tmp_path / "pilot", "from watch_list").release) == {"2016"}


def test_a_submission_is_one_however_its_number_is_spelt(do, warehouse):
    (folder := warehouse / "in").mkdir()
    for path, number in ((folder / "a.csv", "k 229005"), (warehouse / "b.csv", "K229005")):
        path.write_text(f"k_number,product_code,predicates\n{number},AAA,K101900\n")
    (first,), (second,) = do("triage", folder).json, do("triage", warehouse / "b.csv").json
    assert first["id"] == second["id"] and "file" not in second
    assert len(do("ledger", "list", "--number", "k229005").json) == 1
    absent = cli("ledger", "list", "--number", "K229006", "--warehouse", warehouse)
    assert "No answer is recorded for K229006" in absent.out
    assert "among the submissions" in do("triage", folder, "--out", folder / "queue.csv").err


def test_another_devices_number_and_a_release_from_the_future_are_named(do, warehouse):
    old = world()["devices"].query("product_code == 'FFF'").k_number.iloc[20]
    (warehouse / "a.csv").write_text(
        f"k_number,date,product_code,predicates\n{old},2022-01-15,AAA,K100001\n"
    )
    assert "check the number" in do("triage", warehouse / "a.csv").json[0]["error"]
    assert "check the number" in do("score", warehouse / "a.csv").json[0]["flags"][0]
    do("release", "approve", "one")
    store(
        warehouse,
        record_coverage=fitted()["record_coverage"].assign(data_date=pd.Timestamp("2019")),
    )
    assert "later than this record" in " ".join(do("score", *ONE).json[0]["warnings"])
