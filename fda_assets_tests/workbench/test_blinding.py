"""Nothing that a reviewer can open depends on hidden advice."""

import io
import re
import shutil
from dataclasses import replace
from random import Random

import openpyxl
import pytest

from fda_assets import Scorer
from fda_assets.advice.answer import submissions
from fda_assets.common.notices import notice
from fda_assets.config.settings import InputSettings
from fda_assets.desk.actors import Actor
from fda_assets.desk.cases import queue
from fda_assets.desk.service import Desk
from fda_assets.workbench.visit import PAGES
from fda_assets_tests.desk_world import REVIEW, Place, row
from fda_assets_tests.workbench.serving import acting, opened, text_of

FACTS = "product_code=AAA&predicates=K101900&date_received=2022-01-15"
VARYING = re.compile(r"[0-9]+-[0-9a-f]{32}|\d\d:\d\d(:\d\d)?|/\S*/(low|high)\b")  # seals, times


def shadowed(world, root, advice):
    """Six hidden cases with the same facts and places each time, but with this advice."""
    place = Place(shutil.copytree(world, root))
    place("release", "approve", "one", "--by", "Lead")
    place("pilot", "start", "One", "--design", "shadow", "--by", "Lead")
    adviser = Scorer(root).adviser
    table = place.table(*(row(f"K22000{n}", n) for n in range(6)))
    answers = adviser.advise(submissions.read(table, InputSettings()))
    told = [replace(each, **advice(n)) for n, each in enumerate(answers)]
    Desk(root, Random(0)).record(Actor.owner(), adviser, told, "week")
    return place


@pytest.fixture(scope="module")
def twins(stored_world, tmp_path_factory):
    def low(n):
        return {"risk": 0.001 * (n + 1), "decision": "accept", "flags": [], "warnings": []}

    def high(n):
        words = {name: [f"telling {name}"] for name in ("reasons", "flags")}
        words["warnings"] = [notice("recorded", text="telling warning")]
        return {"risk": 0.9 - 0.1 * n, "decision": "reject", "percentile": 99.0, **words}

    folder = tmp_path_factory.mktemp("twins")
    return [shadowed(stored_world, folder / each.__name__, each) for each in (low, high)]


def addresses():
    views = [
        *(f"advice={each}" for each in queue.ADVICE),
        *(f"sort={each}&capacity=2" for each in queue.SORTS),
        *("status=changed", "status=waiting&capacity=1"),
    ]
    given = {"name": "C1", "id": "1", "batch": "1", "number": "K101900", "code": "AAA"}
    for method, path in map(str.split, PAGES):
        for kind in ("csv", "xlsx")[: 1 + ("{kind}" in path)] if method == "GET" else ():
            own = re.sub(r"\{(\w+).*?\}", lambda m, kind=kind: given.get(m[1], kind), path)
            queries = views if own in ("/queue", "/queue.csv") else [f"{FACTS}&download=1"]
            yield from (f"{own}?{query}" for query in ("", *queries))


def seen(response):
    content = response.text
    if "spreadsheetml" in response.headers["content-type"]:
        content = str([*openpyxl.load_workbook(io.BytesIO(response.content)).active.values])
    return response.status_code, VARYING.sub("", content)


def test_every_page_is_the_same_whatever_the_hidden_advice(twins):
    clients = [opened(each.root, "reviewer") for each in twins]
    for address in addresses():
        low, high = (seen(client.get(address)) for client in clients)
        assert low == high and low[0] < 500, address
    assert "K220005" in clients[0].get("/queue?advice=hidden").text
    memos = [seen(acting(client, "lead").get("/pilot")) for client in clients]
    assert memos[0] == memos[1] and memos[0][0] == 200  # of so few cases, it tells nobody


def test_the_twins_do_differ(twins):
    assert [each("pilot", "report", "One").json["reviews"] for each in twins] == [0, 1]


@pytest.mark.parametrize(
    "command",
    [
        ["case", "list"],
        ["case", "show", "C1"],
        ["ledger", "list"],
        ["ledger", "show", 1],
        ["sql", "from cases"],
        ["sql", "from answers"],
    ],
)
def test_so_is_every_command_on_the_ledger(twins, command):
    low, high = (VARYING.sub("", each(*command).out) for each in twins)
    assert low == high and "K220000" in low


def test_an_assessment_gives_no_advice_to_one_who_may_review(place):
    def advises(client):
        pages = (text_of(client.get(f"{path}?{FACTS}")) for path in ("/assessment", "/dossier"))
        return {bool(re.search(r"\d%", text)) for text in pages}

    alone, reviewer = opened(place.root), opened(place.root, "reviewer")
    assert "pilot demo" in text_of(alone.get("/pilot"))
    place("pilot", "start", "One", "--design", "shadow")
    assert "entered the pilot One" in text_of(alone.post(f"/assessment?{FACTS}"))
    assert advises(alone) == advises(reviewer) == advises(acting(reviewer, "lead")) == {False}
    place("case", "decide", "C1", *REVIEW)
    assert (reviewer.get("/pilot").status_code, alone.get("/pilot?name=x").status_code) == (
        403,
        404,
    )
    place("pilot", "stop", "One")
    assert advises(reviewer) == {True}
