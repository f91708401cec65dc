"""Sign-in by OpenID Connect, and the gate that keeps everyone else out."""

import logging
import re
import warnings
from base64 import b64encode
from dataclasses import dataclass, field
from secrets import token_urlsafe
from typing import Any
from urllib.parse import quote, urlsplit

from authlib.deprecate import AuthlibDeprecationWarning
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from fda_assets.common.errors import InputError
from fda_assets.config.settings import ServeSettings
from fda_assets.desk.actors import Actor
from fda_assets.workbench.expiring import Expiring
from fda_assets.workbench.guard import LOOPBACK, origin_of
from fda_assets.workbench.team import STRANGER, Claims, Team
from fda_assets.workbench.visit import COMPARED, door, see, url

with warnings.catch_warnings(action="ignore", category=AuthlibDeprecationWarning):
    from authlib.integrations.starlette_client import OAuth, OAuthError  # it prefers httpx2

START, CALLBACK, END = "/signin", "/signin/callback", "/signout"
NEEDED = ("url", "oidc_issuer", "oidc_client_id", "oidc_client_secret")
SAFE_HOST = rf"(?ai:https://[\w.-]+(:[0-9]{{1,5}})?|http://{LOOPBACK.pattern})"
UNSAFE = "must be an HTTPS address, or HTTP on 127.0.0.1 or localhost"
SIGNED_OUT = "out"
PROVIDER_SECONDS, ATTEMPT_SECONDS = 10, 1800
MAX_SESSIONS, MAX_SESSIONS_EACH, MAX_ATTEMPTS = 5000, 20, 5000
OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]{0,2000}")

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


@dataclass(frozen=True)
class Attempt:
    """One tab's way to the provider, and the page that it set out for."""

    wanted: str
    nonce: str = field(default_factory=lambda: token_urlsafe(24))
    code_verifier: str = field(default_factory=lambda: token_urlsafe(48))


class SignIn:
    record_is_public = False

    def __init__(self, settings: ServeSettings, team: Team) -> None:
        assert settings.url and settings.oidc_issuer and settings.oidc_client_secret
        self._origin, self._team = origin_of(settings.url), team
        self._secure = self._origin.startswith("https:")
        self.cookie = "__Host-" * self._secure + "fda-assets"
        # On the server, so that a copied cookie is worth nothing after sign-out.
        self.sessions = Expiring[Actor](settings.session_hours * 3600, MAX_SESSIONS_EACH)
        self._attempts = Expiring[Attempt](ATTEMPT_SECONDS, MAX_ATTEMPTS)
        self._issuer = issuer = settings.oidc_issuer.rstrip("/")
        self._provider = OAuth().register(
            "provider",
            client_id=settings.oidc_client_id,
            client_secret=settings.oidc_client_secret.get_secret_value(),
            server_metadata_url=f"{issuer}/.well-known/openid-configuration",
            client_kwargs={
                "code_challenge_method": "S256",
                "token_endpoint_auth_method": _basic_authentication,
                "timeout": PROVIDER_SECONDS,
                "trust_env": not LOOPBACK.fullmatch(urlsplit(issuer).netloc),
            },
        )
        self.routes = [
            Route(START, self._start),
            Route(CALLBACK, self._finish),
            Route(END, self._end, methods=["POST"]),
        ]

    def actor(self, request: Request) -> Actor:
        return self.sessions.get(self._session(request)) or STRANGER

    def remember(self, request: Request, response: Response) -> None:
        """Only signing in sets the cookie."""

    def turn_away(self, request: Request) -> Response:
        session, reads = self._session(request), request.method in ("GET", "HEAD")
        wanted = urlsplit(str(request.url) if reads else request.headers.get("referer", ""))
        start = self._origin + url(
            START, next=wanted.path + f"?{wanted.query}" * bool(wanted.query)
        )
        if reads and not session:
            return see(start)
        # By a link, since the pages' policy lets no form lead on to the provider.
        cause = "You are signed out" if session in ("", SIGNED_OUT) else "Your sign-in has ended"
        return door(request, cause + ", so nothing was recorded" * (not reads), 401, start)

    async def _start(self, request: Request) -> Response:
        wanted = request.query_params.get("next", "")
        attempt = Attempt(wanted if OWN_ADDRESS.fullmatch(wanted) else "/")
        state = self._attempts.add(attempt)
        # Else the provider would let the next person at this browser in as the last one.
        afresh = {"prompt": "login"} if self._session(request) == SIGNED_OUT else {}
        try:
            offered = (await self._provider.load_server_metadata()).get("scopes_supported", ())
            there = await self._provider.create_authorization_url(
                self._origin + CALLBACK,
                scope="openid email profile" + " groups" * ("groups" in offered),
                state=state,
                nonce=attempt.nonce,
                code_verifier=attempt.code_verifier,
                **afresh,
            )
        except Exception as error:
            return _failed(request, error)
        # A cookie for each attempt ties it to this browser, and leaves another tab's alone.
        return self._with_cookie(see(there["url"]), "begun", f"-{state}", ATTEMPT_SECONDS)

    async def _finish(self, request: Request) -> Response:
        state = request.query_params.get("state", "")
        try:
            attempt = self._attempts.get(state)
            if not attempt or f"{self.cookie}-{state}" not in request.cookies:
                raise OAuthError("no_attempt", "It took too long, or began in another browser")
            self._attempts.remove(state)
            actor = self._team.admit(await self._claims(request, attempt))
        except Exception as error:
            return _failed(request, error)
        self.sessions.remove(self._session(request))
        return self._with_cookie(self._welcome(request, actor, attempt), "", f"-{state}", 0)

    def _welcome(self, request: Request, actor: Actor, attempt: Attempt) -> Response:
        if not actor.roles:
            cause = f"The account {actor} has no role here. Ask the team's lead"
            return self._with_cookie(door(request, cause, 403, START), SIGNED_OUT)
        if len(self.sessions) >= MAX_SESSIONS:
            cause = f"{MAX_SESSIONS:,} sessions are open, which is the limit. Try again later"
            return door(request, cause, 503, START)
        to_queue = attempt.wanted == "/" and actor.role == "reviewer"
        landing = see("/queue" if to_queue else attempt.wanted)
        return self._with_cookie(landing, self.sessions.add(actor, actor.id))

    async def _claims(self, request: Request, attempt: Attempt) -> list[Claims]:
        given, provider = request.query_params, self._provider
        if "code" not in given:
            raise OAuthError(given.get("error"), given.get("error_description"))
        tokens = await provider.fetch_access_token(
            self._origin + CALLBACK, code=given["code"], code_verifier=attempt.code_verifier
        )
        expected = {
            "iss": {"essential": True, "values": [self._issuer, f"{self._issuer}/"]},
            "aud": {"essential": True, "values": [provider.client_id]},
        }
        # Authlib checks the signature, the dates and the nonce as well.
        identity = await provider.parse_id_token(tokens, attempt.nonce, expected)
        if self._team.suffices(identity) or "userinfo_endpoint" not in provider.server_metadata:
            return [identity]
        try:
            more = await provider.userinfo(token=tokens)
        except Exception as error:
            if not self._team.roles([identity]):
                raise
            log.warning("UserInfo failed, so the ID token alone counts: %r", error)
            return [identity]
        return [identity, more] if more.get("sub") == identity["sub"] else [identity]

    async def _end(self, request: Request) -> Response:
        self.sessions.remove(self._session(request))
        response = door(request, "You are signed out", 200, START)
        response.delete_cookie(COMPARED)
        return self._with_cookie(response, SIGNED_OUT)

    def _session(self, request: Request) -> str:
        return request.cookies.get(self.cookie, "")

    def _with_cookie(
        self, response: Response, value: str, suffix: str = "", seconds: int | None = None
    ) -> Response:
        name = self.cookie + suffix
        response.set_cookie(name, value, seconds, httponly=True, secure=self._secure)
        return response


def _basic_authentication(client: Any, _method: str, uri: str, headers: Any, body: Any) -> Any:
    """Encoded as RFC 6749 asks. Authlib's is not, so a provider takes a secret's + for a space."""
    pair = f"{quote(client.client_id, safe='')}:{quote(client.client_secret, safe='')}"
    headers["Authorization"] = f"Basic {b64encode(pair.encode()).decode()}"
    return uri, headers, body


def _failed(request: Request, error: Exception) -> Response:
    """The cause goes to the operator's log, since the person is still a stranger."""
    log.warning("A sign-in failed: %s %r", type(error).__name__, str(error)[:300])
    if isinstance(error, OAuthError):
        return door(request, "The sign-in was refused or took too long", 400, START)
    return door(request, "Sign-in does not work just now. The server's log says why", 503, START)
