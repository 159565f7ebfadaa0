"""Saving a sweep's results from a service, so that the file appears whole or not at all.

What has arrived so far waits in the output's journal folder, under the digest of the whole file.
The next try, or the next command, asks for the rest if the service still has that same file.
"""

from __future__ import annotations

import hashlib
import re
from pathlib import Path

import httpx

from cluster.system import files
from sweep.engine.snapshot import caveat
from sweep.errors import InputError, SweepError, warn
from sweep.remedies import Say
from sweep.service.client.connection import Connection, Unavailable, Unfinished
from sweep.service.protocol import (
    CONTENTS_HEADER,
    DIGEST_HEADER,
    PENDING_HEADER,
    RESPOND_ASYNC,
    sweep_id,
)
from sweep.storage import atomic
from sweep.storage.journal.folder import DOWNLOAD, Journal, locked
from sweep.storage.netcdf.checks import open_valid
from sweep.storage.saved import check_replaceable

SILENCE_SECONDS = 30.0
_UNKNOWN = "unknown"  # the digest, if an earlier release of the service gave none


def download(
    connection: Connection, route: str, id: str, path: Path, overwrite: bool, say: Say
) -> None:
    with locked(path, say) as hold, atomic.replacing(path) as temporary:
        journal = Journal(path, hold)
        transfer = _Transfer(connection, route, id, journal.folder)
        try:
            whole, pending = connection.patiently(transfer.complete, say)
        except Unavailable as error:
            kept = ". What has arrived is kept; fetch again to get the rest"
            raise SweepError(f"{error}{kept if transfer.part() else ''}") from None
        files.replace(whole, temporary)
        if not overwrite:
            check_replaceable(path, temporary)
        journal.clear()
    if pending:
        warn(caveat(pending), stacklevel=4)


class _Transfer:
    def __init__(self, connection: Connection, route: str, id: str, folder: Path) -> None:
        self._connection, self._route, self._id, self._folder = connection, route, id, folder
        self._furthest = 0  # bytes that any try has reached

    def part(self) -> Path | None:
        return next(self._folder.glob(f"{DOWNLOAD}*"), None)

    def complete(self) -> tuple[Path, int]:
        """Return the whole file, checked to be this sweep's, and the number of runs it lacks."""
        try:
            with self._connection.request(
                "GET", self._route, SILENCE_SECONDS, headers=self._headers()
            ) as response:
                part = self._receive(response)
        except Unavailable as error:
            if (kept := self.part()) and (size := kept.stat().st_size) > self._furthest:
                self._furthest = size
                raise Unfinished(str(error)) from None
            raise
        try:
            return part, self._check(part, response)
        except SweepError:
            files.delete(part)
            raise

    def _headers(self) -> dict[str, str]:
        headers = {"Prefer": RESPOND_ASYNC, "Accept-Encoding": "identity"}
        if (part := self.part()) and (digest := part.name.removeprefix(DOWNLOAD)) != _UNKNOWN:
            # The last byte again, since a range must not be empty if the part is the whole.
            start = max(part.stat().st_size - 1, 0)
            headers |= {"Range": f"bytes={start}-", "If-Range": f'"{digest}"'}
        return headers

    def _receive(self, response: httpx.Response) -> Path:
        if response.status_code == 202:
            raise Unfinished("the service is putting the results together")
        if PENDING_HEADER not in response.headers:
            raise self._connection.not_the_service(response)
        digest = re.fullmatch("[0-9a-f]{64}", response.headers.get(DIGEST_HEADER, ""))
        part = self._folder / f"{DOWNLOAD}{digest[0] if digest else _UNKNOWN}"
        if (earlier := self.part()) and earlier != part:
            files.delete(earlier)
        start = re.match(r"bytes (\d+)-", response.headers.get("Content-Range", ""))
        with part.open("ab") as file:
            file.truncate(int(start[1]) if start else 0)
            file.writelines(response.iter_bytes())
        return part

    def _check(self, part: Path, response: httpx.Response) -> int:
        # Without a length, a connection that was dropped looks like the end of the file.
        is_framed = {"content-length", "transfer-encoding"} & response.headers.keys()
        damage = SweepError if is_framed and response.status_code == 200 else Unavailable
        with part.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if digest != response.headers.get(DIGEST_HEADER, digest):
            raise damage("nothing was saved: the download was damaged on its way")
        try:
            with open_valid(part) as results:
                found, pending = sweep_id(results.spec), results.pending
        except InputError as error:
            cause = str(error).replace(str(part), "the download")
            raise damage(f"nothing was saved: {cause}") from None
        if found != self._id and response.headers.get(CONTENTS_HEADER) != f"{self._id} {found}":
            raise SweepError(f"nothing was saved: the download is sweep {found}, not {self._id}")
        return pending
