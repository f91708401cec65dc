from functools import partial

import numpy as np
import pandas as pd
import pytest

from fda_assets.warehouse.history import changes
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.history.losses import SourceTable
from fda_assets.warehouse.store.warehouse import Warehouse


def record(journal, name, *, rows=1000, countries=500, shift=0.0, simulated=False):
    risks = pd.DataFrame({"risk": np.random.default_rng(len(name)).beta(2, 18, 3000) + shift})
    census = {"files": f"{rows} {countries}", "rows": {"2020": rows}}
    census["values"] = {"country": {"2020": countries}}
    facts = {"results_sha256": name, "simulated": simulated, "source": {"device_rows": census}}
    journal.stage(facts | {"input_hashes": census, "figures": {}}, {"decisions": risks})
    if (store := Warehouse(journal.root.parent)).staging.exists():
        store.publish()


lost_rows = partial(changes.accepted_losses, compare=SourceTable.lost_rows)
lost_columns = partial(changes.accepted_losses, compare=SourceTable.lost_columns)


@pytest.mark.parametrize(
    ("change", "check", "message"),
    [
        ({"rows": 900}, lost_rows, "lost 100 of its 1,000 devices"),
        ({"countries": 0}, lost_columns, "devices have lost country"),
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
    assert "lost 500 of its 1,000" in lost_rows(journal).problem


def test_the_same_results_add_nothing_and_simulated_is_never_compared_with_real(tmp_path):
    journal = Journal(Warehouse(tmp_path))
    record(journal, "a", simulated=True)
    record(journal, "b")
    record(journal, "b")
    assert [entry.facts["refresh"] for entry in journal.entries()] == [1, 2]
    assert journal.last_two()[0] is None
