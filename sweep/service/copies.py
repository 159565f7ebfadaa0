"""The files that clients download, kept for a while so that a broken download can go on.

A sweep's own file may be replaced at any moment, and while the sweep runs its results must be put
together from its journal. So a download gets a copy, which is known by the digest of its content.
"""

from __future__ import annotations

import contextlib
import hashlib
import threading
import time
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from cluster.system import files
from sweep.engine.snapshot import snapshot
from sweep.errors import InputError
from sweep.service.protocol import Status, sweep_id
from sweep.storage import atomic
from sweep.storage.netcdf.reader import ResultFile

_KEPT_SECONDS = 900.0  # after its last use, which is longer than a client keeps trying
_OUTDATED_SECONDS = 10.0  # for which a copy outlives its successor, so that it can still be opened


class NothingFinished(Exception):
    pass


class Copy(NamedTuple):
    path: Path
    digest: str
    pending: int  # runs that it lacks
    contents: str  # the id of the file's own spec


@dataclass(eq=False)
class _Entry:
    id: str
    version: object  # of the sweep when the copy was begun
    is_of_running: bool
    copy: Future[Copy]
    was_served: bool = False
    expiry: float = field(default_factory=lambda: time.monotonic() + _KEPT_SECONDS)

    def made(self) -> Copy | None:
        return self.copy.result() if self.copy.done() and not self.copy.exception() else None


class Copies:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._latest: dict[str, _Entry] = {}  # by sweep
        self._entries: list[_Entry] = []
        self._lock = threading.Lock()
        self._makers = ThreadPoolExecutor(2)  # each may need as much memory as a sweep
        self._closed = threading.Event()
        threading.Thread(target=self._tidy, daemon=True).start()

    def of(self, status: Status, output: Path, resumed: str, patience: float | None) -> Copy:
        """Return a copy of a sweep's results, or raise TimeoutError after ``patience`` seconds.

        While a sweep runs, a copy is outdated at once. It still goes to the client that has waited
        for it, and to one that holds a part of it and gives its digest as ``resumed``.
        """
        version = status.state, status.done, atomic.stamp(output)
        is_running = status.state == "running"
        with self._lock:
            entry = self._latest.get(status.id)
            if entry and is_running and entry.is_of_running:
                made = entry.made()
                suits = not entry.was_served or (made is not None and made.digest == resumed)
            else:
                suits = False
            if entry is None or not (suits or entry.version == version):
                self._outdate(status.id)
                copy = self._makers.submit(_make, output, self._scratch)
                entry = self._latest[status.id] = _Entry(status.id, version, is_running, copy)
                self._entries.append(entry)
            entry.expiry = time.monotonic() + _KEPT_SECONDS
        if entry.copy.exception(patience):
            self.forget(status.id)
        entry.was_served = True
        return entry.copy.result()

    def forget(self, id: str) -> None:
        """Give up the copy of a sweep that has changed or is gone."""
        with self._lock:
            self._outdate(id)

    def close(self) -> None:
        self._closed.set()
        self._makers.shutdown(wait=False, cancel_futures=True)

    def _outdate(self, id: str) -> None:
        if entry := self._latest.pop(id, None):
            entry.expiry = time.monotonic() + _OUTDATED_SECONDS

    def _tidy(self) -> None:
        while not self._closed.wait(_OUTDATED_SECONDS):
            with self._lock:
                for entry in [each for each in self._entries if each.expiry < time.monotonic()]:
                    if self._latest.get(entry.id) is entry:
                        del self._latest[entry.id]
                    with contextlib.suppress(OSError):  # Windows keeps a file that is being sent
                        if made := entry.made():
                            made.path.unlink(missing_ok=True)
                        if entry.copy.done():
                            self._entries.remove(entry)


def _make(output: Path, scratch: Path) -> Copy:
    path = scratch / f"copy-{uuid.uuid4().hex}.nc"
    try:
        with snapshot(output, scratch) as view:
            files.replace(view.path, path)
        with ResultFile(path) as results, path.open("rb") as file:
            if not results.read("completed").any():
                raise NothingFinished
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            return Copy(path, digest, results.pending, sweep_id(results.spec))
    except Exception as error:
        path.unlink(missing_ok=True)
        if isinstance(error, InputError) and not output.exists():
            raise NothingFinished from None
        raise
