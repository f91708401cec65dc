"""Sign-in against a real provider on loopback, and what each role may do."""

import re
import time

import httpx
import pytest
from oidc_provider_mock import User, run_server_in_thread
from starlette.responses import PlainTextResponse

from benchmarks.driving import free_port
from fda_assets.common.errors import InputError
from fda_assets.config.settings import ServeSettings, Settings
from fda_assets.workbench.server import application
from fda_assets.workbench.team import Team
from fda_assets.workbench.visit import PAGES
from fda_assets_tests.running import cli
from fda_assets_tests.workbench.serving import TEAM, acting, client_of, published_copy, text_of

URL = "https://desk.example.org"
USERS = {
    "lead": {"email": "Lead@Example.org", "email_verified": True},
    "cy": {"email": "cy@example.org", "email_verified": True, "groups": ["devices"]},
    "nameless": {"groups": ["devices"]},
    "outsider": {"email": "outsider@example.org", "email_verified": True, "groups": ["other"]},
    "unverified": {"email": "lead@example.org", "email_verified": False},
    "unstated": {"email": "lead@example.org"},
    "posing": {"email": "devices", "email_verified": True, "groups": ["lead@example.org"]},
}
FOR_LEADS = re.compile(r"POST /(queue|assessment)$|POST /assign|POST /case/.*/")


@pytest.fixture(scope="module")
def issuer():
    users = [User(sub=sub, claims=claims) for sub, claims in USERS.items()]
    with run_server_in_thread(user_claims=users, require_nonce=True) as server:
        yield f"http://127.0.0.1:{server.server_port}"


@pytest.fixture(scope="module")
def warehouse(demo_warehouse, tmp_path_factory):
    return published_copy(demo_warehouse, tmp_path_factory.mktemp("team"))


def team_app(warehouse, issuer):
    serve = TEAM | {"url": URL, "oidc_issuer": issuer, "reviewers": ["ann@example.org", "devices"]}
    return application(warehouse, Settings(workers=1, serve=serve))


@pytest.fixture(scope="module")
def app(warehouse, issuer):
    return team_app(warehouse, issuer)


def stranger(app):
    client = client_of(app, URL)
    client.follow_redirects = False
    return client


def way_back(client, sub, wanted="/"):
    """The address to which the provider returns the browser."""
    there = client.get("/signin", params={"next": wanted}).headers["location"]
    return httpx.post(there, data={"sub": sub}, trust_env=False).headers["location"]


def signed_in(app, sub):
    client = stranger(app)
    assert client.get(way_back(client, sub)).status_code == 303
    return client


def requests(app):
    for route in app.routes:
        if not route.path.startswith(("/sign", "/static")):
            for method in route.methods - {"HEAD"}:
                yield f"{method} {route.path}", method, re.sub(r"\{.*?\}", "1", route.path)


def test_a_link_leads_through_the_provider_and_back_to_its_page(app):
    client = stranger(app)
    start = httpx.URL(client.get("/search?q=bone+screw").headers["location"])
    back = client.get(way_back(client, "lead", start.params["next"]))
    assert back.headers["location"] == "/search?q=bone+screw"
    cookie = back.headers.get_list("set-cookie")[0]
    assert all(part in cookie for part in ("__Host-", "HttpOnly", "Secure", "SameSite=lax"))
    page = client.get(back.headers["location"])
    assert "lead@example.org · lead" in text_of(page)
    assert page.headers["cache-control"] == "no-store"


@pytest.mark.parametrize("wanted", ["//example.test", "/\\example.test", "/\t/x", "https://x.test"])
def test_sign_in_returns_only_to_the_workbench(app, wanted):
    client = stranger(app)
    assert client.get(way_back(client, "lead", wanted)).headers["location"] == "/"


@pytest.mark.parametrize("sub", ["outsider", "unverified", "unstated", "posing"])
def test_an_account_without_a_role_gets_no_session(app, sub):
    client = stranger(app)
    refused = client.get(way_back(client, sub))
    assert (refused.status_code, "has no role here" in refused.text) == (403, True)
    assert client.get("/queue").status_code == 401


def test_a_groups_members_can_be_assigned_once_they_have_come(app, warehouse):
    assert "cy@example.org · reviewer" in text_of(signed_in(app, "cy").get("/"))
    assert "id:nameless · reviewer" in text_of(signed_in(app, "nameless").get("/"))
    expected = ["ann@example.org", "cy@example.org", "id:nameless", "lead@example.org"]
    assert list(app.state.team.deciders()) == expected
    demoted = ServeSettings(leads=["lead@example.org"], auditors=["devices"])
    assert list(Team(warehouse, demoted).deciders()) == ["lead@example.org"]


def test_the_way_back_works_once_and_only_in_the_browser_that_set_out(app):
    client, other = stranger(app), stranger(app)
    back = way_back(client, "lead")
    assert [each.get(back).status_code for each in (other, client, client)] == [400, 303, 400]
    assert other.get("/").status_code == 303


def test_a_stranger_sees_nothing_at_any_address(warehouse, issuer):
    app = team_app(warehouse, issuer)
    app.add_route("/new", lambda _: PlainTextResponse("Data as of"))
    client, odd = stranger(app), ["/nowhere", "/static/none.css", "/signout", "/signin/callback"]
    for _, method, path in [*requests(app), *((None, "GET", each) for each in odd)]:
        response = client.request(method, path)
        assert response.status_code in ((303, 400, 404, 405) if method == "GET" else (401,)), path
        assert not re.search("Data as of|candidate|Simulated", response.text), path


@pytest.mark.parametrize("role", ["lead", "reviewer", "auditor"])
def test_every_route_under_every_role(app, role):
    client = acting(stranger(app), role)
    assert ('href="/pilot"' in client.get("/").text) == (role != "reviewer")
    assert {address for address, *_ in requests(app)} == set(PAGES)
    for address, method, path in requests(app):
        refused = client.request(method, path).status_code == 403
        assert refused == (role not in PAGES[address][1]), address
        if (role == "auditor" and method != "GET") or (role != "lead" and FOR_LEADS.match(address)):
            assert refused, address


def test_sign_out_ends_the_session_on_the_server(app):
    client, copy = signed_in(app, "lead"), stranger(app)
    copy.cookies.update(client.cookies)
    assert copy.get("/").status_code == 200
    assert "You are signed out" in client.post("/signout").text
    assert [each.get("/").status_code for each in (client, copy)] == [401, 401]
    assert "prompt=login" in client.get("/signin").headers["location"]
    assert client.get(way_back(client, "cy")).headers["location"] == "/queue"


def test_a_sign_in_expires(app, monkeypatch):
    client, now = signed_in(app, "lead"), time.time()
    monkeypatch.setattr(time, "time", lambda: now + 7.9 * 3600)
    assert client.get("/").status_code == 200
    monkeypatch.setattr(time, "time", lambda: now + 8.1 * 3600)
    late = client.post("/portfolio", headers={"referer": f"{URL}/portfolio"})
    assert (late.status_code, "nothing was recorded" in late.text) == (401, True)
    assert "/signin?next=%2Fportfolio" in late.text


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://desk.example.org.example.test"},
        {"origin": "http://desk.example.org"},
        {"origin": "null"},
        {"referer": "https://example.test/desk.example.org/"},
        {"sec-fetch-site": "same-site"},
        {"host": "example.test", "x-forwarded-host": "desk.example.org"},
    ],
)
def test_a_post_from_elsewhere_fails_even_with_a_session(app, headers):
    client = acting(stranger(app), "lead")
    assert client.post("/signout", headers=headers).status_code == 403
    assert client.get("/").status_code == 200
    proxied = {"origin": URL, "host": "127.0.0.1:8510"}
    assert client.post("/signout", headers=proxied).status_code == 200


def test_a_provider_that_is_down_is_a_page_and_a_line_in_the_log(warehouse, caplog):
    response = stranger(team_app(warehouse, f"http://127.0.0.1:{free_port()}")).get("/signin")
    assert (response.status_code, "127.0.0.1" in response.text) == (503, False)
    assert "ConnectError" in caplog.text


@pytest.mark.parametrize("given", [f"url={URL}", "oidc_client_id=a", 'leads=["a@example.org"]'])
def test_half_a_set_up_does_not_start(warehouse, given):
    result = cli("serve", "--warehouse", warehouse, "--port", 0, "--set", f"serve.{given}")
    assert (result.status, "serve.oidc_issuer" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("url", "http://desk.example.org"),
        ("url", "https://example.org/desk"),
        ("oidc_issuer", "http://127.0.0.1.example.org"),
        ("oidc_issuer", "http://localhost@example.org"),
    ],
)
def test_plain_http_is_for_loopback_only(warehouse, name, value):
    with pytest.raises(InputError, match=f"serve.{name} must be an HTTPS address"):
        application(warehouse, Settings(serve=TEAM | {name: value}))
