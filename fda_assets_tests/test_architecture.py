import ast
import subprocess
import sys
from importlib.util import resolve_name

import dagster as dg
import pytest

from docs.generate import PAGES
from fda_assets.assets.registry import all_assets
from fda_assets.warehouse.engine.code import ROOT

# A module imports only from its own subpackage and from earlier layers.
LAYERS = [
    {"common"},
    {"config"},
    {"warehouse"},
    {"ingest", "alerts"},
    {"extraction"},
    {"record", "policy"},
    {"study", "advice"},
    {"report"},
    {"workbench"},
    {"assets"},
    {"orchestration"},
    {"definitions", "cli"},
]
LAYER = {name: number for number, names in enumerate(LAYERS) for name in names}
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "fda_assets").rglob("[!_]*.py"))
]


def imports_of(module):
    """The project's modules and the libraries that a module imports, other than for typing."""
    tree = ast.parse((ROOT / f"{module.replace('.', '/')}.py").read_bytes())
    tree.body = [node for node in tree.body if not isinstance(node, ast.If)]
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            names |= {origin, *(f"{origin}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return {name if name in MODULES else name.partition(".")[0] for name in names}


def part(module):
    return module.split(".")[1]


def test_imports_flow_one_way():
    upward = [
        (module, imported)
        for module in MODULES
        for imported in imports_of(module)
        if "." in imported and part(imported) != part(module)
        if LAYER[part(imported)] >= LAYER[part(module)]
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("library", "users"),
    [("dagster", {"orchestration", "definitions"}), ("httpx", {"ingest", "alerts"})],
)
def test_outside_systems_are_known_in_one_place(library, users):
    assert {part(module) for module in MODULES if library in imports_of(module)} == users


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
