import csv
import io
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from benchmarks.driving import rows
from fda_assets.config.loading import load_settings
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.running import cli

KEYS = {"feasible", "low", "high", "objective", "workload"}
KEYS |= {"reject_unsafe", "accept_safe", "accept_unsafe", "reject_safe"}


@pytest.fixture
def scores(tmp_path):
    lines = ["0.1,0,a", "0.2,0,a", "0.6,1,a", "0.9,1,a", "0.3,1,b", "0.8,0,b"]
    (path := tmp_path / "scores.csv").write_text("\n".join(["risk,recalled,Review Panel", *lines]))
    return path


def test_solve_prints_thresholds_for_people_and_programs(scores):
    result = cli("solve", scores, "--json", "--workload", "0.5")
    assert result.status == 0
    assert set(result.json) >= KEYS
    assert (result.json["low"], result.json["high"]) == (0.2, 0.9)
    assert (
        "Accept at risk <= 0.2, reject at risk >= 0.9"
        in cli("solve", scores, "--workload", "0.5").out
    )
    nothing = cli(
        "solve", scores, "--json", "--reject-unsafe", 0, "--accept-safe", 0, "--workload", 1
    )
    assert (nothing.json["low"], nothing.json["high"]) == (None, None)


def test_an_infeasible_request_exits_3_with_the_nearest_targets(scores):
    flags = ("solve", scores, "--reject-unsafe", 1, "--accept-safe", 0.9)
    result = cli(*flags, "--json")
    assert (result.status, result.json["feasible"], result.json["objective"]) == (3, False, None)
    assert result.json["nearest"] == {"reject_unsafe": 1, "accept_safe": 0.6666, "workload": 0.6}
    assert "accept-safe 0.6666" in cli(*flags).out


def test_groups_are_solved_alone_with_no_fallback(scores):
    result = cli("solve", scores, "--by", "review_panel", "--json")
    assert result.status == 0
    assert [(each["group"], each["feasible"]) for each in result.json] == [
        ("a", True),
        ("b", False),
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--by", "nation"], "no column nation"),
        (["--weight", "1.5"], "policy.weight = 1.5"),
        (["--confidence", "nan"], "policy.confidence"),
        (["--set", "policy.wieght=1"], "Did you mean policy.weight?"),
        (["--set", "weight=1"], "Did you mean policy.weight?"),
        (["--set", "weight"], "NAME=VALUE"),
        (["--set", "model.leave_out=['contry']"], "contry is no predictor"),
        (["--set", "model.leave_out=country"], 'write a list, such as ["country"]'),
        (["--set", "as_of=20191231"], "YYYY-MM-DD"),
        (["--config", "absent.toml"], "absent.toml: No such file"),
    ],
)
def test_bad_usage_exits_2_with_its_cause(scores, flags, message):
    result = cli("solve", scores, *flags)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_bad_score_is_never_skipped(scores):
    scores.write_text(scores.read_text() + "\n,1,b")
    assert "scores.csv, row 8: risk is empty" in cli("solve", scores).err


def test_flags_override_the_file_which_overrides_the_defaults(tmp_path, scores):
    (file := tmp_path / "my.toml").write_text("seed = 4\n[policy]\nweight = 0.5\nworkload = 0")
    settings = load_settings(file, {"policy": {"weight": 0.6}})
    assert (settings.seed, settings.policy.weight, settings.policy.workload) == (4, 0.6, 0)
    assert cli("solve", scores, "--config", file, "--json").json["workload"] == 0
    file.write_text("[polcy]\nweight = 0.5")
    assert (
        "my.toml: there is no setting polcy. Did you mean policy?"
        in cli("solve", scores, "--config", file).err
    )


def test_sql_gives_rows_and_says_that_they_are_simulated(demo_warehouse):
    query = "select date '2020-01-02' as day, 'nan'::double as odd, 1.5 as n, [1] as list"
    result = cli("sql", query, "--warehouse", demo_warehouse, "--json")
    assert result.json == [{"day": "2020-01-02", "odd": None, "n": 1.5, "list": [1]}]
    assert "Simulated" in result.err
    assert "predicate_links" in cli("sql", "show tables", "--warehouse", demo_warehouse).out


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("date '20000-01-02'", "20000-01-02"),
        ("'infinity'::date", "infinity"),
        ("date '0044-03-15 (BC)'", "0044-03-15 (BC)"),
        ("timestamp '2020-01-02 03:04:05'", "2020-01-02T03:04:05"),
        ("timestamp '20000-01-02'", "20000-01-02 00:00:00"),
        ("'2020-01-02 03:04:05.123456789'::timestamp_ns", "2020-01-02T03:04:05.123456789"),
        ("time '24:00:00'", "24:00:00"),
        ("interval 100000000 years", "100000000 years"),
        ("170141183460469231731687303715884105727", 2**127 - 1),
        (
            """{'a "b': [date '20000-01-02', null], 'n': 1}""",
            {'a "b': ["20000-01-02", None], "n": 1},
        ),
        ("map {date '20000-01-02': 1}", {"20000-01-02": 1}),
        ("null", None),
    ],
)
def test_sql_json_holds_what_python_cannot(demo_warehouse, value, expected):
    result = cli("sql", f"select {value} as x", "--warehouse", demo_warehouse, "--json")
    assert result.json == [{"x": expected}]


def test_sql_csv_has_every_row_and_no_formula(demo_warehouse):
    query = """select k_number, '=1,"a"' as text, -1.5 as n, null as n from devices order by 1"""
    result = cli("sql", query, "--warehouse", demo_warehouse, "--csv")
    header, *lines = csv.reader(io.StringIO(result.out))
    assert header == ["k_number", "text", "n", "n"]
    assert [line[0] for line in lines] == rows(demo_warehouse, query).k_number.tolist()
    assert lines[0][1:] == ['\'=1,"a"', "-1.5", ""]
    assert cli("sql", query, "--warehouse", demo_warehouse, "--csv", "--json").status == 2


def test_sql_hides_nothing_when_redirected(demo_warehouse):
    query = "from network_features limit 250"
    expected, out = (
        rows(demo_warehouse, query),
        cli("sql", query, "--warehouse", demo_warehouse).out,
    )
    assert all(text in out for text in (*expected.columns, *expected.k_number))
    assert "…" not in out


def test_sql_pivots(demo_warehouse):
    query = "-- é\npivot decisions on decision using count(*) group by split order by split;"
    test, _ = cli("sql", query, "--warehouse", demo_warehouse, "--json").json
    counts = rows(demo_warehouse, "from decisions where split = 'test'").decision.value_counts()
    assert test == {"split": "test", **counts}


def test_the_version_loads_nothing_heavy_and_is_the_one_to_cite():
    script = (
        "import atexit, sys; from fda_assets.cli.main import main;"
        "atexit.register(lambda: print({'numpy', 'pydantic', 'duckdb'} & set(sys.modules)));"
        "main(['--version'])"
    )
    out = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert out.splitlines() == [f"fda-assets {version('fda-assets')}", "set()"]
    citation = (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {version('fda-assets')}\n" in citation


@pytest.mark.parametrize(
    "query",
    [
        "delete from devices",
        "select 1; drop table devices",
        "copy devices to '{out}'",
        "attach '{out}' as other",
        "explain analyze delete from devices",
        "explain analyze copy devices to '{out}'",
        "set enable_external_access = true",
        "select nonsense",
        "create temp table t as pivot decisions on decision using count(*)",
        "copy (pivot decisions on decision using count(*)) to '{out}'",
        "pivot decisions on decision using count(*); drop table devices",
    ],
)
def test_sql_changes_nothing(demo_warehouse, tmp_path, query):
    result = cli("sql", query.format(out=tmp_path / "out"), "--warehouse", demo_warehouse)
    assert result.status == 2
    assert not list(tmp_path.iterdir())
    assert len(rows(demo_warehouse, "from devices")) > 2000


def test_a_missing_warehouse_or_source_is_named_and_not_created(tmp_path):
    absent = tmp_path / "absent"
    assert "fda-assets run" in cli("sql", "select 1", "--warehouse", absent).err
    assert "is no folder" in cli("run", "--source", absent, "--warehouse", absent).err
    assert not absent.exists()


@pytest.mark.parametrize(
    "command",
    [
        ["run"],
        ["sql", "select 1"],
        ["lineage", "K1"],
        ["score", "--product-code", "A", "--predicate", "K1"],
    ],
)
def test_a_namesake_folder_gets_no_answers_from_anothers_warehouse(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    for year in ("2023", "2024"):
        (tmp_path / year / "data").mkdir(parents=True)
    Warehouse(tmp_path / "warehouse" / "data").claim(str(tmp_path / "2023" / "data"))
    result = cli(*command, "--source", "2024/data")
    assert (result.status, "belongs to the source" in result.err) == (2, True)
