"""A guard for a server on loopback. Any web page that its user opens can send it requests, and none may be served."""

import re

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
"""With any port, since a tunnel may end on another."""
REFUSAL = "This server answers only its own pages, at 127.0.0.1 or localhost."


def local_only(app: ASGIApp) -> ASGIApp:
    """The app for programs on this machine and for its own pages. All else gets 403, web sockets too."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _is_local(scope):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            await PlainTextResponse(REFUSAL, 403)(scope, receive, send)

    return guarded


def _is_local(scope: Scope) -> bool:
    """A page can point its own name at loopback, which `Host` gives away. Its images and frames state no origin."""
    headers = Headers(scope=scope)
    host = headers.get("host", "").lower()
    if not LOOPBACK.fullmatch(host) or headers.get("origin") not in (None, f"http://{host}"):
        return False
    is_link = scope.get("method") == "GET" and headers.get("sec-fetch-dest") == "document"
    return is_link or headers.get("sec-fetch-site") in (None, "none", "same-origin")
