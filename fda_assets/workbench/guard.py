"""What every request passes first: only this machine's own pages, and bodies of bounded size."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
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


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        headers = Headers(scope=scope)
        cause = _foreign(headers, scope["method"])
        app = PlainTextResponse(f"Refused: {cause}.", 403) if cause else self._app
        await app(scope, _limited(receive, headers), with_headers)


def _foreign(headers: Headers, method: str) -> str | None:
    host = ",".join(headers.getlist("host")).lower()
    if not LOOPBACK.fullmatch(host):
        return "the workbench answers only as 127.0.0.1 or localhost"
    if any(origin != f"http://{host}" for origin in headers.getlist("origin")):
        return "the request comes from another site"
    follows_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
    if headers.get("sec-fetch-site", "none") not in ("same-origin", "none") and not follows_link:
        return "the request comes from another site"
    return None


def _limited(receive: Receive, headers: Headers) -> Receive:
    """Counts what arrives, since a chunked body states no length."""
    is_upload = headers.get("content-type", "").startswith("multipart/")
    megabytes, seen = MAX_UPLOAD_MB if is_upload else MAX_FORM_MB, 0
    stated = int(headers.get("content-length", 0))

    async def counting() -> Message:
        nonlocal seen
        message = await receive()
        seen += len(message.get("body", b""))
        if max(seen, stated) > megabytes * 2**20:
            raise HTTPException(413, f"That is over {megabytes} MB. Send it in smaller parts")
        return message

    return counting
