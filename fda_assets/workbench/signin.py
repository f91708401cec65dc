"""Sign-in by OpenID Connect, and the gate that keeps everyone else out."""

import logging
import re
import secrets
import time
import warnings
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from authlib.deprecate import AuthlibDeprecationWarning
from starlette.middleware import Middleware
from starlette.middleware.sessions import SessionMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from fda_assets.common.errors import InputError
from fda_assets.config.settings import ServeSettings
from fda_assets.desk.actors import Actor
from fda_assets.workbench.guard import LOOPBACK, origin_of
from fda_assets.workbench.team import STRANGER, Team
from fda_assets.workbench.visit import COMPARED, door, see, url

with warnings.catch_warnings(action="ignore", category=AuthlibDeprecationWarning):
    from authlib.integrations.starlette_client import OAuth, OAuthError  # it prefers httpx2

START, CALLBACK, END = "/signin", "/signin/callback", "/signout"
NEEDED = ("url", "oidc_issuer", "oidc_client_id", "oidc_client_secret")
SAFE_HOST = rf"(?ai:https://[\w.-]+(:[0-9]{{1,5}})?|http://{LOOPBACK.pattern})"
UNSAFE = "must be an HTTPS address, or HTTP on 127.0.0.1 or localhost"
SIGNED_OUT = "out"
PROVIDER_SECONDS, ATTEMPT_SECONDS = 10, 1800
OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]{0,1500}")  # a longer one would not fit the cookie

log = logging.getLogger(__name__)


def is_wanted(settings: ServeSettings) -> bool:
    """Half a set-up is refused, since it would look closed and be open."""
    missing = [f"serve.{name}" for name in NEEDED if not getattr(settings, name)]
    has_roles = settings.leads or settings.reviewers or settings.auditors
    if missing and (len(missing) < len(NEEDED) or has_roles):
        raise InputError(
            f"The workbench serves a team only with sign-in by OpenID Connect: set "
            f"{', '.join(missing)}. For one computer with no login, leave out [serve]"
        )
    if missing:
        return False
    if not re.fullmatch(f"{SAFE_HOST}/?", settings.url or ""):
        raise InputError(f"serve.url {UNSAFE}, with no path, such as https://desk.example.org")
    if not re.fullmatch(rf"{SAFE_HOST}(/[^\s?#]*)?", settings.oidc_issuer or ""):
        raise InputError(f"serve.oidc_issuer {UNSAFE}, such as https://login.example.org")
    if not has_roles:
        log.warning("Warning: nobody can enter until serve.leads, reviewers or auditors is set")
    return True


class Sessions:
    """On the server, so that a copied cookie is worth nothing after sign-out."""

    def __init__(self, hours: float) -> None:
        self._seconds = hours * 3600
        self._open: dict[str, tuple[Actor, float]] = {}

    def begin(self, person: Actor) -> str:
        now, token = time.time(), secrets.token_urlsafe(32)
        self._open = {key: each for key, each in self._open.items() if each[1] > now}
        self._open[token] = person, now + self._seconds
        return token

    def person(self, token: str) -> Actor:
        person, until = self._open.get(token, (STRANGER, 0.0))
        return person if time.time() < until else STRANGER

    def end(self, token: str) -> None:
        self._open.pop(token, None)


class SignIn:
    def __init__(self, settings: ServeSettings, team: Team) -> None:
        assert settings.url and settings.oidc_issuer and settings.oidc_client_secret
        self._origin, self._team = origin_of(settings.url), team
        self._secure = self._origin.startswith("https:")
        self.cookie = "__Host-" * self._secure + "fda-assets"
        self.sessions = Sessions(settings.session_hours)
        self._issuer = issuer = settings.oidc_issuer.rstrip("/")
        self._provider = OAuth().register(
            "provider",
            client_id=settings.oidc_client_id,
            client_secret=settings.oidc_client_secret.get_secret_value(),
            server_metadata_url=f"{issuer}/.well-known/openid-configuration",
            client_kwargs={
                "code_challenge_method": "S256",
                "timeout": PROVIDER_SECONDS,
                "trust_env": not LOOPBACK.fullmatch(urlsplit(issuer).netloc),
            },
        )

    @property
    def routes(self) -> list[Route]:
        attempt = Middleware(
            SessionMiddleware,
            secret_key=secrets.token_urlsafe(32),
            session_cookie=f"{self.cookie}-attempt",
            max_age=ATTEMPT_SECONDS,
            https_only=self._secure,
        )
        return [
            Route(START, self._start, middleware=[attempt]),
            Route(CALLBACK, self._finish, middleware=[attempt]),
            Route(END, self._end, methods=["POST"]),
        ]

    def gate(self, app: ASGIApp) -> ASGIApp:
        """Before any routing, so that a new address is closed without a word from its author."""

        async def gated(scope: Scope, receive: Receive, send: Send) -> None:
            request, path = Request(scope), scope["path"]
            scope["person"] = person = self.sessions.person(self._token(request))
            is_open = path in (START, CALLBACK, END) or path.startswith("/static/")
            answer = app if person.roles or is_open else self._turned_away(request)
            await answer(scope, receive, send)

        return gated

    def _turned_away(self, request: Request) -> Response:
        token, reads = self._token(request), request.method in ("GET", "HEAD")
        wanted = urlsplit(str(request.url) if reads else request.headers.get("referer", ""))
        start = self._origin + url(
            START, next=wanted.path + f"?{wanted.query}" * bool(wanted.query)
        )
        if reads and not token:
            return see(start)
        # By a link, since the pages' policy lets no form lead on to the provider.
        cause = "You are signed out" if token in ("", SIGNED_OUT) else "Your sign-in has ended"
        return door(cause + ", so nothing was recorded" * (not reads), 401, start)

    async def _start(self, request: Request) -> Response:
        wanted = request.query_params.get("next", "")
        request.session["next"] = wanted if OWN_ADDRESS.fullmatch(wanted) else "/"
        # Else the provider would let the next person at this browser in as the last one.
        afresh = {"prompt": "login"} if self._token(request) == SIGNED_OUT else {}
        try:
            offered = (await self._provider.load_server_metadata()).get("scopes_supported", ())
            scope = "openid email profile" + " groups" * ("groups" in offered)
            return await self._provider.authorize_redirect(
                request, self._origin + CALLBACK, scope=scope, **afresh
            )
        except Exception as error:
            return _failed(error)

    async def _finish(self, request: Request) -> Response:
        try:
            person = self._team.admit(await self._claims(request))
        except Exception as error:
            return _failed(error)
        self.sessions.end(self._token(request))
        if not person.roles:
            unverified = str(person.id).startswith("id:")
            cause = f"{person.id} has no role here"
            cause += ", and the provider vouches for no e-mail address of yours" * unverified
            refusal = door(f"The account {cause}. Ask the team's lead", 403, START)
            return self._carrying(refusal, SIGNED_OUT)
        wanted = request.session.pop("next", "/")
        landing = "/queue" if wanted == "/" and person.role == "reviewer" else wanted
        return self._carrying(see(landing), self.sessions.begin(person))

    async def _claims(self, request: Request) -> list[Mapping[str, Any]]:
        """Authlib checks the state, the signature, the issuer, the audience and the nonce."""
        expected = {
            "iss": {"essential": True, "values": [self._issuer, f"{self._issuer}/"]},
            "aud": {"essential": True, "values": [self._provider.client_id]},
        }
        token = await self._provider.authorize_access_token(request, claims_options=expected)
        claims = [token["userinfo"]]
        lacking = {"email_verified", "groups"} - claims[0].keys()
        if lacking and "userinfo_endpoint" in self._provider.server_metadata:
            claims.append(await self._provider.userinfo(token=token))
        return [each for each in claims if each.get("sub") == claims[0]["sub"]]

    async def _end(self, request: Request) -> Response:
        self.sessions.end(self._token(request))
        response = door("You are signed out", 200, START)
        response.delete_cookie(COMPARED)
        return self._carrying(response, SIGNED_OUT)

    def _token(self, request: Request) -> str:
        return request.cookies.get(self.cookie, "")

    def _carrying(self, response: Response, token: str) -> Response:
        response.set_cookie(self.cookie, token, httponly=True, secure=self._secure, samesite="lax")
        return response


def _failed(error: Exception) -> Response:
    """The cause goes to the operator's log, since the person is still a stranger."""
    log.warning("A sign-in failed: %s %r", type(error).__name__, str(error)[:300])
    if isinstance(error, OAuthError):
        return door("The sign-in was refused or took too long", 400, START)
    return door("Sign-in does not work just now. The server's log says why", 503, START)
