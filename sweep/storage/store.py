"""One output, its file and its journal, seen as one sweep with some runs left to do."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Self

import numpy as np

from model import STREAM_VERSION
from sweep.engine.todo import ToDo
from sweep.errors import InputError
from sweep.spec import combine
from sweep.spec.grid import Cells
from sweep.spec.runnable import check_runnable
from sweep.spec.settings import Spec
from sweep.storage import atomic, compatibility
from sweep.storage.chunks import blocks
from sweep.storage.chunks.encoded import EncodedRuns
from sweep.storage.index import CUT_SHORT, Index
from sweep.storage.journal.checkpoints import Checkpoints
from sweep.storage.journal.folder import Journal
from sweep.storage.lock import Hold
from sweep.storage.netcdf import writer
from sweep.storage.netcdf.reader import ResultFile


class Store:
    """Opening a store changes nothing on disk. To write, hold the lock and call `begin`."""

    def __init__(
        self, output: Path, request: Spec, overwrite: bool, stream_version: int = STREAM_VERSION
    ) -> None:
        self.output, self.journal = output, Journal(output)
        self.request, self._overwrite, self._stream_version = request, overwrite, stream_version
        self._writing = False
        with contextlib.ExitStack() as stack:
            stack.callback(lambda: self.journal.close())
            # The journal first: if the sweep ends just now, the file has what it had.
            self._open_journal(request)
            self._file_stamp, self._file = atomic.stamp(output), None
            if output.exists() and not overwrite:
                self._file = compatibility.open_extendable(output, request, stream_version)
                stack.enter_context(self._file)
            self.spec = self._whole_spec()
            check_runnable(self.spec)
            self.index, self._file_is_behind = self._take_stock(self.spec, self._file)
            self.checkpoints = Checkpoints(self.journal, self.index, not overwrite)
            self.todo = ToDo(request, self.index)
            self._resources = stack.pop_all()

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

    def _with_file(self, spec: Spec) -> Spec:
        return combine.union(spec, self._file.spec) if self._file else spec

    def _whole_spec(self) -> Spec:
        """With room for all that is saved, and all that the request can come to need."""
        spec, manifest = self._with_file(self.request.at_most()), self.journal.manifest()
        if self._overwrite or (manifest and combine.covers(spec, manifest.spec)):
            return spec
        # Of an interrupted request only the finished runs count, not all that it asked for.
        headers = (header for _, header in self.journal.headers())
        return combine.with_runs(spec, headers, manifest.spec if manifest else spec)

    def _take_stock(self, spec: Spec, like: ResultFile | Index | None) -> tuple[Index, bool]:
        """Also returns whether there is more to the sweep than the file shows."""
        if like is None:
            index = Index(spec, blocks.chunking_for(spec))
        else:
            index = Index(spec, blocks.chunking_to_extend(spec, like.spec, like.chunking))
        if self._file is None:
            index.add(self.journal)
            return index, True
        index.add(self._file)
        has_grown = self._least_spec().to_json() != self._file.spec.to_json()
        return index, index.add(self.journal) or has_grown

    def _least_spec(self) -> Spec:
        return self._with_file(self.request.without_goal())

    def output_spec(self) -> Spec:
        """That of the file to be written: without the room that a goal has not used."""
        if not self.request.has_goal:
            return self.spec
        return combine.with_cells(self._least_spec(), self.todo.last_cells(), self.spec)

    def continued(self) -> int:
        """How many unfinished runs go on from a saved state."""
        begun = self.index.state == CUT_SHORT
        begun[self.checkpoints.cells()] = True
        return int(np.count_nonzero(begun & self.todo.unfinished()))

    def awaits_encoding(self, block: int) -> bool:
        """Whether a block has all its runs, but not as the chunks that the next file needs."""
        is_unaligned = self._file_is_behind and self.index.is_unaligned(block)
        return is_unaligned and self.todo.completes(block, 0)

    def begin(self, hold: Hold) -> None:
        self._writing = True
        self.journal.begin(hold, self.spec, self.request, replaces=self._overwrite)

    def save(self, encoded: EncodedRuns) -> Cells:
        """Save finished runs, and return their cells."""
        self.index.note(self.journal, self.journal.append(encoded), encoded.header)
        self._file_is_behind = True
        cells = encoded.header.cells_on(self.spec.grid, self.spec.max_steps)
        self.checkpoints.drop(cells)
        return cells

    def sync(self) -> None:
        """To be called often. Makes what was saved a second ago safe from a power cut."""
        self.journal.sync()
        self.checkpoints.save()

    def write(self, path: Path, between_blocks: Callable[[], None] = lambda: None) -> None:
        """Write every saved run to a new file."""
        index = self.index
        if self.request.has_goal:
            index, _ = self._take_stock(self.output_spec(), like=index)
        writer.write(path, index, self._stream_version, self.todo.pending(), between_blocks)

    def commit(self, between_blocks: Callable[[], None] = lambda: None) -> None:
        """Move the journal into the output file, unless that would lose anything of the old one."""
        state = self.index.state
        if (
            (state == CUT_SHORT).any()
            or (self._overwrite and self.todo.pending())
            or not state.any()
        ):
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
