"""Who may talk to the service."""

from __future__ import annotations

import hmac
import ipaddress

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_OPEN_PATHS = ("/health", "/docs", "/openapi.json")  # they tell nothing about any sweep


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    """With a token, demand it. Without one, turn away requests that a foreign web page made."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        if self._token:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            right = hmac.compare_digest(given.encode("latin-1"), self._token.encode())
            if (right and scheme.lower() == "bearer") or scope["path"] in _OPEN_PATHS:
                return None
            detail = "this service needs its token; set SWEEP_TOKEN to it"
            return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        host = headers.get("host", "")
        name, _, port = host.rpartition(":")
        foreign = (
            not is_loopback(name if port.isdecimal() else host)  # a name rebound to this machine
            or headers.get("origin", f"http://{host}") != f"http://{host}"
            or (
                headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
                and scope["path"] not in _OPEN_PATHS
            )
        )
        detail = "a service without a token answers only programs that address it as localhost"
        return JSONResponse({"detail": detail}, 403) if foreign else None
