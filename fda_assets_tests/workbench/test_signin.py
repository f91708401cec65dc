"""Sign-in against a real provider on loopback, and what each role may do."""

import json
import re
import shutil
import time
from base64 import b64decode
from urllib.parse import unquote_plus

import httpx
import pytest
from oidc_provider_mock import User, run_server_in_thread

from benchmarks.driving import free_port
from fda_assets.common.errors import InputError
from fda_assets.config.settings import ServeSettings, Settings
from fda_assets.workbench import signin
from fda_assets.workbench.server import application
from fda_assets.workbench.team import Team
from fda_assets_tests.running import cli
from fda_assets_tests.workbench.serving import TEAM, acting, client_of, text_of

URL = "https://desk.example.org"
SECRET = "a+b/c=%41"
ENTRA = {"tid": "tenant", "email": "lead@example.org"}  # which Entra does not vouch for
USERS = {
    "lead": {"email": "Lead@Example.org", "email_verified": True},
    "cy": {"email": "cy@example.org", "email_verified": True, "groups": ["devices"]},
    "nameless": {"groups": ["devices"]},
    "outsider": {"email": "outsider@example.org", "email_verified": True, "groups": ["other"]},
    "unverified": {"email": "lead@example.org", "email_verified": False},
    "unstated": {"email": "lead@example.org"},
    "AAAA-ada": ENTRA | {"oid": "0-ada", "name": "Ada Lovelace", "roles": ["devices"]},
    "AAAA-bo": ENTRA | {"oid": "0-bo", "preferred_username": "bo@x.test", "groups": ["devices"]},
    "AAAA-busy": ENTRA | {"oid": "0-busy", "name": "Busy", "_claim_names": {"groups": "src1"}},
    "posing": {"email": "devices", "email_verified": True, "groups": ["lead@example.org"]},
}


def decoding_the_secret(provider):
    """As Keycloak does, by RFC 6749."""

    def checking(environ, start_response):
        scheme, _, given = environ.get("HTTP_AUTHORIZATION", "").partition(" ")
        if scheme == "Basic" and unquote_plus(b64decode(given).decode()) != f"workbench:{SECRET}":
            start_response("401 Unauthorized", [])
            return [b'{"error": "invalid_client"}']
        return provider(environ, start_response)

    return checking


@pytest.fixture(scope="module")
def issuer():
    users = [User(sub=sub, claims=claims) for sub, claims in USERS.items()]
    with run_server_in_thread(user_claims=users, require_nonce=True) as server:
        server.app = decoding_the_secret(server.app)
        yield f"http://127.0.0.1:{server.server_port}"


@pytest.fixture(scope="module")
def warehouse(stored_world, tmp_path_factory):
    return shutil.copytree(stored_world, tmp_path_factory.mktemp("team") / "warehouse")


def team_app(warehouse, issuer):
    serve = TEAM | {"url": URL, "oidc_issuer": issuer, "reviewers": ["ann@example.org", "devices"]}
    return application(warehouse, Settings(workers=1, serve=serve | {"oidc_client_secret": SECRET}))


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
    expected = {"ann@example.org", "cy@example.org", "id:nameless", "lead@example.org"}
    assert expected <= set(app.state.team.deciders())
    demoted = ServeSettings(leads=["lead@example.org"], auditors=["devices"])
    assert list(Team(warehouse, demoted).deciders()) == ["lead@example.org"]


def test_the_way_back_works_once_and_only_in_the_browser_that_set_out(app):
    client, other = stranger(app), stranger(app)
    back = way_back(client, "lead")
    assert [each.get(back).status_code for each in (other, client, client)] == [400, 303, 400]
    assert other.get("/").status_code == 303


def test_two_tabs_sign_in_at_once_and_each_returns_to_its_page(app):
    client = stranger(app)
    ways = [way_back(client, "lead", wanted) for wanted in ("/queue", "/watch")]
    assert [client.get(each).headers["location"] for each in ways] == ["/queue", "/watch"]
    assert client.get("/queue").status_code == 200
    assert len(client.cookies) == 1


def test_on_entra_a_name_stands_beside_the_lasting_id_and_app_roles_count(app):
    ada, lead = signed_in(app, "AAAA-ada"), signed_in(app, "lead")
    assert "Ada Lovelace · reviewer" in text_of(ada.get("/"))
    case = lead.post("/assessment", data={"product_code": "AAA"}).headers["location"].split("?")[0]
    assert "Ada Lovelace (id:0-ada)" in text_of(lead.get(case))  # in the menu of assignees
    ada.post(case, data={"decision": "accept", "reason": "Sound"})
    assert "accept by Ada Lovelace (id:0-ada)" in text_of(lead.get(case))


def test_a_member_who_is_known_by_the_subject_keeps_that_id(warehouse, app):
    (warehouse / "people.json").write_text(json.dumps({"id:AAAA-bo": ["devices"]}))
    assert app.state.team.deciders()["id:AAAA-bo"] is None
    signed_in(app, "AAAA-bo")
    assert app.state.team.deciders()["id:AAAA-bo"] == "bo@x.test"


def test_the_log_says_why_someone_was_turned_away(app, caplog):
    for sub in ("outsider", "AAAA-busy"):
        client = stranger(app)
        assert client.get(way_back(client, sub)).status_code == 403
    assert (
        "'outsider@example.org' is not listed; the groups and app roles are ['other']"
        in caplog.text
    )
    assert re.search(r"Busy \(id:0-busy\).*no e-mail address is verified.*too many", caplog.text)


def test_userinfo_is_needed_only_where_the_id_token_gives_no_role(app, issuer, monkeypatch, caplog):
    signed_in(app, "lead")
    monkeypatch.setitem(
        app.state.gate._provider.server_metadata, "userinfo_endpoint", f"{issuer}/no"
    )
    for sub in ("AAAA-ada", "cy"):
        signed_in(app, sub)
    assert "UserInfo" not in caplog.text
    signed_in(app, "lead")  # whose groups it might have added
    assert "UserInfo failed" in caplog.text
    client = stranger(app)
    assert client.get(way_back(client, "unstated")).status_code == 503


def test_claims_may_come_from_userinfo_alone(app):
    token, more = {"sub": "okta"}, {"sub": "okta", **USERS["cy"]}
    assert not app.state.team.suffices(token)
    actor = app.state.team.admit([token, more])
    assert (actor.id, actor.role) == ("cy@example.org", "reviewer")


def test_open_sessions_are_limited_for_each_person_and_in_all(app, monkeypatch):
    clients = [acting(stranger(app), "auditor") for _ in range(signin.MAX_SESSIONS_EACH + 1)]
    assert [each.get("/").status_code for each in clients[:2]] == [401, 200]
    monkeypatch.setattr(signin, "MAX_SESSIONS", len(app.state.gate.sessions))
    client = stranger(app)
    refused = client.get(way_back(client, "cy"))
    assert (refused.status_code, "sessions are open" in refused.text) == (503, True)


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
    typed = {"firm": "<Becton>"}
    late = client.post("/portfolio", data=typed, headers={"referer": f"{URL}/portfolio"})
    assert 'name="firm" value="&lt;Becton&gt;"' in late.text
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
