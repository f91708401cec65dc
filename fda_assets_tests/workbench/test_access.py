"""Who may open what: every route, for strangers and under every role, and what a refusal keeps."""

import re
import shutil

import pytest

from fda_assets.desk.actors import Actor
from fda_assets.workbench.pages import assess
from fda_assets.workbench.visit import PAGES, PUBLIC
from fda_assets_tests.desk_world import Place, row
from fda_assets_tests.workbench.serving import acting, client_of, opened, program, routes, text_of

FACTS = {"product_code": "AAA", "predicates": "K101900", "applicant": "Confidential Ltd"}
OPEN = {"/health", "/api/openapi.json"}
RECORD = re.compile(r"/(search|code/.*|firm/.*|device/.*|compare|rationale.docx)?")
AUDITORS_POST = re.compile(rf"/assess|/api/score|/find|{RECORD.pattern}")
REVIEWERS_POST = re.compile(
    rf"/assess/read|/portfolio|/case/[^/]*|/answer/[^/]*|.*/decisions|{AUDITORS_POST.pattern}"
)
PARTS = {"name": "C1", "case": "C1", "number": "K101900", "code": "AAA", "kind": "csv"}


@pytest.fixture(scope="module")
def desk(stored_world, tmp_path_factory):
    place = Place(shutil.copytree(stored_world, tmp_path_factory.mktemp("access") / "warehouse"))
    place("release", "approve", "confidential-release", "--by", "Lead")
    place.triage(row("confidential-label"))
    return place


@pytest.fixture(scope="module")
def alone(desk):
    return opened(desk.root)


@pytest.fixture(scope="module")
def team(desk):
    return opened(desk.root, "lead")


def stranger(client):
    other = client_of(client.app)
    other.follow_redirects = False
    return other


def filled(path):
    return re.sub(r"\{(\w+).*?\}", lambda part: PARTS.get(part[1], "1"), path)


def test_without_the_token_only_the_public_record_opens(alone):
    alone.post("/portfolio", data={"add": "K101900"})
    client, opened_paths = stranger(alone), set()
    for method, path in routes(client.app):
        response = client.request(method, filled(path), params={"watch": 1, "token": "wrong"})
        if path in OPEN or RECORD.fullmatch(path):
            assert response.status_code in (200, 303, 400, 404), path
            opened_paths.add(path)
        else:
            assert response.status_code == 401, path
        if path not in OPEN:
            assert not re.search(
                r"confidential|portfolio|risk of recall", text_of(response), re.I
            ), path
    assert {"/", "/search", "/device/{number:path}"} < opened_paths
    assert "confidential-release" in alone.get("/device/K101900").text


def test_the_token_in_an_address_becomes_a_cookie_and_a_single_use_one_works_once(alone):
    gate = alone.app.state.gate
    once, clients = gate.single_use_token(), [stranger(alone) for _ in range(3)]
    for client, token in zip(clients, (gate.token, once, once), strict=True):
        assert token not in client.get("/search", params={"q": "device", "token": token}).text
    assert [each.get("/queue").status_code for each in clients] == [200, 200, 401]
    assert (
        alone.get("/api/cases", headers={"authorization": f"Bearer {gate.token}"}).status_code
        == 401
    )


def test_with_sign_in_a_stranger_sees_nothing_at_any_address(team):
    client, odd = stranger(team), ["/nowhere", "/static/none.css", "/signout", "/signin/callback"]
    for method, path in [*routes(client.app), *(("GET", each) for each in odd)]:
        if path not in OPEN:
            response = client.request(method, filled(path))
            statuses = (400, 404, 405) if path in odd else (303, 401)
            assert response.status_code in statuses, path
            assert not re.search("Data as of|confidential|Simulated", response.text), path


@pytest.mark.parametrize("role", ["lead", "reviewer", "auditor"])
def test_every_route_under_every_role(team, role):
    person, holder = acting(team, role), program(team, role)
    may_post = {"lead": re.compile(".*"), "reviewer": REVIEWERS_POST, "auditor": AUDITORS_POST}[
        role
    ]
    assert ('href="/pilot"' in person.get("/").text) == (role != "reviewer")
    before = team.app.state.desk.seal()
    for method, path in routes(team.app):
        if path.startswith("/api/"):
            refused = holder.request(method, filled(path)).status_code == 403
            assert refused == (method == "POST" and not may_post.fullmatch(path)), path
            assert path in OPEN or person.request(method, filled(path)).status_code == 401
        elif path not in OPEN:
            roles = PAGES[f"{method} {path}"][1]
            if roles != PUBLIC and role not in roles:
                assert person.request(method, filled(path)).status_code == 403, path
            elif method == "POST":  # test_blinding.py opens every GET under every role
                assert may_post.fullmatch(path), path
                assert person.post(filled(path)).status_code != 403, path
    assert team.app.state.desk.seal() == before
    holder.follow_redirects = False
    assert holder.get("/queue").status_code == 303


def test_a_submissions_facts_are_in_no_address_and_its_draft_is_its_makers(team):
    page = team.post("/assess", data=FACTS)
    addresses = [str(page.url), *re.findall(r'(?:href|action)="([^"]*\?[^"]*)"', page.text)]
    assert len(addresses) > 3 and not re.search("AAA|K101900|Confidential", " ".join(addresses))
    for path in ("/assess", "/assessment", "/dossier"):
        assert "K101900" in team.get(path, params=page.url.params).text
        other = acting(team, "auditor").get(path, params=page.url.params)
        assert (other.status_code, "K101900" in other.text) == (404, False)


def test_drafts_and_their_facts_are_limited(team):
    first = team.post("/assess", data=FACTS).url
    for _ in range(assess.MAX_DRAFTS_EACH):
        assess.DRAFTS.add(None, "lead@example.org")
    assert team.get(first).status_code == 404
    for name, size in (("applicant", 201), ("predicates", 20_001)):
        long = team.post("/assess", data=FACTS | {name: "x" * size})
        assert (long.status_code, "Shorten" in long.text, "x" * size in long.text) == (
            400,
            True,
            True,
        )


def test_typed_text_survives_any_refusal(team, alone, desk):
    typed = {"decision": "accept", "reason": "Two hours of <thought>"}
    team.app.state.desk.set_withdrawn(Actor.owner("Lead"), "C1", True, "Sent twice")
    refusals = [
        stranger(alone).post("/case/C1", data=typed),
        stranger(team).post("/case/C1", data=typed),
        acting(team, "auditor").post("/case/C1", data=typed),
        team.post("/case/C9", data=typed),
        team.post("/case/C1", data=typed),
    ]
    away = (desk.root / "fda.duckdb").rename(desk.root / "away")
    refusals.append(team.post("/case/C1", data=typed))
    away.rename(desk.root / "fda.duckdb")
    assert [each.status_code for each in refusals] == [401, 401, 403, 404, 409, 503]
    assert all("Two hours of &lt;thought&gt;" in each.text for each in refusals)
