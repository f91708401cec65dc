"""What every request passes first: only the workbench's own pages, and bodies of bounded size."""

import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_UPLOAD_MB, MAX_API_MB, MAX_FORM_MB, MAX_FILES = 100, 10, 1, 200
API, HEALTH = "/api", "/health"
LOOPBACK = re.compile(r"(127(\.[0-9]{1,3}){3}|localhost|\[::1\])(:[0-9]{1,5})?")
NOTHING = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'"
HEADERS = {
    "Content-Security-Policy": (
        f"{NOTHING}; form-action 'self'; style-src 'self'; script-src 'self'; img-src 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # under `no-referrer`, our own forms would have no Origin
    "Cache-Control": "private, no-cache",
}


def origin_of(url: str) -> str:
    """As a browser writes it."""
    parts = urlsplit(url.lower())
    usual = ":443" if parts.scheme == "https" else ":80"
    return f"{parts.scheme}://{parts.netloc.removesuffix(usual)}"


def is_api(request: Request) -> bool:
    return request.scope["path"].startswith((f"{API}/", HEALTH))


def is_upload(request: Request) -> bool:
    return request.headers.get("content-type", "").startswith("multipart/")


class Guard:
    def __init__(self, app: ASGIApp, url: str | None = None) -> None:
        """`url` is where a team reaches the workbench."""
        self._app, self._origin = app, url and origin_of(url)
        # After sign-out, the Back button must show nothing.
        self._headers = HEADERS | ({"Cache-Control": "no-store"} if url else {})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in self._headers.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        await self._next(Request(scope))(scope, receive, with_headers)

    def _next(self, request: Request) -> ASGIApp:
        cause = _foreign(request.headers, request.method, self._origin)
        if cause and request.scope["path"] != HEALTH:  # a container is probed by any of its names
            return _refusal(request, f"Refused: {cause}", 403)
        megabytes = MAX_UPLOAD_MB if is_upload(request) else MAX_FORM_MB
        if is_api(request):
            megabytes = MAX_API_MB
        # Starlette's own refusal of a stated length names no limit, and is no JSON.
        if int(request.headers.get("content-length", 0)) > megabytes * 2**20:
            cause = f"That is over {megabytes} MB, so nothing was recorded"
            return _refusal(request, f"{cause}. Go back, and send it in smaller parts", 413)
        return RequestBodyLimitMiddleware(self._app, megabytes * 2**20)


def _refusal(request: Request, cause: str, status: int) -> Response:
    if is_api(request):
        return JSONResponse({"detail": cause}, status)
    return PlainTextResponse(f"{cause}.", status)


def _foreign(headers: Headers, method: str, team: str | None) -> str | None:
    """A proxy may pass on the team's host or name ours. Its X-Forwarded headers are not read."""
    host = ",".join(headers.getlist("host")).lower()
    if not (LOOPBACK.fullmatch(host) or (team and host == urlsplit(team).netloc)):
        return f"the workbench answers only as {team or '127.0.0.1 or localhost'}"
    own = team or f"http://{host}"
    sources = headers.getlist("origin") or headers.getlist("referer") * (method == "POST")
    if not all(f"{source}/".startswith(f"{own}/") for source in sources):
        return "the request comes from another site"
    follows_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
    if headers.get("sec-fetch-site", "none") not in ("same-origin", "none") and not follows_link:
        return "the request comes from another site"
    return None
