"""The workbench as a process, and its pages as text."""

import html
import re
import shutil

import anyio.from_thread
import httpx

from fda_assets.config.settings import Settings
from fda_assets.desk import tokens
from fda_assets.desk.actors import Actor
from fda_assets.workbench.server import application

URL = "http://127.0.0.1:8510"
TEAM = {
    "url": URL,
    "oidc_issuer": URL,  # never asked: `acting` begins its sessions itself
    "oidc_client_id": "workbench",
    "oidc_client_secret": "secret",
    "leads": ["lead@example.org"],
    "reviewers": ["reviewer@example.org", "ann@example.org", "bo@example.org"],
    "auditors": ["auditor@example.org"],
}


def published_copy(warehouse, folder):
    """What `serve` reads, without what other tests may have added."""
    folder.mkdir(exist_ok=True)
    for name in ("fda.duckdb", "warehouse.json", "report.html"):
        shutil.copy(warehouse / name, folder)
    shutil.copytree(warehouse / "history", folder / "history")
    return folder


def opened(warehouse, role=None, name=None):
    """A client of the application in this process. With a role, it is signed in to a team's."""
    client = client_of(application(warehouse, Settings(workers=1, serve=TEAM if role else {})))
    if role:
        return acting(client, role, name)
    client.headers["authorization"] = f"token {client.app.state.gate.token}"
    return client


def acting(client, role, name=None):
    """Another person at the same team's workbench. Several roles are joined by +."""
    other, sign_in = client_of(client.app, client.base_url), client.app.state.gate
    actor = Actor(name or f"{role}@example.org", roles=frozenset(role.split("+")), verified=True)
    other.cookies.set(sign_in.cookie, sign_in.sessions.add(actor, actor.id), other.base_url.host)
    return other


def program(client, role, name=None):
    """A client of the same server's API, with a new token."""
    _, secret = tokens.create(client.app.state.desk, Actor.owner("Lead"), name or role, role)
    other = client_of(client.app, client.base_url)
    other.headers["authorization"] = f"Bearer {secret}"
    return other


def routes(app):
    """Every method and path that the application answers, but for sign-in and its own files."""
    pages = {
        (method, each.path)
        for each in app.routes
        for method in getattr(each, "methods", None) or ()
    }
    api = {(method.upper(), path) for path, own in app.openapi()["paths"].items() for method in own}
    return sorted(
        (method, path)
        for method, path in pages | api
        if method != "HEAD" and not path.startswith("/sign")
    )


def client_of(app, url=URL):
    transport = httpx.ASGITransport(app)

    async def answer(request):
        response = await transport.handle_async_request(request)
        body = await response.aread()
        return httpx.Response(response.status_code, headers=response.headers, content=body)

    def in_a_thread(request):  # Playwright keeps the main thread's event loop
        with anyio.from_thread.start_blocking_portal() as portal:
            return portal.call(answer, request)

    client = httpx.Client(
        transport=httpx.MockTransport(in_a_thread), base_url=url, follow_redirects=True
    )
    client.app = app
    return client


def text_of(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def devices_in(response):
    return re.findall(r'class="main"><a class="number" href="/device/(\w+)', response.text)
