"""What HTTP expects of every route: HEAD as well as GET, and pardon for a trailing slash."""

from __future__ import annotations

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sweep.service.pages import web


class Manners:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"].endswith("/") and scope["path"].strip("/"):
            # Starlette's own redirect is absolute, and would lead out of a proxy's prefix.
            target = scope["raw_path"].strip(b"/") + b"?" + scope["query_string"]
            redirect = web.redirect(Request(scope), target.rstrip(b"?").decode("latin-1"), 307)
            await redirect(scope, receive, send)
        elif scope["type"] == "http" and scope["method"] == "HEAD":
            await self._answer_head(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _answer_head(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer as for GET. The extension spares the reading of a file that is not sent."""

        async def send_without_body(message: Message) -> None:
            if message["type"] == "http.response.start":
                await send(message)
                await send({"type": "http.response.body"})

        as_get = {**scope, "method": "GET", "extensions": {"http.response.pathsend": {}}}
        await self._app(as_get, receive, send_without_body)
