import os
import shutil

import pytest
from filelock import FileLock
from hypothesis import settings

from fda_assets.ingest.demo.folder import generate
from fda_assets_tests.real_data import DATA
from fda_assets_tests.running import Project, cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--reuse",
        action="store_true",
        help="start the shared warehouses from the last such session's tables",
    )


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """Keep the developer's own settings and Dagster history out of the tests."""
    empty = tmp_path_factory.mktemp("settings") / "empty.toml"
    empty.touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DAGSTER_HOME", raising=False)
        patch.setenv("FDA_ASSETS_CONFIG", str(empty))
        yield


@pytest.fixture(scope="session")
def built_once(tmp_path_factory, isolated, pytestconfig):
    """Build a folder once for all of pytest's processes."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def copy_tables(origin, target):
        if pytestconfig.getoption("reuse"):
            for part in (path for name in ("tables", "notes") for path in origin.rglob(name)):
                shutil.copytree(part, target / part.relative_to(origin), dirs_exist_ok=True)

    def build(name, fill):
        folder, done = shared / name, shared / f"{name}.done"
        with FileLock(shared / f"{name}.lock"):
            if not done.exists():
                copy_tables(pytestconfig.cache.mkdir(name), folder)
                result = fill(folder)
                assert result.status == 0, result.err
                copy_tables(folder, pytestconfig.cache.mkdir(name))
                done.touch()
        return folder

    return build


@pytest.fixture(scope="session")
def demo_warehouse(built_once):
    return built_once("demo", lambda folder: cli("run", "--warehouse", folder))


@pytest.fixture(scope="session")
def snapshot_warehouse(built_once):
    source = DATA / "snapshot"
    return built_once("snapshot", lambda f: cli("run", "--source", source, "--warehouse", f))


@pytest.fixture(scope="session")
def finished_project(built_once):
    def fill(root):
        generate(Project(root).source, devices=2000, summaries=False)
        return Project(root).run()

    return Project(built_once("project", fill))


@pytest.fixture
def project(finished_project, tmp_path):
    """A small simulated source with its finished warehouse, to change at will."""
    return finished_project.copied_to(tmp_path / "project")


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """With cookies and storage of its own."""
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        yield context.new_page()
