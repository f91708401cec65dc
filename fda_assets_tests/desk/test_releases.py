"""Releases, and the ledger's answers."""

import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pytest

from fda_assets import Scorer
from fda_assets.warehouse.store.files import write_json
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.forward_world import (
    SETTINGS,
    build,
    fitted,
    own_submissions,
    store,
    world,
)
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
        update={"policy": SETTINGS.policy.model_copy(update={"workload": 0.4})}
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
        (["release", "approve", "two", "--by", " "], "your name"),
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
    assert do("ledger", "replay").status == 1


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


def test_a_setting_that_a_command_cannot_honour_warns(do):
    assert "Give it to `fda-assets run`" in do("score", *ONE, "--set", "policy.workload=0.2").err
    assert not do("score", *ONE, "--set", "input.decimal=comma").err


def test_a_submission_is_one_however_its_number_is_spelt(do, warehouse):
    (folder := warehouse / "in").mkdir()
    for path, number in ((folder / "a.csv", "k 229005"), (warehouse / "b.csv", "K229005")):
        path.write_text(f"k_number,product_code,predicates\n{number},AAA,K101900\n")
    (first,), (second,) = do("triage", folder).json, do("triage", warehouse / "b.csv").json
    assert first["id"] == second["id"] and second["file"] is None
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
