"""While a hidden case waits, no route gives any role advice that could be that case's.

Two warehouses differ only in that advice: as it is recorded, as the model would compute it again,
and as the report lists it. Whatever a route answers must be the same in both.
"""

import io
import re
import shutil
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from random import Random

import openpyxl
import pytest

from fda_assets.advice.answer import submissions
from fda_assets.advice.model.variants import Models
from fda_assets.common.notices import notice
from fda_assets.desk.actors import Actor
from fda_assets.desk.cases import queue
from fda_assets.desk.service import Desk
from fda_assets_tests.desk_world import HEADER, Place, row
from fda_assets_tests.workbench.serving import acting, opened, program, routes

FACTS = {"product_code": "AAA", "predicates": "K101900", "date_received": "2022-01-15"}
SUBMISSION = FACTS | {"predicates": ["K101900"]}
VIEWS = [
    *({"advice": each} for each in queue.ADVICE),
    *({"sort": each, "capacity": 2} for each in queue.SORTS),
    {"status": "changed"},
]
# Seals, times, drafts' keys and the warehouse's path.
VARYING = re.compile(
    r'[0-9]+-[0-9a-f]{32}|\d\d:\d\d(:\d\d)?|draft(=|" value=")[\w-]+|/\S*/(low|high)\b'
)
ADVICE = {
    "low": {"risk": 0.001, "decision": "accept", "flags": [], "warnings": []},
    "high": {
        "risk": 0.9,
        "decision": "reject",
        "percentile": 99.0,
        "reasons": ["telling"],
        "flags": ["telling"],
        "warnings": [notice("recorded", text="telling")],
    },
}


class Twin(Place):
    """Four hidden cases, of which the last replays a device of the watch list."""

    def __init__(self, world, report, root):
        super().__init__(shutil.copytree(world, root))
        self.advice = ADVICE[root.name]
        self("release", "approve", "one", "--by", "Lead")
        self("pilot", "start", "One", "--design", "shadow", "--by", "Lead")
        self.alone, self.team = opened(root), opened(root, "lead")
        loaded = opened(root).app.state.loader.last
        adviser, first = loaded.adviser, loaded.watched.iloc[0]
        self.device = first.k_number
        lines = [*(row(f"K22000{n}", n) for n in range(3)), f"{self.device},{first.product_code},,"]
        answers = adviser.advise(submissions.read(self.table(*lines), adviser.options), True)
        told = [replace(each, **self.advice) for each in answers]
        Desk(root, Random(0)).record(Actor.owner(), adviser, told, "week")
        self("pilot", "stop", "One", "--by", "Lead")
        listed = f'<section id="watch">{self.device} {self.advice["risk"]}'
        (root / "report.html").write_text(report.replace('<section id="watch">', listed))

    @contextmanager
    def model(self):
        """It gives this twin's risk to that device, and to every submission."""
        assess = Models.assess

        def swayed(models, rows, *more):
            found = assess(models, rows, *more)
            own = (rows.k_number == self.device) | rows.k_number.str.fullmatch(r"\d{9}")
            return found.assign(risk=found.risk.mask(own.to_numpy(), self.advice["risk"]))

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Models, "assess", swayed)
            yield

    def walk(self, person, holder=None):
        """What each route answers to a request that asks for all that it can."""
        parts = {"name": "C1", "case": "C1", "number": self.device, "code": "AAA", "kind": "csv"}
        found = {}
        with self.model():
            draft = person.post("/assess", data=FACTS).url.params["draft"]
            asking = FACTS | {"draft": draft, "watch": 1, "k": self.device, "other": "C2"}
            for method, path in routes(person.app):
                address = re.sub(r"\{(\w+).*?\}", lambda part: parts.get(part[1], "1"), path)
                if path.startswith("/api/") and holder:
                    body = [SUBMISSION | {"k_number": "again"}] if "cases" in path else SUBMISSION
                    query = {"q": self.device} if "search" in path else {}
                    sent = holder.request(method, address, json=body, params=query)
                elif method == "GET":
                    sent = person.get(address, params=asking)
                elif path == "/queue":
                    sent = person.post(path, files={"files": ("a.csv", HEADER + row("anew"))})
                else:
                    sent = person.post(address, data=asking)
                found[method, path] = seen(sent)
        return found


def seen(response):
    assert response.status_code < 500, response.url
    content = response.text
    if "spreadsheetml" in response.headers["content-type"]:
        content = str([*openpyxl.load_workbook(io.BytesIO(response.content)).active.values])
    return response.status_code, VARYING.sub("", content)


def differing(walks):
    low, high = walks
    return {route for route in low if low[route] != high[route]}


@pytest.fixture(scope="module")
def twins(stored_world, demo_warehouse, tmp_path_factory):
    folder, report = tmp_path_factory.mktemp("twins"), (demo_warehouse / "report.html").read_text()
    return [Twin(stored_world, report, folder / name) for name in ADVICE]


@pytest.mark.parametrize("role", ["auditor", "reviewer", "reviewer+auditor", "lead"])
def test_every_route_is_the_same_whatever_the_hidden_advice(twins, role):
    walks = [
        each.walk(acting(each.team, role), program(each.team, role.split("+")[0], role))
        for each in twins
    ]
    assert differing(walks) == set()
    assert "K220002" in walks[0]["GET", "/queue"][1]


def test_so_it_is_without_sign_in_and_in_every_view_of_the_queue(twins):
    assert differing([each.walk(each.alone) for each in twins]) == set()
    for path, views in (("/queue", VIEWS), ("/queue.csv", VIEWS), ("/queue.xlsx", [{}])):
        for view in views:
            low, high = (seen(each.alone.get(path, params=view)) for each in twins)
            assert low == high, (path, view)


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


def test_the_same_walk_tells_the_twins_apart_once_the_cases_are_decided(twins, tmp_path):
    walks = []
    for each in twins:
        decided = copy(each)
        Place.__init__(decided, shutil.copytree(each.root, tmp_path / each.root.name))
        client = opened(decided.root)
        for case in decided("case", "list", "--status", "waiting").json:
            client.app.state.desk.decide(Actor.owner("Ann"), case["case"], "accept", "Sound")
        walks.append(decided.walk(client, program(client, "lead", "afterwards")))
    paths = "/assess /assessment /dossier /watch /report /queue /case/{name} /api/score /api/cases"
    assert {*paths.split(), "/device/{number:path}"} <= {path for _, path in differing(walks)}
