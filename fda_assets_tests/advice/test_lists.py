import numpy as np
import pytest

from fda_assets.advice.model import walks
from fda_assets.record import lists
from fda_assets.record.lists import NOBODY, Lists, PastLists

DEVICES, LINKS = 300, 900


@pytest.fixture(params=[7, 10_000], ids=["small blocks", "large blocks"])
def graph(request, monkeypatch):
    """Links with hubs and with lone devices, and values whose sum depends on their order."""
    monkeypatch.setattr(lists, "BLOCK", request.param)
    random = np.random.default_rng(0)
    owner = (DEVICES * random.random(LINKS) ** 5).astype(int)
    item = random.integers(DEVICES, size=LINKS)
    values = random.lognormal(sigma=5, size=(DEVICES + 1, 2))
    values[NOBODY] = 0
    return owner, item, values, PastLists(Lists(owner, item, np.arange(LINKS), DEVICES))


def added_in_order(owner, item, values):
    totals = np.zeros_like(values)
    for one, other in zip(owner, item, strict=True):
        totals[one] += values[other]
    return totals


def test_totals_have_the_digits_of_a_plain_loop_whoever_is_asked(graph):
    owner, item, values, past = graph
    for public in (0, 1, 400, LINKS):
        past.advance(public)
        slow = added_in_order(owner[:public], item[:public], values)
        for asked in (np.arange(DEVICES), np.array([0]), np.array([5, NOBODY, 0, 5]), owner[:0]):
            assert np.array_equal(past.totals(asked, values.__getitem__), slow[asked])


@pytest.mark.parametrize("origins", [[], [0], [299, 40, 40], range(DEVICES)])
def test_a_walk_has_the_digits_of_one_over_every_link(graph, origins):
    owner, item, values, past = graph
    past.advance(700)
    owner, item, origins = owner[:700], item[:700], np.array(origins, dtype=int)
    means = walks.Walk(past, origins, 6).means(values.__getitem__, 6)
    assert len(means) == 6
    degrees = np.bincount(owner, minlength=DEVICES + 1).clip(1)[:, None]
    for found in means:
        values = added_in_order(owner, item, values) / degrees
        assert np.array_equal(found, values[origins])
