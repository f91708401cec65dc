import math
import signal
from pathlib import Path

import pandas as pd
import pytest

from fda_assets.common import interrupts
from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.measured import Measured
from fda_assets.config.settings import Settings
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.engine.pipeline import Pipeline
from fda_assets.warehouse.store.digests import Digests
from fda_assets.warehouse.store.files import replacing, write_json
from fda_assets.warehouse.store.schema import integer
from fda_assets.warehouse.store.warehouse import Warehouse


class Toy:
    """numbers -> total -> weighted"""

    def __init__(self, root):
        self.store, self.values = Warehouse(root), [1, 2]

        @table_asset(integer("n", ""), key="n")
        def numbers():
            return pd.DataFrame({"n": self.values})

        @table_asset(integer("n", ""))
        def total(numbers):
            return numbers.sum().to_frame().T

        @table_asset(integer("n", ""))
        def weighted(total, *, policy__weight):
            return total * round(10 * policy__weight)

        numbers.watch(lambda: self.values)
        self.assets = {each.name: each for each in (numbers, total, weighted)}

    def pipeline(self, **settings):
        digests = Digests(self.store.root / "digests.json")
        return Pipeline(self.assets, Settings(**settings), self.store, digests, {}, None, False)

    def run(self, **settings):
        pipeline = self.pipeline(**settings)
        for name in pipeline.plan(self.assets):
            pipeline.materialize(name)
        return list(pipeline.recomputed)


@pytest.fixture
def toy(tmp_path):
    toy = Toy(tmp_path)
    assert toy.run() == ["numbers", "total", "weighted"]
    return toy


def test_only_a_setting_that_is_read_recomputes(toy):
    assert toy.run() == toy.run(policy={"workload": 0.1}, seed=3) == []
    reasons = toy.pipeline(policy={"weight": 0.5}).plan(toy.assets)
    assert reasons == {"weighted": "the setting policy.weight changed"}
    assert toy.run(policy={"weight": 0.5}) == ["weighted"]
    assert toy.store.read("weighted").n.tolist() == [15]


def test_an_identical_output_stops_the_ripple(toy):
    toy.values = [2, 1]
    assert toy.run() == ["numbers"]
    toy.values = [0, 3]
    assert toy.run() == ["numbers", "total"]


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text("junk")])
@pytest.mark.parametrize("place", [Warehouse.table_path, Warehouse.note_path])
def test_a_lost_or_damaged_file_is_computed_again_alone(toy, harm, place):
    harm(place(toy.store, "total"))
    assert toy.run() == ["total"]


def test_a_repeated_key_blocks_what_follows_on_every_run(toy):
    toy.values = [1, 1]
    for _ in range(2):
        with pytest.raises(PipelineError, match=r"numbers is not current \(a blocking check"):
            toy.run()
    assert "Repeated keys: 1" in toy.store.note("numbers")["checks"][0]["problem"]
    assert toy.store.read("total").n.tolist() == [3]


def test_a_table_of_the_wrong_type_is_not_stored(toy):
    toy.values = [0.5]
    with pytest.raises(PipelineError, match=r"numbers does not fit its schema\. The column n"):
        toy.run()
    assert toy.store.read("numbers").n.tolist() == [1, 2]


def test_a_failed_write_leaves_the_old_file_and_no_scraps(tmp_path):
    (path := tmp_path / "file").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError("full")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_warehouse_of_a_later_format_is_refused(tmp_path):
    write_json(tmp_path / "warehouse.json", {"format_version": 99})
    with pytest.raises(InputError, match=r"format 99.*upgrade"):
        Warehouse(tmp_path)


@pytest.mark.parametrize("answer", [None, ImportError("renamed")])
def test_a_ctrl_c_that_a_library_swallows_or_renames_still_stores_nothing(toy, answer, request):
    inherited = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    def stubborn():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if answer:
                raise answer from None
        return pd.DataFrame({"n": [9]})

    toy.assets["numbers"].compute, toy.values = stubborn, [3]
    with pytest.raises(KeyboardInterrupt), interrupts.noticed():
        toy.run()
    assert toy.store.read("numbers").n.tolist() == [1, 2]


def test_a_check_may_answer_with_a_sentence_or_with_what_it_measured(toy):
    toy.assets["total"].check(blocking=False)(lambda total: "odd")
    toy.assets["total"].check(blocking=False)(lambda total: Measured(n=total.n[0], gap=math.nan))
    toy.run()
    found = [(each["problem"], each["measured"]) for each in toy.store.note("total")["checks"]]
    assert found == [("odd", {}), (None, {"n": 3})]
