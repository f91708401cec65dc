import numpy as np
import pandas as pd
import pytest

from fda_assets.warehouse.history import changes
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.warehouse import Warehouse


def record(journal, name, *, rows=1000, columns=("devices.country",), shift=0.0, simulated=False):
    risks = pd.DataFrame({"risk": np.random.default_rng(len(name)).beta(2, 18, 3000) + shift})
    facts = {"results_sha256": name, "simulated": simulated, "filled_columns": columns}
    facts |= {"input_hashes": [rows, *columns], "rows": {"devices": rows}}
    journal.stage(facts | {"figures": {}}, {"decisions": risks})
    if (store := Warehouse(journal.root.parent)).staging.exists():
        store.publish()


@pytest.mark.parametrize(
    ("change", "check", "message"),
    [
        ({"rows": 900}, changes.shrunk_tables, "devices fell from 1,000 to 900 rows"),
        ({"columns": ()}, changes.lost_columns, "now missing or empty: devices.country"),
        ({"shift": 0.05}, changes.drift, "The risks have shifted"),
    ],
)
def test_each_check_passes_an_ordinary_month_and_fails_its_fault(tmp_path, change, check, message):
    journal = Journal(Warehouse(tmp_path))
    for name in ("a", "bb"):
        record(journal, name)
        assert check(journal).problem is None
    record(journal, "ccc", **change)
    assert message in check(journal).problem


def test_an_alarm_about_the_source_outlasts_a_change_of_settings(tmp_path):
    journal = Journal(Warehouse(tmp_path))
    for name, rows in (("a", 1000), ("b", 500), ("c", 500)):
        record(journal, name, rows=rows)
    assert "from 1,000 to 500" in changes.shrunk_tables(journal).problem


def test_the_same_results_add_nothing_and_simulated_is_never_compared_with_real(tmp_path):
    journal = Journal(Warehouse(tmp_path))
    record(journal, "a", simulated=True)
    record(journal, "b")
    record(journal, "b")
    assert [entry.facts["refresh"] for entry in journal.entries()] == [1, 2]
    assert journal.last_two()[0] is None
