import re
import shutil
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

from docs.generate import PAGES
from fda_assets.assets.registry import all_assets

ROOT = Path(__file__).parents[1]


def test_imports_keep_to_the_contracts_in_pyproject():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(
    ("statement", "places"),
    [
        (r"from dagster\._", {"orchestration/private.py"}),
        (r"(import|from) httpx", {"ingest", "alerts"}),
    ],
)
def test_what_reaches_outside_is_kept_in_few_places(statement, places):
    package = ROOT / "fda_assets"
    found = [
        path for path in package.rglob("*.py") if re.search(statement, path.read_text("utf-8"))
    ]
    assert found
    assert [p for p in found if not any(p.is_relative_to(package / each) for each in places)] == []


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("cli.main", ["pandas", "pydantic", "numpy"]),
        ("orchestration.refresh", ["dagster", "sklearn", "scipy", "matplotlib"]),
    ],
)
def test_starting_up_loads_nothing_heavy(module, heavy):
    load = "from fda_assets.assets.registry import all_assets; all_assets()" * ("refresh" in module)
    script = f"import sys, fda_assets.{module}\n{load}\nprint(set({heavy}) & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_dagster_loads_every_asset_with_its_description_and_schema():
    from fda_assets.definitions import defs

    dg.Definitions.validate_loadable(defs)
    specs = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}
    assert set(specs) == set(all_assets())
    for name, declared in all_assets().items():
        assert specs[name].description, name
        assert declared.file_name or specs[name].metadata["dagster/column_schema"].columns
    assert defs.resolve_schedule_def("monthly_refresh").cron_schedule.split()[2] == "7"


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_generated_docs_are_current(path):
    assert path.read_text("utf-8") == PAGES[path](), "run `make docs`"


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}

    links = [
        (page.name, page.parent / (target or page.name), anchor)
        for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))
        for target, anchor in re.findall(r"\]\(([^:)#]*)#?([^:)]*)\)", page.read_text("utf-8"))
    ]
    assert len(links) > 100
    assert [
        (name, file.name, anchor)
        for name, file, anchor in links
        if not file.exists() or (anchor and anchor not in anchors(file))
    ] == []


def test_an_asset_in_a_new_folder_is_published_and_follows_the_study_if_it_reads_it(tmp_path):
    folder = shutil.copytree(ROOT / "fda_assets", tmp_path / "fda_assets") / "assets" / "extra"
    folder.mkdir()
    (folder / "counts.py").write_text(
        "from fda_assets.warehouse.engine.asset import table_asset\n"
        "@table_asset()\ndef of_record(devices): ...\n"
        "@table_asset()\ndef of_study(decisions): ...\n"
    )
    script = """if True:
        from fda_assets.assets.registry import all_assets
        assets = all_assets()
        last = assets["catalogue"]
        new = "of_record", "of_study"
        print([(assets[n].part, n in last.inputs, n in last.awaits) for n in new])"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.strip() == "[('extra', True, False), ('study', False, True)]"
