"""Where a scheduler is, and a connection to it.

The connection is always our own, also where the caller has a client. That client may be
asynchronous, or on a loop that the caller blocks; and when our connection ends, however it
does, the scheduler forgets all that we sent.
"""

from __future__ import annotations

import asyncio
import contextlib
import json
import re
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from distributed import Client, Scheduler
from distributed.comm.addressing import get_address_host_port

SILENCE_SECONDS = 10  # a scheduler that takes longer to answer counts as out of reach
_DIAL_SECONDS = 5  # for which Dask tries a port that refuses
_GOODBYE_SECONDS = 0.5
_LONGEST_FILE = 16 << 20  # a scheduler lists its workers there


class Unusable(ValueError):
    """What was given as a scheduler cannot lead to one, however long we wait."""


class Contact:
    """A scheduler known by its address."""

    cluster: Any = None  # the object that starts its workers, if this process has it

    def __init__(self, address: str) -> None:
        self._address = address

    def __str__(self) -> str:
        return f"the scheduler at {self._address}"

    def locate(self) -> dict[str, Any]:
        """The arguments of a client. Raises `Unusable`, or `OSError` if waiting may help."""
        return {"address": self._address}

    @contextlib.asynccontextmanager
    async def connect(self) -> AsyncIterator[Client]:
        client = Client(
            **self.locate(), asynchronous=True, set_as_default=False, timeout=_DIAL_SECONDS
        )
        try:
            # Dask's timeout leaves out the handshake, which a frozen or foreign server never ends.
            async with asyncio.timeout(SILENCE_SECONDS):
                await client
            yield client
        finally:
            await _leave(client)


async def _leave(client: Any) -> None:
    """Close a client without waiting for its scheduler, which may be frozen."""
    try:
        with contextlib.suppress(Exception):
            closing = client.close(timeout=_GOODBYE_SECONDS)
            with contextlib.suppress(AttributeError):  # then the timeout ends the wait
                client.scheduler_comm.abort()
            await closing
    finally:
        client.status = "closed"  # or the garbage collector would try again


class _File(Contact):
    """Read anew for every connection, because a restarted scheduler may have moved."""

    def __init__(self, path: Path) -> None:
        super().__init__("")
        self._path = path.expanduser().absolute()
        if not self._path.parent.is_dir():
            raise Unusable(f"scheduler file {path}: its folder does not exist")
        with contextlib.suppress(OSError):
            self.locate()

    def __str__(self) -> str:
        place = f" at {self._address}" if self._address else ""
        return f"the scheduler{place} that {self._path} names"

    def locate(self) -> dict[str, Any]:
        self._address = ""
        try:
            with self._path.open("rb") as file:
                text = file.read(_LONGEST_FILE).decode("utf-8-sig", "replace").strip("\0 \r\n")
        except FileNotFoundError:
            raise OSError("there is no such file") from None
        except (IsADirectoryError, PermissionError) as error:
            raise Unusable(f"scheduler file {self._path}: {error.strerror}") from None
        try:
            address = json.loads(text)["address"]
        except (ValueError, LookupError, TypeError) as error:
            if isinstance(error, ValueError) and text[:1] in ("", "{"):
                raise OSError("the file is empty or half-written") from None
            address = None
        if not _is_address(address):
            raise Unusable(
                f"{self._path} holds no scheduler's address; "
                "give the file that `dask scheduler --scheduler-file` writes"
            )
        self._address = address
        return super().locate()


class _Borrowed(Contact):
    """The scheduler of a caller's client, with that client's credentials."""

    def __init__(self, client: Client) -> None:
        if client.scheduler is None and client.status != "closed":
            raise Unusable("the Dask client has not connected yet; await it first")
        self._client, self.cluster = client, getattr(client, "cluster", None)
        super().__init__(str(client.scheduler.address) if client.scheduler else "")
        self.locate()

    def locate(self) -> dict[str, Any]:
        if self._client.status in ("closing", "closed"):
            raise Unusable("the Dask client is closed")
        if _status_of(self.cluster) in ("closing", "closed", "stopped"):
            raise Unusable("the Dask client's cluster is closed")
        return super().locate() | {
            "security": self._client.security,
            "direct_to_workers": self._client.direct_to_workers,
        }


def _status_of(cluster: Any) -> str:
    """A cluster may be any object. Dask's own have an enum, and Dask Gateway's has text."""
    with contextlib.suppress(Exception):
        return str(getattr(cluster.status, "name", cluster.status)).lower()
    return ""


def _loop_of(part: Any) -> object:
    with contextlib.suppress(Exception):
        return getattr(part.loop, "asyncio_loop", part.loop)
    return None


def contact_for(scheduler: object) -> Contact:
    """Choose a contact, and raise `Unusable` for all that is wrong before any connection."""
    contact: Contact
    if isinstance(scheduler, Client):
        contact = _Borrowed(scheduler)
    elif isinstance(scheduler, Path):
        return _File(scheduler)
    elif not isinstance(scheduler, str):
        raise Unusable(
            "client must be a Dask Client, an address or a scheduler file, "
            f"not {type(scheduler).__name__}"
        )
    elif "://" not in scheduler and re.search(r"[/\\]|\.json$", scheduler):
        return _File(Path(scheduler))
    elif _is_address(scheduler):
        contact = Contact(scheduler)
    else:
        raise Unusable(f"scheduler = {scheduler}: must be tcp://HOST:PORT or tls://HOST:PORT")
    if _would_block(contact):
        raise Unusable(
            "the cluster runs on this thread's event loop, which a sweep would block; "
            "use `await asyncio.to_thread(sweep.run, ...)`"
        )
    return contact


def _is_address(text: object) -> bool:
    with contextlib.suppress(ValueError, NotImplementedError):
        return isinstance(text, str) and bool(get_address_host_port(text, strict=False))
    return False


def _would_block(contact: Contact) -> bool:
    try:
        running = asyncio.get_running_loop()
    except RuntimeError:
        return False
    address = contact.locate()["address"]
    # Without Dask's private list, a bare scheduler on this loop is reported as silent.
    servers = [
        server
        for server in getattr(Scheduler, "_instances", ())
        if server.status.name == "running" and server.address == address
    ]
    return any(_loop_of(part) is running for part in (contact.cluster, *servers))
