import numpy as np
import pandas as pd
import pytest

from fda_assets.history import changes
from fda_assets.history.journal import Journal


def record(journal, name, *, rows=1000, columns=("devices.country",), shift=0.0, simulated=False):
    risks = pd.DataFrame({"risk": np.random.default_rng(len(name)).beta(2, 18, 3000) + shift})
    facts = {"results_sha256": name, "simulated": simulated, "filled_columns": columns}
    journal.record(facts | {"rows": {"devices": rows}}, {"decisions": risks})


@pytest.mark.parametrize(
    ("change", "check", "message"),
    [
        ({"rows": 900}, changes.shrunk_tables, "devices fell from 1,000 to 900 rows"),
        ({"columns": ()}, changes.lost_columns, "now missing or empty: devices.country"),
        ({"shift": 0.05}, changes.drift, "The risks have shifted"),
    ],
)
def test_each_check_passes_an_ordinary_month_and_fails_its_fault(tmp_path, change, check, message):
    journal = Journal(tmp_path)
    for name in ("a", "bb"):
        record(journal, name)
        assert check(journal) is None
    record(journal, "ccc", **change)
    assert message in check(journal)


def test_the_same_results_add_nothing_and_simulated_is_never_compared_with_real(tmp_path):
    journal = Journal(tmp_path)
    record(journal, "a", simulated=True)
    record(journal, "b")
    record(journal, "b")
    assert [entry.facts["refresh"] for entry in journal.entries()] == [1, 2]
    assert journal.last_two()[0] is None
