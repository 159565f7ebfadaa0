"""The service from Python."""

from __future__ import annotations

import contextlib
import json
import os
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote

import httpx

from sweep import progress as reporting
from sweep.errors import InputError, SweepError
from sweep.readers.specfile import load_spec
from sweep.service.guard import is_loopback
from sweep.service.protocol import PENDING_HEADER, Status, read_token
from sweep.storage import atomic

if TYPE_CHECKING:
    import xarray as xr

_T = TypeVar("_T")
_RESTART_SECONDS = 60  # for which a service that was there may be away


class _Unreachable(SweepError):
    pass


class Service:
    """A running ``sweep serve``. ``url`` and ``token`` default to SWEEP_URL and SWEEP_TOKEN."""

    def __init__(self, url: str | None = None, *, token: str | None = None) -> None:
        url = url or os.environ.get("SWEEP_URL")
        if not url:
            raise InputError("give the service's address with --url, or set SWEEP_URL")
        try:
            self._url = httpx.URL(url if "://" in url else f"http://{url}")
            if self._url.scheme not in ("http", "https") or not self._url.host:
                raise httpx.InvalidURL("must be http://HOST:PORT or https://HOST:PORT")
        except httpx.InvalidURL as error:
            raise InputError(f"url = {url}: {error}") from None
        self._token = read_token(token)

    def submit(self, spec: str | os.PathLike[str] | None = None, **settings: Any) -> Submission:
        """Submit a sweep, given as for `sweep.run`. The same spec gives the same sweep."""
        body = json.loads(load_spec(spec, settings, reporting.say).to_json())
        return Submission(self, self._json("POST", "/sweeps", json=body)["id"])

    def get(self, id: str) -> Submission:
        """A sweep that was submitted earlier."""
        return Submission(self, id)

    def statuses(self) -> list[Status]:
        """The status of every sweep, oldest first."""
        return [Status(**fields) for fields in self._json("GET", "/sweeps")]

    def _json(self, method: str, path: str, **options: Any) -> Any:
        with self._request(method, path, **options) as response:
            try:
                return json.loads(response.read() or "null")
            except ValueError:
                raise SweepError(f"{self._url} is not a schelling-sweep service") from None

    @contextlib.contextmanager
    def _request(
        self, method: str, path: str, patience: float | None = 60, **options: Any
    ) -> Iterator[httpx.Response]:
        client = httpx.Client(
            base_url=self._url,
            headers={"Authorization": f"Bearer {self._token}"} if self._token else {},
            timeout=httpx.Timeout(patience, connect=10),
            trust_env=not is_loopback(self._url.host),  # no proxy can reach our loopback
        )
        try:
            with client, client.stream(method, path, **options) as response:
                if not response.is_success:
                    raise _error_of(response)
                yield response
        except httpx.TransportError as error:
            raise _Unreachable(f"cannot reach the service at {self._url} ({error})") from None


class Submission:
    """A sweep on a service. Get one from `Service.submit` or `Service.get`."""

    def __init__(self, service: Service, id: str) -> None:
        if not id.strip("./"):
            raise InputError(f"there is no sweep {id!r}")
        self.id = id
        self._service, self._path = service, f"/sweeps/{quote(id, safe='')}"

    def __repr__(self) -> str:
        return f"<Submission {self.id}>"

    def status(self) -> Status:
        return Status(**self._service._json("GET", self._path))

    def wait(self, *, timeout: float | None = None, progress: bool = True) -> Status:
        """Wait until the sweep is no longer running, or raise TimeoutError."""
        started = time.monotonic()
        status = self.status()
        with reporting.reporter(progress) as reporter:
            while status.state == "running":
                reporter.update(
                    reporting.Progress(
                        status.done, status.total, status.seconds_left, failed=status.failed
                    )
                )
                waited, message = time.monotonic() - started, status.message
                if timeout is not None and waited > timeout:
                    raise TimeoutError(f"sweep {self.id} is still running after {timeout:g} s")
                time.sleep(min(2, 0.05 + waited / 10))
                status = despite_restart(self.status)
                if status.state == "running" and status.message not in ("", message):
                    reporter.say(status.message)
        return status

    def result(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        wait: bool = True,
        overwrite: bool = False,
        progress: bool = True,
    ) -> xr.Dataset:
        """Fetch the results, into ``output`` if given. Warns if they are partial.

        With ``wait``, first wait for the end, and raise SweepError unless the sweep is done.
        """
        from sweep.api import destination
        from sweep.storage.dataset import as_dataset

        with destination(output) as (path, cleanup):
            if wait:
                require_done(self.wait(progress=progress))
            download(self, path, overwrite)
            return as_dataset(path, cleanup)

    def cancel(self) -> Status:
        """Stop the sweep and keep its finished runs. Submitting it again resumes it."""
        return Status(**self._service._json("POST", f"{self._path}/cancel"))

    def remove(self) -> None:
        """Stop the sweep and delete its results from the service."""
        self._service._json("DELETE", self._path)


def despite_restart(ask: Callable[[], _T]) -> _T:
    deadline = time.monotonic() + _RESTART_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(_Unreachable):
            return ask()
        time.sleep(0.5)
    return ask()


def require_done(status: Status) -> None:
    if status.state != "done":
        reason = status.message or "submit it again to resume it"
        raise SweepError(
            f"sweep {status.id} is {status.state} at "
            f"{status.done:,} of {status.total:,} runs: {reason}"
        )


def download(submission: Submission, path: Path, overwrite: bool) -> None:
    """Stream a sweep's results to a file, which appears whole or not at all."""
    from sweep.storage.compatibility import check_replaceable
    from sweep.storage.journal import Journal, locked
    from sweep.storage.snapshot import caveat

    route = f"{submission._path}/result"
    with locked(path), atomic.replacing(path) as temporary:
        # No time limit: a large partial result is put together before its first byte is sent.
        with (
            submission._service._request("GET", route, patience=None) as response,
            temporary.open("wb") as file,
        ):
            file.writelines(response.iter_bytes())
        if not overwrite:
            check_replaceable(path, temporary)
        Journal(path).clear()
    if pending := int(response.headers[PENDING_HEADER]):
        warnings.warn(caveat(pending), stacklevel=3)


def _error_of(response: httpx.Response) -> Exception:
    try:
        detail = json.loads(response.read())["detail"]
    except (ValueError, KeyError, TypeError):
        detail = f"the service answered {response.status_code} {response.reason_phrase}"
    try_later = response.status_code in (409, 429) or not response.is_client_error
    return SweepError(detail) if try_later else InputError(detail)
