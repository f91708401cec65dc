"""While a hidden case waits, no route gives any role advice that could be that case's.

Two warehouses differ only in that advice: as it is recorded, as the model would compute it again,
and as the report lists it. Whatever a route answers must be the same in both.
"""

import io
import re
import shutil
from dataclasses import replace
from random import Random

import openpyxl
import pytest

from fda_assets.advice.answer import submissions, watch
from fda_assets.advice.model.variants import Models
from fda_assets.common.notices import notice
from fda_assets.desk.actors import Actor
from fda_assets.desk.cases import queue
from fda_assets.desk.service import Desk
from fda_assets_tests.desk_world import HEADER, Place, row
from fda_assets_tests.workbench.serving import acting, opened, program, routes

FACTS = {"product_code": "AAA", "predicates": "K101900", "date_received": "2022-01-15"}
SUBMISSION = FACTS | {"predicates": ["K101900"]}
ROLES = ["auditor", "reviewer", "reviewer+auditor", "lead"]
VIEWS = [
    *(f"/queue?advice={each}" for each in queue.ADVICE),
    *(f"/queue.csv?sort={each}&capacity=2" for each in queue.SORTS),
    *("/queue?status=changed", "/queue.xlsx"),
]
COMMANDS = [
    ("case", "list"),
    ("case", "show", "C1"),
    ("ledger", "list"),
    ("ledger", "show", 1),
    ("sql", "from cases"),
    ("sql", "from answers"),
]
TELLING = [
    *(("GET", each) for each in "/assessment /dossier /watch /device/{number:path}".split()),
    *(("GET", each) for each in "/report /queue /case/{name} /api/cases/{case}".split()),
    *(("POST", each) for each in "/assess /api/score /api/cases".split()),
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
    """Four hidden cases of a stopped pilot. The last one replays a device of the watch list."""

    def __init__(self, world, report, root):
        super().__init__(shutil.copytree(world, root))
        self.advice = ADVICE[root.name]
        self("release", "approve", "one", "--by", "Lead")
        self("pilot", "start", "One", "--design", "shadow", "--by", "Lead")
        self.alone, self.team = opened(root), opened(root, "lead")
        adviser = self.alone.app.state.loader.last.adviser
        first = watch.ranked(adviser.record, adviser.recalls, adviser.release.model.models).iloc[0]
        self.device = first.k_number
        lines = [*(row(f"K22000{n}", n) for n in range(3)), f"{self.device},{first.product_code},,"]
        answers = adviser.advise(submissions.read(self.table(*lines), adviser.options), True)
        told = [replace(each, **self.advice) for each in answers]
        Desk(root, Random(0)).record(Actor.owner(), adviser, told, "week")
        self("pilot", "stop", "One", "--by", "Lead")
        listed = f'<section id="watch">{self.device} {self.advice["risk"]}'
        (root / "report.html").write_text(report.replace('<section id="watch">', listed))
        self.team.app.state.loader = self.alone.app.state.loader  # so that they share slow results

    def sway(self, patch):
        """The model gives this twin's risk to that device, and to every submission."""
        assess = Models.assess

        def swayed(models, rows, *more):
            found = assess(models, rows, *more)
            own = (rows.k_number == self.device) | rows.k_number.str.fullmatch(r"\d{9}")
            return found.assign(risk=found.risk.mask(own.to_numpy(), self.advice["risk"]))

        patch.setattr(Models, "assess", swayed)

    def observe(self):
        """What everyone gets while the cases wait, and then once they are decided."""
        found = {"commands": {each: VARYING.sub("", self(*each).out) for each in COMMANDS}}
        found["views"] = {each: seen(self.alone.get(each)) for each in VIEWS}
        for role in ROLES:
            found[role] = self.walk(acting(self.team, role), role)
        found["no sign-in"] = self.walk(self.alone)
        for case in self("case", "list", "--status", "waiting").json:
            self.alone.app.state.desk.decide(Actor.owner("Ann"), case["case"], "accept", "Sound")
        found["decided"] = self.walk(self.alone, "lead", TELLING)
        return found

    def walk(self, person, role=None, only=None):
        """What each route answers to a request that asks for all that it can."""
        parts = {"name": "C1", "case": "C1", "number": self.device, "code": "AAA", "kind": "csv"}
        holder = role and program(person, role.split("+")[0], f"{role} {bool(only)}")
        draft = person.post("/assess", data=FACTS).url.params["draft"]
        asking = FACTS | {"draft": draft, "watch": 1, "k": self.device, "other": "C2"}
        found = {}
        for method, path in only or routes(person.app):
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


@pytest.fixture(scope="module")
def observed(stored_world, demo_warehouse, tmp_path_factory):
    folder, report = tmp_path_factory.mktemp("twins"), (demo_warehouse / "report.html").read_text()
    found = []
    for name in ADVICE:
        twin = Twin(stored_world, report, folder / name)
        with pytest.MonkeyPatch.context() as patch:
            twin.sway(patch)
            found.append(twin.observe())
    return found


def differing(observed, part):
    low, high = (each[part] for each in observed)
    return {key for key in low if low[key] != high[key]}


@pytest.mark.parametrize("who", [*ROLES, "no sign-in"])
def test_every_route_is_the_same_whatever_the_hidden_advice(observed, who):
    assert differing(observed, who) == set()
    assert "K220002" in observed[0][who]["GET", "/queue"][1]
    closed = {
        path
        for (verb, path), (status, _) in observed[0][who].items()
        if (verb, status) == ("GET", 403)
    }
    assert ("/pilot" in closed) == (who == "reviewer")
    assert all(path.startswith(("/pilot", "/release/")) for path in closed)


def test_so_is_every_view_of_the_queue_and_every_command_on_the_ledger(observed):
    assert differing(observed, "views") == differing(observed, "commands") == set()
    assert all("K220000" in each for each in observed[0]["commands"].values())


def test_the_same_walk_tells_the_twins_apart_once_the_cases_are_decided(observed):
    assert differing(observed, "decided") == set(TELLING)
