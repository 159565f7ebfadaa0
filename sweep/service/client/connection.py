"""Requests to a service, through whatever stands in between.

A proxy or a tunnel may drop a connection or answer in the service's place. What may pass by
itself raises `Unavailable`, which `Connection.patiently` sits out. Anything else that is not the
service's answer is an error that quotes it.
"""

from __future__ import annotations

import contextlib
import html
import json
import math
import re
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import httpx
from pydantic import TypeAdapter, ValidationError
from socksio import SOCKSError

from sweep.errors import InputError, SweepError
from sweep.service.client import route
from sweep.service.protocol import TOKEN_HEADER

_T = TypeVar("_T")
_PATIENCE_SECONDS = 300  # for which a service may be away
_SILENCE_SECONDS = 60.0


class Unavailable(SweepError):
    """The same request may succeed later, and not before ``retry_after`` seconds."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Unfinished(Unavailable):
    """A request got somewhere before it ended, so the patience with it starts anew."""


class Connection:
    """An address and a token. Each request has a client of its own, so threads can share this."""

    def __init__(self, url: str, token: str) -> None:
        whole = route.parse_url(url)
        self._url, self._query = whole.copy_with(query=None), whole.params
        self._address = self._url.copy_with(userinfo=b"")  # for messages
        # A password in the address takes the place of the second, which older services need.
        self._headers = {TOKEN_HEADER: token, "Authorization": f"Bearer {token}"} if token else {}
        self._has_answered = False

    def ask(self, method: str, path: str, answer: TypeAdapter[_T], **options: Any) -> _T:
        with self.request(method, path, **options) as response:
            try:
                return answer.validate_json(response.read() or "null")
            except ValidationError:
                raise self.not_the_service(response) from None

    @contextlib.contextmanager
    def request(
        self, method: str, path: str, timeout: float = _SILENCE_SECONDS, **options: Any
    ) -> Iterator[httpx.Response]:
        """A successful response, whose body is still to be read."""
        proxy = route.proxy_for(self._url)
        client = httpx.Client(
            base_url=self._url,
            params=self._query,
            headers=self._headers,
            timeout=httpx.Timeout(timeout, connect=10),
            proxy=proxy,
            verify=route.certificates() if self._url.scheme == "https" else False,
            trust_env=False,
        )
        try:
            with client, client.stream(method, path, **options) as response:
                self._has_answered = True
                if not response.is_success:
                    raise self._error_of(response)
                yield response
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            # Where nothing has ever answered, a wrong address is likelier than a restart.
            kind = Unavailable if self._has_answered else SweepError
            problem = f"cannot reach the service at {self._address} ({error})"
            if proxy:
                problem += f" through the proxy {proxy.url}"
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                problem += "; to trust your own authority, name its file in SSL_CERT_FILE"
            raise kind(problem) from None
        except (httpx.ProxyError, SOCKSError) as error:
            kind = Unavailable if re.match(r"408|429|5\d\d", str(error)) else SweepError
            raise kind(f"the proxy to {self._address} answered {error}") from None
        except httpx.TimeoutException:
            raise Unavailable(f"{self._address} has been silent for {timeout:g} s") from None
        except httpx.RequestError as error:
            raise Unavailable(f"lost the connection to {self._address} ({error})") from None

    def patiently(
        self, attempt: Callable[[], _T], say: Callable[[str], None], deadline: float = math.inf
    ) -> _T:
        """Repeat while the service is unavailable, at most until a time of `time.monotonic`."""
        started, told = time.monotonic(), False
        while True:
            try:
                return attempt()
            except Unavailable as error:
                now = time.monotonic()
                started = now if isinstance(error, Unfinished) else started
                if (left := min(deadline, started + _PATIENCE_SECONDS) - now) <= 0:
                    raise
                if not told:
                    say(f"{error}; trying again for up to {left:.0f} s")
                    told = True
                pause = max(error.retry_after, min(5, 0.1 + (now - started) / 2))
                time.sleep(min(pause, left))

    def not_the_service(self, response: httpx.Response) -> SweepError:
        return SweepError(
            f"{self._address} is not a schelling-sweep service, or a proxy or login page answered "
            f"in its place: {_describe(response)}"
        )

    def _error_of(self, response: httpx.Response) -> Exception:
        code, detail = response.status_code, _detail(response)
        if code in (408, 429) or (response.is_server_error and not (code == 500 and detail)):
            after = response.headers.get("Retry-After", "")
            return Unavailable(
                detail or f"{self._address} or a proxy before it answered {_describe(response)}",
                float(after) if after.isdecimal() else 0,
            )
        if code == 401 and "basic" in response.headers.get("WWW-Authenticate", "").lower():
            return InputError(
                f"the proxy at {self._address} needs the right user name and password; "
                f"give them in the address, as in {self._url.scheme}://USER:PASSWORD@HOST"
            )
        if code == 413 and not detail:
            return InputError(
                f"the proxy at {self._address} refuses a request of this size; "
                "in nginx, raise client_max_body_size"
            )
        kind = InputError if response.is_client_error and code != 409 else SweepError
        return kind(detail or str(self.not_the_service(response)))


def _detail(response: httpx.Response) -> str:
    """The service's own account of an error, or "" if this is somebody else's."""
    try:
        detail = json.loads(response.read())["detail"]
    except (ValueError, KeyError, TypeError):
        return ""
    return detail if isinstance(detail, str) else ""


def _describe(response: httpx.Response) -> str:
    status = f"{response.status_code} {response.reason_phrase}".strip()
    if response.has_redirect_location:
        return f"{status}, a redirect to {response.headers['Location']!r}"
    start = next(response.iter_bytes(4096), b"").decode(errors="replace")
    if not start.lstrip().startswith("<"):
        return f"{status} with {start[:100]!r}" if start else f"{status} with no content"
    title = re.search(r"<title[^>]*>([^<]+)", start, re.IGNORECASE)
    named = f" titled {html.unescape(title[1]).strip()[:100]!r}" if title else ""
    return f"{status} with a web page{named}"
