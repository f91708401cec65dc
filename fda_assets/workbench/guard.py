"""What every request passes first: only the workbench's own pages, and bodies of bounded size."""

import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_UPLOAD_MB, MAX_FORM_MB, MAX_FILES = 100, 1, 200
LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")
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

        headers = Headers(scope=scope)
        cause = _foreign(headers, scope["method"], self._origin)
        is_upload = headers.get("content-type", "").startswith("multipart/")
        megabytes = MAX_UPLOAD_MB if is_upload else MAX_FORM_MB
        limited = RequestBodyLimitMiddleware(self._app, megabytes * 2**20)
        app = PlainTextResponse(f"Refused: {cause}.", 403) if cause else limited
        await app(scope, receive, with_headers)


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
