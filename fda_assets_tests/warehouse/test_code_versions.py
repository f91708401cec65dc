"""Which assets an edit to the code makes stale."""

import shutil
import types
from pathlib import Path

import pytest

from fda_assets.assets.registry import all_assets
from fda_assets.warehouse.engine import code

ASSETS = all_assets()


@pytest.fixture
def stale_after(tmp_path, monkeypatch):
    """Edits a copy of the package, and returns the assets whose code version that changes."""
    shutil.copytree(code.ROOT / "fda_assets", tmp_path / "fda_assets")
    original = code.ROOT
    monkeypatch.setattr(code, "ROOT", tmp_path)

    def in_copy(functions):
        for each in functions:
            file = tmp_path / Path(each.__code__.co_filename).relative_to(original)
            moved = types.FunctionType(
                each.__code__.replace(co_filename=str(file)), {}, closure=each.__closure__
            )
            moved.__qualname__ = each.__qualname__
            yield moved

    def versions():
        reader = code.Code()
        return {
            name: reader.version(in_copy(each.functions), in_copy(each.declared_by))
            for name, each in ASSETS.items()
        }

    def edit(file_name=None, old="", new="", then=lambda: None):
        before = versions()
        if file_name:
            (path,) = (tmp_path / "fda_assets").rglob(file_name)
            assert old in path.read_text()
            path.write_text(path.read_text().replace(old, new, 1))
        then()
        return {name for name, version in versions().items() if version != before[name]}

    return edit


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        ("settings.py", "class Section", "# A remark\nclass Section", []),
        ("hazard.py", "Levels off", "It levels off", []),
        ("hazard.py", "age: Any = 0.0", "age: object = 0.0", []),
        ("settings.py", "    seed: int", "    colour: str = ''\n    seed: int", ["report"]),
        ("vocabulary.py", "ADVICE =", "NEW = 1\nADVICE =", ["report"]),
        ("reasons.py", "No predicate had", "None had", ["watch_list"]),
        ("keywords.csv", "\n", "\n\n", ["price_crosswalk"]),
        ("report.css", "{", "{ ", ["report"]),
        ("trees.py", "isqrt(bins.shape[1])", "2", ["forest_tuning", "forest_risks"]),
        ("built_in.py", "(0.01, 0.1, 1, 10)", "(1, 10)", ["ridge_tuning", "ridge_risks"]),
    ],
)
def test_an_edit_touches_what_reaches_it_and_no_more(stale_after, file, old, new, stale):
    assert stale_after(file, old, new) == set(stale)


def test_a_shared_definition_touches_all_that_reach_it(stale_after):
    stale = stale_after("vocabulary.py", "365.25", "365")
    assert {"features", "network_features", "network_model", "watch_list"} <= stale
    assert not {"devices", "predicate_links"} & stale


def test_an_editors_backup_is_no_change(stale_after, tmp_path):
    def back_up():
        for path in [path for path in tmp_path.rglob("*.*") if path.is_file()]:
            shutil.copy(path, f"{path}~")
            shutil.copy(path, f"{path}.bak")

    assert stale_after(then=back_up) == set()


def test_a_relative_import_is_followed(stale_after, tmp_path):
    (path,) = tmp_path.rglob("solving.py")
    path.write_text(path.read_text().replace("from fda_assets.policy.", "from ."))
    path.write_text(path.read_text().replace("from fda_assets.policy import", "from . import"))
    assert "network_thresholds" in stale_after("quotas.py", "- 1\n", "- 2\n")
    assert "network_thresholds" in stale_after("policy/search.py", "= 1000", "= 900")


def test_a_library_touches_those_that_use_it(stale_after, monkeypatch):
    real = code.metadata.version

    def upgrade():
        monkeypatch.setattr(code.metadata, "version", lambda n: "99" if n == "shap" else real(n))

    assert stale_after(then=upgrade) == {"shap_values"}
