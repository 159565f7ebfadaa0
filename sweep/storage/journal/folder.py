"""The folder ``OUTPUT.journal``: all that an unfinished sweep has computed.

``spec``     what the sweep is, as one record of JSON
``pieces``   records of finished runs, only ever appended to
``paused``   records with the latest state of one long run each, replaced as a whole
``download-*``  the start of a result that is being fetched from a service
``lock``, ``lease``  held by the one writer
"""

from __future__ import annotations

import contextlib
import os
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO

from cluster.system import files
from sweep.errors import SweepError
from sweep.remedies import Resume
from sweep.spec.spec import Spec
from sweep.storage import atomic
from sweep.storage.chunks.encoded import EncodedRuns, Header, header_from, runs_from
from sweep.storage.journal import format1, records
from sweep.storage.journal.manifest import Manifest, read_manifest, salt_of, write_manifest
from sweep.storage.lock import Hold, exclusively

DOWNLOAD = "download-"
_SYNC_SECONDS = 1.0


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
                files.delete(leftover)
            yield hold
    finally:
        with contextlib.suppress(OSError):
            folder.rmdir()


class Journal:
    """To read a journal, call `open`. To write to it, call `begin` after that."""

    def __init__(self, output: Path, hold: Hold | None = None) -> None:
        self.folder = folder_of(output)
        self.damaged = 0  # records, as far as the last reading found
        self._spec, self._finished, self._paused = (
            self.folder / name for name in ("spec", "pieces", "paused")
        )
        self._hold = hold  # needed to write
        self.salts: tuple[int, ...] = ()  # of the runs that count, once open; ours is the first
        self._log: IO[bytes] | None = None
        self._unsynced_since: float | None = None
        self._conversion: format1.Conversion | None = None  # until it is written back

    def manifest(self) -> Manifest | None:
        """Return None if it is missing or damaged. The salt then tells whose the runs are."""
        return read_manifest(self._spec)

    def has_work(self) -> bool:
        try:
            return any(path.stat().st_size for path in self._work_files())
        except FileNotFoundError:  # its writer has just finished with a file
            return True

    def is_nameless(self) -> bool:
        """Whether it has runs, and no valid spec to say what they are."""
        logs = self._finished, self.folder / format1.LOG
        return self.manifest() is None and any(map(_size, logs))

    def has_other_salt(self, spec: Spec) -> bool:
        """Return whether there are whole records, of which none has the salt of a spec."""
        salt, whole = (format1.salt_of if self._is_format_1() else salt_of)(spec), False
        for path in self._work_files():
            with contextlib.suppress(FileNotFoundError), files.open_to_read(path) as file:
                for offset, payload in records.scan(file, [salt]):
                    if payload is not None:
                        return False
                    whole |= records.is_whole(file, offset)
        return whole

    def open(self, spec: Spec, begun: Manifest | None = None) -> None:
        """Get ready to read the runs of a spec, and those of a begun sweep that it continues."""
        self.salts = tuple(dict.fromkeys([salt_of(spec), *(begun.salts if begun else ())]))
        if self._is_format_1():
            written_for = begun.spec if begun else spec
            self._conversion = format1.convert(self.folder, written_for, self.salts[0])
            self._log = self._conversion.log
        if not self._conversion or self._finished.exists():  # its writer may have converted it
            self.close()
            self._conversion = None
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                self._log = files.open_to_read(self._finished)

    def headers(self) -> Iterator[tuple[int, Header]]:
        self.damaged = self._conversion.damaged if self._conversion else 0
        for offset, payload in records.scan(self._log, self.salts) if self._log else ():
            if payload is None:
                self.damaged += 1
            else:
                yield offset, header_from(payload)

    def runs_at(self, place: int) -> EncodedRuns:
        assert self._log is not None
        if (payload := records.read(self._log, place, self.salts)) is None:
            raise SweepError(f"{self.folder} was damaged while in use; " + Resume())
        return runs_from(payload)

    def checkpoints(self) -> list[EncodedRuns]:
        if not self.salts:
            return []
        saved = map(runs_from, records.valid_in(self._paused, self.salts))
        return [*saved, *(self._conversion.checkpoints if self._conversion else ())]

    def begin(self, hold: Hold, spec: Spec, request: Spec, replaces: bool) -> None:
        """Start to write. If the journal was not opened, what it holds is discarded."""
        self._hold = hold
        if not self.salts:
            self.clear()
            self.open(spec)
        if self._conversion:
            self._keep(self._conversion)
        self.close()
        for path in format1.files(self.folder):
            files.delete(path)
        self._log = self._finished.open("a+b")
        files.sync(self._log.fileno())  # a killed writer's last runs, whose checkpoints now go
        write_manifest(self._spec, Manifest(spec, request, replaces, self.salts[1:]))
        files.sync_folder(self.folder.parent)

    def confirm(self, within: float = 1.0) -> None:
        """Raise if the journal is no longer ours to write."""
        assert self._hold is not None
        self._hold.confirm(within)

    def append(self, encoded: EncodedRuns) -> int:
        """Hand runs to the system, which keeps them if this process dies; return their place."""
        assert self._log is not None
        self.confirm()
        offset = self._log.seek(0, os.SEEK_END)
        self._log.write(records.pack(encoded.to_bytes(), self.salts[0]))
        self._log.flush()
        self._unsynced_since = self._unsynced_since or time.monotonic()
        return offset

    def sync(self, after: float = _SYNC_SECONDS) -> None:
        """Make the appended runs safe from a power cut, if they have waited ``after`` seconds."""
        if self._log and self._unsynced_since and time.monotonic() - self._unsynced_since >= after:
            files.sync(self._log.fileno())
            self._unsynced_since = None

    def replace_checkpoints(self, parts: Sequence[EncodedRuns]) -> None:
        self.confirm()
        self.sync(after=0)  # a run that has lost its checkpoint has finished
        if not parts:
            files.delete(self._paused)
            return
        with atomic.replacing(self._paused) as temporary, temporary.open("wb") as file:
            file.writelines(records.pack(encoded.to_bytes(), self.salts[0]) for encoded in parts)

    def clear(self, keep_checkpoints: bool = False) -> None:
        self.close()
        self.confirm()
        # The spec goes first: without it, readers ignore whatever stays here.
        paused = [] if keep_checkpoints else [self._paused]
        others = *format1.files(self.folder), *self.folder.glob(f"{DOWNLOAD}*")
        for path in self._spec, *others, *paused, self._finished:
            files.delete(path)

    def close(self) -> None:
        log, self._log = self._log, None
        if log is not None:
            with contextlib.suppress(OSError), log:  # a full disk was reported by `append`
                if self._unsynced_since:
                    files.sync(log.fileno())

    def _work_files(self) -> list[Path]:
        ours = [path for path in (self._finished, self._paused) if path.exists()]
        return [*ours, *format1.files(self.folder)]

    def _is_format_1(self) -> bool:
        return bool(format1.files(self.folder)) and not self._finished.exists()

    def _keep(self, conversion: format1.Conversion) -> None:
        """The journal is of format 2 from the moment that it has ``pieces``."""
        self.replace_checkpoints(self.checkpoints())
        conversion.log.seek(0)
        with atomic.replacing(self._finished) as temporary, temporary.open("wb") as file:
            shutil.copyfileobj(conversion.log, file)
        self._conversion = None


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except (FileNotFoundError, NotADirectoryError):
        return 0
