import hashlib
import io
import json
import shutil
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fda_assets.archive import package
from fda_assets.archive.comparing import differences
from fda_assets_tests.running import cli

PLUGIN = """import cycler
from . import beside
from fda_assets import predictor
@predictor("The month, scaled")
def mine(submissions, predicates, recalls): return beside.of(submissions)
"""
BESIDE = """from pathlib import Path
FACTOR = float(Path(__file__).with_name("factor.txt").read_text())
def of(submissions): return submissions.date_received.dt.month * FACTOR
"""


def contents(file):
    with ZipFile(file) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def rewritten(file, files, rehash=False):
    if rehash:
        described = json.loads(files[package.DESCRIPTOR])
        for each in described["resources"]:
            each["hash"] = f"sha256:{hashlib.sha256(files[each['path']]).hexdigest()}"
        files[package.DESCRIPTOR] = json.dumps(described)
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return file


@pytest.fixture(scope="module")
def archived(demo_warehouse, tmp_path_factory):
    """The files in an archive of the demo, whose warehouse also has a portfolio and a ledger."""
    root = tmp_path_factory.mktemp("archive")
    warehouse = shutil.copytree(demo_warehouse, root / "warehouse")
    (warehouse / "portfolio.csv").write_text("firm\nConfidential Firm\n")
    (root / "new.csv").write_text("k_number,product_code,predicates\nConfidential,ZZZ,K000000\n")
    cli("triage", root / "new.csv", "--warehouse", warehouse)
    assert (warehouse / "ledger.sqlite").exists()
    result = cli("archive", root / "demo.zip", "--warehouse", warehouse)
    assert result.status == 0, result.err
    return contents(root / "demo.zip")


def test_it_describes_every_file_and_holds_nothing_private(archived, tmp_path_factory):
    described = json.loads(archived[package.DESCRIPTOR])
    resources = {each["path"]: each for each in described["resources"]}
    assert {*resources, package.DESCRIPTOR} == set(archived)
    assert {"python", "fda-assets", "scikit-learn"} < set(described["fda_assets"]["versions"])
    assert resources["source/demo/foiclass.zip"]["licenses"]
    assert resources["results/features.parquet"]["schema"]["fields"][0]["name"] == "k_number"
    assert {"results/network_model.parquet", "results/scenario_results.parquet"} < set(archived)
    private = ("ledger", "portfolio", "live_", "in_force", "history", ".pdf", "mdrfoi")
    assert [name for name in archived if any(word in name for word in private)] == []
    for name, content in archived.items():
        if name.endswith(".parquet"):
            texts = pd.read_parquet(io.BytesIO(content)).select_dtypes("str")
            content = " ".join(map(str, pd.unique(texts.to_numpy().ravel()))).encode()
        assert b"Confidential" not in content
        assert str(tmp_path_factory.getbasetemp().parent).encode() not in content


def test_it_gives_the_same_tables_and_names_what_was_changed(archived, tmp_path):
    files = dict(archived)
    table = pq.read_table(io.BytesIO(files["results/thresholds.parquet"]))
    column = table.column_names.index("low")
    raised = pa.array([table["low"][0].as_py() + 0.01])
    pq.write_table(table.set_column(column, "low", raised), changed := io.BytesIO())
    files["results/thresholds.parquet"] = changed.getvalue()
    described = json.loads(files[package.DESCRIPTOR])
    described["fda_assets"]["versions"]["pandas"] = "0.1"
    files[package.DESCRIPTOR] = json.dumps(described)
    file, new = rewritten(tmp_path / "changed.zip", files, rehash=True), tmp_path / "new"

    result = cli("reproduce", file, "--warehouse", new, "--workers", 1, "--json")
    assert (result.status, result.json["different"]) == (1, ["thresholds"])
    assert result.json["tables"] == sum(name.startswith("results/") for name in files)
    assert (
        "low differs in 1 of 1 rows, by up to 0.01" in result.json["differences"]["thresholds"][0]
    )
    assert list(result.json["versions"]) == ["pandas"]
    again = cli("run", "--config", result.json["settings_file"], "--dry-run", "--json")
    assert (again.status, again.json["reasons"]) == (0, {})
    counts = "select simulated, exists (from adverse_event_counts) as known from source_status"
    assert cli("sql", counts, "--warehouse", new, "--json").json == [
        {"simulated": True, "known": True}
    ]
    assert "is not empty" in cli("reproduce", file, "--warehouse", new).err


def settings_with(line):
    return lambda files: files | {package.SETTINGS: line.encode()}


@pytest.mark.parametrize(
    ("change", "rehash", "message"),
    [
        (lambda f: f | {"source/demo/pma.zip": b"other"}, False, "pma.zip does not have the hash"),
        (lambda f: {n: c for n, c in f.items() if "/pma" not in n}, False, "pma.zip is missing"),
        (lambda f: f | {"ledger.sqlite": b""}, False, "ledger.sqlite is not listed"),
        (lambda f: f | {"../outside": b""}, False, "leads outside"),
        (lambda f: f | {"/outside": b""}, False, "leads outside"),
        (lambda f: f | {"a\\..\\..\\outside": b""}, False, "leads outside"),
        (lambda f: f | {"zeros": bytes(11 * 2**20)}, False, "over 200 times"),
        (lambda f: f | {package.DESCRIPTOR: b"[" * 9999}, False, "is damaged: datapackage.json"),
        (lambda f: {"devices.csv": b""}, False, "has no datapackage.json"),
        (lambda f: f | {"results/features.parquet": b"no table"}, True, "is no table"),
        (settings_with("scheduler = '127.0.0.1:1'"), True, "may not set scheduler"),
        (settings_with("costs.keywords = '../keywords.csv'"), True, "which is not in it"),
        (settings_with("plugins = ['../../mine.py']"), True, "which is not in it"),
        (settings_with("plugins = ['os']"), True, "which is not in it"),
        (settings_with("seed = "), True, "is not TOML"),
    ],
)
def test_a_bad_archive_is_refused_before_anything_is_written(
    archived, tmp_path, change, rehash, message
):
    file = rewritten(tmp_path / "bad.zip", change(dict(archived)), rehash)
    result = cli("reproduce", file, "--warehouse", tmp_path / "new")
    assert (result.status, message in result.err) == (2, True), result.err
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("fault", ["cut short", "a wrong byte", "too large"])
def test_a_damaged_or_oversized_zip_is_refused(archived, tmp_path, monkeypatch, fault):
    file = rewritten(tmp_path / "bad.zip", archived)
    content = bytearray(file.read_bytes())
    if fault == "too large":
        monkeypatch.setattr(package, "MAX_BYTES", 1000)
    else:
        content[len(content) // 2] ^= 0xFF
        file.write_bytes(content[:-100] if fault == "cut short" else content)
    assert cli("reproduce", file, "--warehouse", tmp_path / "new").status == 2
    assert list(tmp_path.iterdir()) == [file]


def test_the_last_runs_settings_corrections_and_plug_ins_go_along(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own").mkdir()
    for name, text in {
        "mine.py": PLUGIN,
        "beside.py": BESIDE,
        "factor.txt": "2",
        "other.txt": "",
        "__init__.py": "",
    }.items():
        Path("own", name).write_text(text)
    Path("my fixes.csv").write_text("k_number,predicate,action,reason\n")
    Path("words.csv").write_text("keyword,specialty\nwheelchair,PM\n")
    settings = [
        'plugins=["own.mine"]',
        "links.corrections=my fixes.csv",
        "costs.keywords=words.csv",
    ]
    settings += ["scenarios.two-years.horizon_years=4", "serve.oidc_client_secret=hunter2"]
    assert project.run(*(word for each in settings for word in ("--set", each))).status == 0
    credit = ("--credit", "foiclass.zip", "A. Collector", "CC-BY-4.0")
    assert cli("archive", "mine.zip", "--warehouse", project.warehouse, *credit).status == 0
    files = contents("mine.zip")
    own = {name for name in files if not name.startswith(("source/", "results/"))}
    assert own == {
        *(
            *(f"plugins/own/{n}" for n in ("__init__.py", "mine.py", "beside.py", "factor.txt")),
            "keywords/words.csv",
        ),
        *("corrections/corrections.csv", package.DESCRIPTOR, package.SETTINGS),
    }
    texts = (files[package.SETTINGS] + files[package.DESCRIPTOR]).decode()
    assert (
        "A. Collector" in texts
        and '"cycler"' in texts
        and "hunter2" not in texts
        and str(tmp_path) not in texts
    )

    Path("own/factor.txt").write_text("3")
    stale = cli("archive", "mine.zip", "--warehouse", project.warehouse)
    assert (stale.status, "features is out of date" in stale.err) == (2, True)
    assert contents("mine.zip") == files
    shutil.rmtree(project.root), shutil.rmtree("own")
    refused = cli("reproduce", "mine.zip", "--warehouse", "new")
    assert (refused.status, "--run-plugins" in refused.err) == (2, True)
    result = cli("reproduce", "mine.zip", "--warehouse", "new", "--run-plugins", "--workers", 1)
    assert (result.status, "tables equal" in result.out) == (0, True), result.out
    assert Path("new/corrections.csv").exists()
    assert cli("archive", "again.zip", "--config", "new/fda-assets.toml").status == 0
    assert b"A. Collector" in contents("again.zip")[package.DESCRIPTOR]


def test_another_zip_is_not_replaced(demo_warehouse, tmp_path):
    file = rewritten(tmp_path / "pmn96cur.zip", {"pmn96cur.txt": b"mine"})
    assert "in the way" in cli("archive", file, "--warehouse", demo_warehouse).err
    assert contents(file) == {"pmn96cur.txt": b"mine"}


def test_differences_are_found_by_key_and_rounding_is_none():
    before = pd.DataFrame(
        {"key": ["a", "b", None], "n": [1.0, 2.0, None], "word": ["x", None, "z"]}
    )
    assert differences(before, before.assign(n=before.n + 1e-9).iloc[::-1], ["key"]) == []
    now = before.assign(key=["a", "c", None], n=[1.5, 2, 0], word=["y", None, "z"])
    assert differences(before.assign(old=1), now, ["key"]) == [
        "the column old is no longer made",
        "rows only in the archive: 1",
        "rows only in this run: 1",
        "n differs in 2 of 2 rows, by up to 0.5 (1 became 1.5)",
        "word differs in 1 of 2 rows (such as 'x', which became 'y')",
    ]
    assert differences(before, before.head(2), []) == ["rows only in the archive: 1"]
    assert differences(before.head(0), before.head(0), ["key"]) == []
    assert differences(before, before.head(0), ["key"]) == ["rows: 3 in the archive, 0 in this run"]
