"""Which assets an edit to the code makes stale."""

import shutil
from pathlib import Path

import pytest

import fda_assets
from fda_assets.assets.registry import all_assets
from fda_assets.warehouse.engine import sources
from fda_assets.warehouse.engine.sources import Sources

PACKAGE = Path(fda_assets.__file__).parent
MODELS = {"network_model", "boosting_tuning", "cox_ridge_risks"}


@pytest.fixture(scope="module")
def reached():
    reader = Sources()
    return {
        name: {
            file for each in asset.code for file in reader.files(Path(each.__code__.co_filename))
        }
        for name, asset in all_assets().items()
    }


def touched_by(reached, pattern):
    edited = set(PACKAGE.rglob(pattern))
    assert edited
    return {name for name, files in reached.items() if files & edited}


def test_an_edit_of_a_page_refits_no_model(reached):
    assert touched_by(reached, "workbench/**/*.*") == set()
    for pattern in ("report.css", "report/templates/*.html", "report/page.py"):
        touched = touched_by(reached, pattern)
        assert "report" in touched
        assert {all_assets()[name].part for name in touched} == {"published"}


def test_an_edit_of_a_model_or_a_data_file_touches_what_reaches_it(reached):
    assert touched_by(reached, "vocabulary.py") >= MODELS
    assert "forest_tuning" in touched_by(reached, "trees.py")
    assert "price_crosswalk" in touched_by(reached, "keywords.csv")
    assert not {"devices", *MODELS} & touched_by(reached, "keywords.csv")


@pytest.mark.parametrize(
    "statement",
    [
        "import mine.helper",
        "import os, mine.helper as other",
        "from mine import helper",
        "from mine.helper import *",
        "from mine import (\n    unused,  # why\n    helper as other,\n)",
        "from mine import unused, \\\n    helper",
        "def later():\n    from . import helper",
        "if True: from .helper import value",
    ],
)
def test_every_form_of_import_is_followed_to_the_data_file(tmp_path, statement):
    (folder := tmp_path / "mine").mkdir()
    texts = {"__init__.py": "", "plugin.py": statement, "helper.py": "value = 'my table.csv'"}
    for name, text in (texts | {"my table.csv": "1", "other.csv": "1"}).items():
        (folder / name).write_text(text)

    def version(root=folder):
        return Sources().version_of([root / "plugin.py"])

    before = version()
    (folder / "other.csv").write_text("2")
    shutil.copy(folder / "helper.py", folder / "helper.py~")
    assert version() == version(shutil.copytree(folder, tmp_path / "moved" / "mine")) == before
    (folder / "my table.csv").write_text("2")
    edited = version()
    assert edited != before
    (folder / "helper.py").write_text("value = 'my table.csv' * 2")
    assert version() != edited


def test_a_library_touches_those_that_use_it(monkeypatch):
    def versions():
        reader = Sources()
        return {name: reader.version(each.code) for name, each in all_assets().items()}

    before, real = versions(), sources.metadata.version
    monkeypatch.setattr(sources.metadata, "version", lambda n: "99" if n == "shap" else real(n))
    stale = {name for name, version in versions().items() if version != before[name]}
    assert "shap_values" in stale
    assert not {"devices", *MODELS} & stale
