"""One output, its file and its journal, seen as one sweep with some runs left to do."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from model import STREAM_VERSION
from sweep.errors import InputError
from sweep.spec.grid import Cells
from sweep.spec.runnable import check_runnable
from sweep.spec.settings import Spec
from sweep.storage import atomic, blocks, compatibility, union, writer
from sweep.storage.checkpoints import Checkpoints
from sweep.storage.inventory import CUT_SHORT, FINISHED, Inventory
from sweep.storage.journal import Journal
from sweep.storage.lock import Hold
from sweep.storage.netcdf import ResultFile
from sweep.storage.pieces import Piece


class Store:
    """Opening a store changes nothing on disk. To write, hold the lock and call `begin`."""

    def __init__(
        self, output: Path, request: Spec, overwrite: bool, stream_version: int = STREAM_VERSION
    ) -> None:
        self.output, self.journal = output, Journal(output)
        self._overwrite, self._stream_version = overwrite, stream_version
        self._writing = False
        with contextlib.ExitStack() as stack:
            stack.callback(lambda: self.journal.close())
            # The journal first: if the sweep ends just now, the file has what it had.
            self._open_journal(request)
            self._file_stamp, file = atomic.stamp(output), None
            if output.exists() and not overwrite:
                file = compatibility.open_extendable(output, request, stream_version)
                stack.enter_context(file)
            self.spec = request if overwrite else self._whole_spec(request, file)
            check_runnable(self.spec)
            self._take_stock(file)
            self._resources = stack.pop_all()
        self.checkpoints = Checkpoints(self.journal, self.inventory, keep_foreign=not overwrite)
        self._asked = np.zeros(self.spec.grid.size, bool)
        by_point = self._asked.reshape(-1, self.spec.replicas)
        by_point[self.spec.grid.points_of(request.grid), : request.replicas] = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()
        if self._writing and not self.journal.has_work():
            self.journal.clear()

    def _open_journal(self, request: Spec) -> None:
        """The journal of another sweep is refused, or if we overwrite, left to be discarded."""
        try:
            compatibility.open_journal(self.journal, request, self._stream_version)
        except InputError:
            if not self._overwrite:
                raise
            self.journal.close()
            self.journal = Journal(self.output)

    def _whole_spec(self, request: Spec, file: ResultFile | None) -> Spec:
        spec = union.union(request, file.spec) if file else request
        if (header := self.journal.header()) and union.covers(spec, header.spec):
            return spec
        # Of an interrupted request only the finished runs count, not all that it asked for.
        labels = (label for _, label in self.journal.labels())
        return union.with_runs(spec, labels, header.spec if header else spec)

    def _take_stock(self, file: ResultFile | None) -> None:
        if file is None:
            self.inventory = Inventory(self.spec, blocks.chunking_for(self.spec))
        else:
            chunking = blocks.chunking_to_extend(self.spec, file.spec, file.chunking)
            self.inventory = Inventory(self.spec, chunking)
            self.inventory.add(file)
        self._file_is_behind = self.inventory.add(self.journal)
        self._file_is_behind |= file is None or file.spec.to_json() != self.spec.to_json()

    def unfinished(self, cells: slice = slice(None)) -> NDArray[np.bool_]:
        """Runs that are asked for and missing, and saved runs that were cut off too early."""
        state = self.inventory.state[cells]
        result: NDArray[np.bool_] = (self._asked[cells] & (state != FINISHED)) | (
            state == CUT_SHORT
        )
        return result

    def pending(self) -> int:
        return int(np.count_nonzero(self.unfinished()))

    def reused(self) -> int:
        return int(np.count_nonzero(self._asked & (self.inventory.state == FINISHED)))

    def continued(self) -> int:
        """How many unfinished runs go on from a saved state."""
        begun = self.inventory.state == CUT_SHORT
        begun[self.checkpoints.cells()] = True
        return int(np.count_nonzero(begun & self.unfinished()))

    def awaits_packing(self, block: int) -> bool:
        """Whether a block has all its runs, but not as the chunks that the next file needs."""
        return (
            self._file_is_behind
            and self.inventory.is_loose(block)
            and not self.unfinished(self.inventory.blocks.cells(block)).any()
        )

    def begin(self, hold: Hold) -> None:
        self._writing = True
        self.journal.begin(hold, self.spec, replaces=self._overwrite)

    def save(self, piece: Piece) -> Cells:
        """Save finished runs, and return their cells."""
        self.inventory.note(self.journal, self.journal.append(piece), piece.label)
        self._file_is_behind = True
        cells = piece.label.cells_on(self.spec.grid, self.spec.max_steps)
        self.checkpoints.drop(cells)
        return cells

    def sync(self) -> None:
        """To be called often. Makes what was saved a second ago safe from a power cut."""
        self.journal.sync()
        self.checkpoints.save()

    def write(self, path: Path, between_blocks: Callable[[], None] = lambda: None) -> None:
        """Write every saved run to a new file."""
        writer.write(path, self.inventory, self._stream_version, self.pending(), between_blocks)

    def commit(self, between_blocks: Callable[[], None] = lambda: None) -> None:
        """Move the journal into the output file, unless that would lose anything of the old one."""
        state = self.inventory.state
        if (state == CUT_SHORT).any() or (self._overwrite and self.pending()) or not state.any():
            return
        self.checkpoints.save(at_once=True)
        if self._file_is_behind:
            with atomic.replacing(self.output, scratch=self.journal.folder) as temporary:
                self.write(temporary, between_blocks)
                self.journal.confirm(within=0)
                if atomic.stamp(self.output) not in (self._file_stamp, None):
                    raise InputError(f"{self.output} was changed while the sweep ran")
                self._resources.close()  # Windows cannot replace an open file
        self.journal.clear(keep_checkpoints=True)
