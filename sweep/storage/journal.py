"""The folder ``OUTPUT.journal``: all that an unfinished sweep has computed.

``spec``          what the sweep is, as one record of JSON
``runs``          records of finished runs, only ever appended to
``checkpoint-*``  the latest state of one long run each
``lock``, ``lease``  held by the one writer
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from model import STREAM_VERSION
from sweep.errors import SweepError
from sweep.runs import Runs
from sweep.spec.settings import Spec, parse_spec
from sweep.storage import atomic, records
from sweep.storage.lock import Hold, exclusively
from sweep.storage.variables import FORMAT_VERSION, check_format

_SYNC_SECONDS = 1.0


class Header(NamedTuple):
    spec: Spec
    stream_version: int
    replaces: bool  # the output file is to be overwritten, and is no part of this sweep


def folder_of(output: Path) -> Path:
    return output.with_name(output.name + ".journal")


@contextlib.contextmanager
def locked(output: Path, say: Callable[[str], None] = lambda _: None) -> Iterator[Hold]:
    """Be the only writer of an output. Leaves no folder behind if the journal is empty."""
    folder = folder_of(output)
    refusal = f"another sweep is writing to {output}; wait for it or stop it"
    try:
        with exclusively(folder, refusal, say) as hold:
            for leftover in folder.glob(".*.tmp"):
                leftover.unlink()
            yield hold
    finally:
        with contextlib.suppress(OSError):
            folder.rmdir()


class Journal:
    def __init__(self, output: Path) -> None:
        self.folder = folder_of(output)
        self.damaged = 0
        self.hold: Hold | None = None  # needed to write
        self._salt = 0
        self._log: BinaryIO | None = None
        self._unsynced_since: float | None = None

    def header(self) -> Header | None:
        """None if it is missing or damaged; the salt then tells whether the runs are ours."""
        payload = _read_file(self.folder / "spec", salt=0)
        if payload is None:
            return None
        fields = json.loads(payload)
        check_format(self.folder, fields["format_version"])
        spec = parse_spec(json.loads(fields["spec"]))
        return Header(spec, fields["stream_version"], fields["replaces"])

    def has_work(self) -> bool:
        try:
            return any(path.stat().st_size for path in self._work_files())
        except FileNotFoundError:  # its writer has just finished with a file
            return True

    def is_nameless(self) -> bool:
        """Whether it has runs, and no sound spec to say what they are."""
        try:
            return self.header() is None and (self.folder / "runs").stat().st_size > 0
        except (FileNotFoundError, NotADirectoryError):
            return False

    def is_foreign_to(self, spec: Spec, stream_version: int) -> bool:
        """Whether it has whole records, of which none has the salt of this spec."""
        salt, whole = _salt_of(spec, stream_version), False
        for path in self._work_files():
            with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
                for offset, payload in records.scan(file, salt):
                    if payload is not None:
                        return False
                    whole |= records.is_whole(file, offset)
        return whole

    def open(self, spec: Spec, stream_version: int) -> None:
        """Get ready to read the runs that belong to a spec."""
        self._salt = _salt_of(spec, stream_version)
        with contextlib.suppress(FileNotFoundError):
            self._log = (self.folder / "runs").open("rb")

    def begin(self, spec: Spec, replaces: bool) -> None:
        """Get ready to write, after `open`."""
        fields = {
            "format_version": FORMAT_VERSION,
            "stream_version": STREAM_VERSION,
            "replaces": replaces,
            "spec": spec.to_json(),
        }
        self.close()
        self._log = (self.folder / "runs").open("a+b")
        atomic.write_bytes(self.folder / "spec", records.frame(json.dumps(fields).encode(), 0))

    def confirm(self, within: float = 1.0) -> None:
        """Raise if the journal is no longer ours to write."""
        assert self.hold is not None
        self.hold.confirm(within)

    def scan(self) -> Iterator[tuple[int, Runs]]:
        self.damaged = 0
        for offset, payload in records.scan(self._log, self._salt) if self._log else ():
            if payload is None:
                self.damaged += 1
            else:
                yield offset, Runs.from_bytes(payload)

    def read(self, offset: int) -> Runs:
        assert self._log is not None
        if (payload := records.read(self._log, offset, self._salt)) is None:
            raise SweepError(f"{self.folder} was damaged while in use; run the sweep again")
        return Runs.from_bytes(payload)

    def append(self, runs: Runs) -> int:
        """Hand runs to the system, which keeps them if this process dies; return their offset."""
        assert self._log is not None
        self.confirm()
        offset = self._log.seek(0, os.SEEK_END)
        self._log.write(records.frame(runs.to_bytes(), self._salt))
        self._log.flush()
        self._unsynced_since = self._unsynced_since or time.monotonic()
        return offset

    def sync(self, after: float = _SYNC_SECONDS) -> None:
        """Make the appended runs safe from a power cut, if they have waited ``after`` seconds."""
        if self._log and self._unsynced_since and time.monotonic() - self._unsynced_since >= after:
            os.fsync(self._log.fileno())
            self._unsynced_since = None

    def checkpoints(self) -> Iterator[Runs]:
        for path in self.folder.glob("checkpoint-*"):
            if (payload := _read_file(path, self._salt)) is not None:
                yield Runs.from_bytes(payload)

    def save_checkpoint(self, run: Runs) -> None:
        self.confirm()
        record = records.frame(run.to_bytes(), self._salt)
        atomic.write_bytes(self._checkpoint(run.heads["key"]), record)

    def load_checkpoint(self, key: Any) -> Runs | None:
        payload = _read_file(self._checkpoint(key), self._salt)
        return None if payload is None else Runs.from_bytes(payload)

    def drop_checkpoint(self, key: Any) -> None:
        self.sync(after=0)  # the finished run first
        self._checkpoint(key).unlink(missing_ok=True)

    def clear(self, keep: Iterable[Any] = ()) -> None:
        """Remove everything but the checkpoints of some keys."""
        self.close()
        self.confirm()
        kept = set(map(self._checkpoint, keep))
        # The spec goes first: without it, readers ignore whatever stays here.
        for path in self.folder / "spec", *self._work_files():
            if path not in kept:
                path.unlink(missing_ok=True)

    def close(self) -> None:
        log, self._log = self._log, None
        if log is not None:
            with contextlib.suppress(OSError), log:  # a full disk was reported by `append`
                if self._unsynced_since:
                    os.fsync(log.fileno())

    def _work_files(self) -> list[Path]:
        return [*self.folder.glob("runs"), *self.folder.glob("checkpoint-*")]

    def _checkpoint(self, key: Any) -> Path:
        return self.folder / f"checkpoint-{hashlib.sha256(key.tobytes()).hexdigest()[:24]}"


def _salt_of(spec: Spec, stream_version: int) -> int:
    identity = spec.identity(stream_version) | {"time": spec.time}
    return zlib.crc32(json.dumps(identity, sort_keys=True).encode())


def _read_file(path: Path, salt: int) -> bytes | None:
    try:
        with path.open("rb") as file:
            return records.read(file, 0, salt)
    except (FileNotFoundError, NotADirectoryError):
        return None
