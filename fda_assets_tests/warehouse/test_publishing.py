"""What goes out is whole."""

import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from benchmarks.driving import rows
from fda_assets.warehouse.store.warehouse import Warehouse


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_publishing_that_is_cut_between_renames_is_finished(tmp_path, monkeypatch, renames):
    store, names = Warehouse(tmp_path), ("fda.duckdb", "history/0001/refresh.json", "report.html")
    for name in names:
        (store.staging / name).parent.mkdir(parents=True, exist_ok=True)
        (store.staging / name).write_text("new")
    replace, left = Path.replace, iter(range(renames))
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(Path, "replace", lambda *paths: (next(left), replace(*paths)))
        store.publish()
    store.recover()
    assert [(tmp_path / name).read_text() for name in names] == ["new"] * 3


def test_the_log_of_a_killed_client_touches_nothing_that_is_published(project):
    recalls, catalogue = "from recall_events order by all", project.warehouse / "fda.duckdb"
    before = rows(project.warehouse, recalls)
    client = f"c = duckdb.connect({str(catalogue)!r}); c.execute('delete from recall_events')"
    subprocess.run([sys.executable, "-c", f"import duckdb, os; {client}; os._exit(0)"], check=True)
    assert catalogue.with_name("fda.duckdb.wal").exists()
    assert rows(project.warehouse, recalls).equals(before)
    assert "A client wrote to fda.duckdb" in project.run().err
    with duckdb.connect(catalogue, read_only=True) as anyone:
        assert anyone.sql(recalls).df().equals(before)
    assert len(list(project.warehouse.glob("set-aside-*.wal"))) == 1
