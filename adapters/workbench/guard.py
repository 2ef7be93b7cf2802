"""Keep other sites' pages away from the workbench, and requests small."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BODY_BYTES = 1_000_000

_HEADERS = {
    # Other hosts are open for the tiles of a basemap, which is off until asked for.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src * data: blob:; connect-src * data: blob:; worker-src blob:; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int):
        self._app = app
        self._hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}
        self._hosts |= {"127.0.0.1", "localhost"} if port == 80 else set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if scope["type"] == "http" and (refusal := self._refusal(scope)):
            app = JSONResponse({"error": refusal[1]}, refusal[0])
        await app(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:  # else a hostile name could be pointed at this machine
            return 400, "this server answers only to its own address"
        is_foreign = headers.get("origin", f"http://{host}") != f"http://{host}"
        is_foreign |= headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if is_foreign and (scope["method"], scope["path"]) != ("GET", "/"):
            return 403, "a request from another origin is refused"
        if scope["method"] in ("GET", "HEAD"):
            return None
        if "transfer-encoding" in headers:
            return 411, "a request must state its length"
        if int(headers.get("content-length", 0)) > MOST_BODY_BYTES:
            return 413, f"a request may hold {MOST_BODY_BYTES:,} bytes"
        if not headers.get("content-type", "").startswith("application/json"):
            return 415, "a request's body is JSON"  # which no other site's form can send
        return None
