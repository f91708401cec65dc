"""released/format-3.tar.xz is what commit 1beba63 wrote, with its own output in then.json.

It has a capped release and a running pilot. A lead joined C4 to C3, which was decided. That version
merged "Other" into the decided C9, and K200030 into C12, by their facts.
"""

import json
import os

import pytest

from fda_assets_tests.desk_world import unpacked


@pytest.fixture
def earlier(tmp_path):
    return unpacked("format-3", tmp_path)


def assert_kept(old, new):
    """A key may be added, and none may change."""
    if isinstance(old, dict):
        for key in old:
            assert_kept(old[key], new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair)
    else:
        assert old == new


def test_it_opens_whole_verifies_against_its_seal_and_replays(earlier, tmp_path):
    then = json.loads((tmp_path / "then.json").read_text())
    assert earlier("ledger", "verify", "--seal", then["seal"]).json["seal"] == then["seal"]
    replayed = earlier("ledger", "replay").json
    assert (replayed["replayed"], replayed["different"]) == (len(then["answers"]), 0)
    assert_kept(then["cases"], earlier("case", "list").json)
    assert_kept(then["answers"], earlier("ledger", "list").json)
    assert {each["arm"] for each in then["cases"]} == {None, "shown", "hidden"}
    for old, new in zip(
        then["scores"], earlier("score", tmp_path / "week-2.csv").json, strict=True
    ):
        assert new["risk"] == pytest.approx(old["risk"], abs=1e-12)
        assert (new["decision"], new["high"]) == (old["decision"], old["high"])


def test_a_split_undoes_its_joins_and_parts_what_it_merged_by_facts(earlier, tmp_path):
    def split(name):
        done = earlier("case", "split", name, "--by", "Lead", "--reason", "Two submissions")
        return done.status or (done.json["k_number"] or done.json["label"], done.json["status"])

    assert [split(name) for name in ("C3", "C9", "C12", "C1", "C9")] == [
        *(("K200002", "decided"), ("1", "waiting"), (None, "waiting"), 2, 2)
    ]
    assert split("C2") == ("K200001", "waiting")  # its number had come in with another code
    cases = {each["case"]: each for each in earlier("case", "list").json}
    parted = [cases[name] for name in ("C4", "C24", "C25", "C26")]
    assert [each["k_number"] or each["label"] for each in parted] == [
        *("K200003", "Other", "K200030", "K200001")
    ]
    # C9 was decided when the answer of "Other" counted.
    assert [each["status"] for each in parted] == ["waiting", "decided", "waiting", "waiting"]
    for name in ("week-1.csv", "twins.csv", "week-2.csv"):
        earlier("triage", tmp_path / name)
    assert [each["case"] for each in earlier("case", "list").json] == list(cases)


def test_its_ledger_is_made_private_once(earlier):
    earlier.ledger.chmod(0o644)
    earlier("case", "list")
    assert earlier.ledger.stat().st_mode & 0o777 == 0o600
    earlier.ledger.chmod(0o640)
    assert earlier("case", "assign", "C1", "--to", "Ann", "--by", "Lead").status == 0
    assert earlier.ledger.stat().st_mode & 0o777 == 0o640


def test_an_account_that_may_only_read_gets_all_of_it_unmigrated(earlier, monkeypatch):
    before = {path: path.read_bytes() for path in earlier.root.glob("*.sqlite*")}
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    assert earlier("ledger", "verify").json["intact"]
    assert earlier("case", "show", "C3").json["joined"] == ["C4"]
    assert "can only be read" in earlier("case", "assign", "C1", "--to", "A", "--by", "B").err
    assert {path: path.read_bytes() for path in earlier.root.glob("*.sqlite*")} == before
