"""The browsers that have shown the token.

Each holds a random key in a cookie, so the token crosses the wire only once. A sign-in is a
file named by a hash of key and token: it outlasts a restart, but not a change of token, and
whoever lists the folder learns neither. It holds the origin at which the browser signed in.
"""

from __future__ import annotations

import contextlib
import hashlib
import hmac
import secrets
import time
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response

_SECONDS = 30 * 86_400


class SignIns:
    def __init__(self, folder: Path, token: str) -> None:
        self._folder, self._token = folder, token.encode()
        self.needed = bool(token)

    def is_token(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), self._token)

    def knows(self, request: Request) -> bool:
        return _is_current(self._file_of(request))

    def origin(self, request: Request) -> str | None:
        with contextlib.suppress(OSError):
            return self._file_of(request).read_text("latin-1") or None
        return None

    def add(self, request: Request, response: Response) -> None:
        self._folder.mkdir(mode=0o700, exist_ok=True)
        for file in self._folder.iterdir():
            if not _is_current(file):
                file.unlink(missing_ok=True)
        key = secrets.token_urlsafe()
        self._file(key).write_text(request.headers.get("origin", ""), "latin-1")
        response.set_cookie(
            _cookie(request),
            key,
            max_age=_SECONDS,
            path=None,  # the browser then takes our root, wherever a proxy has put that
            secure=request.headers.get("origin", "").startswith("https:"),
            httponly=True,
            samesite="lax",
        )

    def remove(self, request: Request) -> None:
        self._file_of(request).unlink(missing_ok=True)

    def _file_of(self, request: Request) -> Path:
        return self._file(request.cookies.get(_cookie(request), ""))

    def _file(self, key: str) -> Path:
        return self._folder / hmac.new(self._token, key.encode(), "sha256").hexdigest()


def _cookie(request: Request) -> str:
    """All ports of a host share their cookies, and two services must not sign each other out."""
    return "sweep-" + hashlib.sha256(request.headers.get("host", "").encode()).hexdigest()[:8]


def _is_current(file: Path) -> bool:
    try:
        return time.time() - file.stat().st_mtime < _SECONDS
    except FileNotFoundError:
        return False
