import json
import shutil
import subprocess
import tarfile
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

from benchmarks.driving import rows
from fda_assets.common.errors import InputError
from fda_assets.report import tables
from fda_assets.report.exports import folder, latex
from fda_assets_tests.running import cli

AWKWARD = '[a] 100% & $5 #1 _x^ ~{y} \\z <|> -- !` Müller® ≥ 5 µm Жą«č 医 "q"\n\n*'


@pytest.fixture(scope="module")
def exported(demo_warehouse, tmp_path_factory):
    """From the catalogue and the history alone, with one decided case in the ledger."""
    root = tmp_path_factory.mktemp("export")
    shutil.copytree(demo_warehouse / "history", root / "warehouse" / "history")
    shutil.copy(demo_warehouse / "fda.duckdb", root / "warehouse")
    (root / "new.csv").write_text("k_number,product_code,predicates\nK990001,ZZZ,K000000\n")
    cli("triage", root / "new.csv", "--warehouse", root / "warehouse")
    decided = ("C1", "--decision", "defer", "--by", "Ann", "--reason", "=unsure")
    assert cli("case", "decide", *decided, "--warehouse", root / "warehouse").status == 0
    result = cli("export", root / "out", "--warehouse", root / "warehouse", "--ledger", "--json")
    assert set(map(Path, result.json["files"])) == set((root / "out").rglob("*.*"))
    return root / "out"


def test_the_files_hold_the_catalogues_values_and_their_origin(exported, demo_warehouse):
    stored = rows(demo_warehouse, "from model_performance").test_auc.tolist()
    saved = pd.read_csv(exported / "csv" / "model_performance.csv")
    sheet = pd.read_excel(exported / "results.xlsx", "model_performance", engine="calamine")
    assert saved.test_auc.tolist() == pytest.approx(stored) == sheet.test_auc.tolist()
    assert f"{stored[0]:.3f}" in (exported / "latex" / "model_performance.tex").read_text()
    assert r"23.8\%{\textdagger}" in (exported / "latex" / "beside_paper.tex").read_text()
    facts = json.loads((exported / "export.json").read_text())
    hashes = json.loads(rows(demo_warehouse, "from refresh_history").input_hashes[0])
    assert (facts["package_version"], facts["input_hashes"]) == (version("fda-assets"), hashes)
    assert facts["settings"]["policy"]["weight"] == 0.8
    assert len([ElementTree.parse(path) for path in exported.glob("figures/*.svg")]) > 20


def test_the_ledger_is_exported_with_a_seal_that_verifies(exported):
    (review,) = pd.read_csv(exported / "csv" / "reviews.csv").itertuples()
    assert (review.case_id, review.decided_by, review.reason) == ("C1", "Ann", "'=unsure")
    seal = json.loads((exported / "export.json").read_text())["seal"]
    assert seal in pd.read_excel(exported / "results.xlsx", engine="calamine").value.tolist()
    warehouse = exported.with_name("warehouse")
    assert cli("ledger", "verify", "--seal", seal, "--warehouse", warehouse).status == 0


def test_the_ledger_goes_out_only_when_asked_and_then_to_its_owner_alone(exported, tmp_path):
    assert {path.stat().st_mode & 0o077 for path in (exported, *exported.rglob("*"))} == {0}
    again = shutil.copytree(exported, tmp_path / "out")
    assert cli("export", again, "--warehouse", exported.with_name("warehouse")).status == 0
    ledger = {"cases", "answers", "reviews"}
    assert not ledger & {path.stem for path in again.glob("csv/*")}
    assert not ledger & {*openpyxl.load_workbook(again / "results.xlsx", read_only=True).sheetnames}
    assert [path for path in again.rglob("*.*") if b"unsure" in path.read_bytes()] == []


def test_the_papers_index_names_files_of_the_export(exported):
    index = pd.read_csv(exported / "csv" / "paper_index.csv").set_index("exhibit")
    tables = {path.stem for path in exported.glob("csv/*")}
    assert set(index.our_table.dropna()) <= tables
    assert set(index.our_chart.dropna()) <= {path.stem for path in exported.glob("figures/*")}
    assert index.our_chart["Figure 4"] == "roc_by_recall_class"
    assert index.our_table["Appendix G, Figure EC.4"] == "selection_bias"
    assert index.status["Table 4"] == "done differently" and "policy.risks" in index.how["Table 4"]


def test_every_file_and_sheet_says_that_it_is_simulated(exported):
    texts = [path for path in exported.rglob("*.*") if path.suffix != ".xlsx"]
    assert [path for path in texts if "Simulated data" not in path.read_text("utf-8")] == []
    for sheet in openpyxl.load_workbook(exported / "results.xlsx", read_only=True):
        assert next(sheet.iter_rows(2, 2, values_only=True))[-1] == "Simulated data"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_tables_compile_and_fit_their_pages(exported, tmp_path):
    work = shutil.copytree(exported / "latex", tmp_path / "latex")
    table = tables.readable(pd.DataFrame({"text": [AWKWARD, AWKWARD * 3, "*"]}), {"text": AWKWARD})
    (work / "thresholds.tex").write_text(latex.to_latex("thresholds", table, AWKWARD, AWKWARD))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
    done = subprocess.run(command, cwd=work, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert "Float too large" not in done.stdout


def test_text_is_escaped_for_latex():
    assert latex.escaped("5% & Müller_1 医") == r"5\% \& M\"uller\_1 (U+533B)"


def test_a_warehouse_of_the_first_release_exports_what_it_has(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "released" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (catalogue,) = tmp_path.rglob("fda.duckdb")
    result = cli("export", tmp_path / "out", "--warehouse", catalogue.parent, "--json")
    assert "earlier version" in result.json["left_out"]["savings_estimate"]
    assert (tmp_path / "out" / "latex" / "beside_paper.tex").exists()


def test_only_its_own_files_are_replaced_or_removed(tmp_path):
    def write(**files):
        return folder.write_folder(tmp_path, {f"csv/{n}.csv": v for n, v in files.items()}, {})

    def found():
        return {path.stem: path.read_bytes() for path in tmp_path.glob("csv/*")}

    write(a=b"1", b=b"1", c=b"1")
    (tmp_path / "csv" / "mine.csv").write_bytes(b"mine")
    (tmp_path / "csv" / "c.csv").write_bytes(b"edited")
    before = found()
    for name in ("mine", "c"):
        with pytest.raises(InputError, match=f"{name}.csv is in the way"):
            write(a=b"2", **{name: b"2"})
    assert found() == before
    write(a=b"2")
    assert found() == {"a": b"2", "c": b"edited", "mine": b"mine"}
    (tmp_path / "export.json").write_text("[]")
    with pytest.raises(InputError, match=r"export\.json is in the way"):
        write(d=b"1")


def test_an_interrupted_export_can_be_repeated(tmp_path, monkeypatch):
    def stop_at_b(path, replacing=folder.replacing):
        if path.stem == "b":
            raise KeyboardInterrupt
        return replacing(path)

    old, new = (dict.fromkeys(("csv/a.csv", "csv/b.csv"), content) for content in (b"1", b"2"))
    folder.write_folder(tmp_path, old, {})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folder, "replacing", stop_at_b)
        folder.write_folder(tmp_path, new, {})
    assert json.loads((tmp_path / "export.json").read_text())["unfinished"]
    folder.write_folder(tmp_path, new, {})
    assert (tmp_path / "csv" / "b.csv").read_bytes() == b"2"
