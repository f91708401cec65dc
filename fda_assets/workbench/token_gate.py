"""Without sign-in, a token that `serve` prints keeps the computer's other accounts out."""

import secrets

from starlette.requests import Request
from starlette.responses import Response

from fda_assets.desk.actors import Actor
from fda_assets.workbench.team import STRANGER
from fda_assets.workbench.visit import door


class TokenGate:
    record_is_public = True

    def __init__(self) -> None:
        self.token = secrets.token_hex(24)
        self._single_use: str | None = None

    def single_use_token(self) -> str:
        """For a browser's command line, which every account on the computer can read."""
        self._single_use = secrets.token_hex(24)
        return self._single_use

    def actor(self, request: Request) -> Actor:
        in_address = request.query_params.get("token", "")
        if self._single_use and _same(in_address, self._single_use):
            self._single_use = None
            return Actor.owner()
        in_header = request.headers.get("authorization", "").partition(" ")[2]
        given = in_address, in_header, request.cookies.get(_cookie(request), "")
        return Actor.owner() if any(_same(each, self.token) for each in given) else STRANGER

    def remember(self, request: Request, response: Response) -> None:
        if request.state.actor.roles and "token" in request.query_params:
            response.set_cookie(_cookie(request), self.token, httponly=True, samesite="lax")

    def turn_away(self, request: Request) -> Response:
        cause = "This page is private" if request.method == "GET" else "Nothing was recorded"
        cure = "Open the address with a token that the workbench printed when it last started"
        return door(request, f"{cause}. {cure}", 401)


def _same(given: str, token: str) -> bool:
    return given.isascii() and secrets.compare_digest(given, token)


def _cookie(request: Request) -> str:
    """A browser shares a host's cookies among its ports, and two workbenches may run at once."""
    return f"fda-assets-{request.headers['host'].rpartition(':')[2].strip(']')}"
