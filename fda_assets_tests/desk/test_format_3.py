"""released/format-3.tar.xz is what commit 1beba63 wrote, with its own output in then.json.

It has a capped release and a running pilot. A lead joined C4 to C3, which was decided. That version
merged "Other" into the decided C9, and K200030 into C12, by their facts.
"""

import json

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
