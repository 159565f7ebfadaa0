"""Saving a sweep's results from a service, so that the file appears whole or not at all."""

from __future__ import annotations

from pathlib import Path

from sweep.engine.snapshot import caveat
from sweep.errors import InputError, SweepError, warn
from sweep.remedies import Say
from sweep.service.client.connection import Connection, Unavailable
from sweep.service.protocol import CONTENTS_HEADER, PENDING_HEADER, sweep_id
from sweep.storage import atomic
from sweep.storage.journal.folder import Journal, locked
from sweep.storage.netcdf.checks import open_valid
from sweep.storage.saved import check_replaceable


def download(
    connection: Connection, route: str, id: str, path: Path, overwrite: bool, say: Say
) -> None:
    with locked(path, say) as hold, atomic.replacing(path) as temporary:
        pending = connection.patiently(lambda: _receive(connection, route, id, temporary), say)
        if not overwrite:
            check_replaceable(path, temporary)
        Journal(path, hold).clear()
    if pending:
        warn(caveat(pending), stacklevel=4)


def _receive(connection: Connection, route: str, id: str, path: Path) -> int:
    """Save the results, make sure that they are this sweep's, and count the runs they lack."""
    # No time limit: a large partial result is put together before its first byte is sent.
    with connection.request("GET", route, timeout=None) as response:
        if PENDING_HEADER not in response.headers:
            raise connection.not_the_service(response)
        with path.open("wb") as file:
            file.writelines(response.iter_bytes())
    try:
        with open_valid(path) as results:
            found, pending = sweep_id(results.spec), results.pending
    except InputError as error:
        # Without a length, a connection that was dropped looks like the end of the file.
        framed = {"content-length", "transfer-encoding"} & response.headers.keys()
        cause = str(error).replace(str(path), "the download")
        raise (SweepError if framed else Unavailable)(f"nothing was saved: {cause}") from None
    if found != id and response.headers.get(CONTENTS_HEADER) != f"{id} {found}":
        raise SweepError(f"nothing was saved: the download is sweep {found}, not {id}")
    return pending
