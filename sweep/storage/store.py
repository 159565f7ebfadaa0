"""All that is known of one output: its file and its journal, as one grid of runs.

A sweep only ever grows. Its grid is the union of what is saved and what is asked for, and
its ``max_steps`` the highest of them, so that all its runs share one time axis.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from model import STREAM_VERSION
from sweep.errors import InputError
from sweep.runs import Runs, finished
from sweep.spec.grid import AXES, Cells, Slab, slabs
from sweep.spec.settings import Spec, check_size
from sweep.storage import atomic, layout, writer
from sweep.storage.compatibility import check_journal, open_extendable
from sweep.storage.journal import Journal
from sweep.storage.lock import Hold

_MISSING, _IN_FILE = -2, -1  # any other source is the offset of a record in the journal


class Store:
    """Opening a store changes nothing on disk. To write, hold the lock and call `begin`."""

    def __init__(
        self, output: Path, request: Spec, overwrite: bool, stream_version: int = STREAM_VERSION
    ) -> None:
        self.output, self.journal = output, Journal(output)
        self._overwrite, self._stream_version = overwrite, stream_version
        self._writing = False
        self._record = functools.lru_cache(maxsize=4)(self.journal.read)
        with contextlib.ExitStack() as stack:
            stack.callback(self.journal.close)
            # The journal first: if the sweep ends just now, the file has what it had.
            self._stale_journal = self._open_journal(request)
            self._file, self._found = None, atomic.stamp(output)
            if output.exists() and not overwrite:
                self._file = stack.enter_context(open_extendable(output, request, stream_version))
            self.spec = request if overwrite else self._union(request)
            check_size(self.spec)
            self._index(request)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()
        if self._writing and not self.journal.has_work():
            self.journal.clear()

    def _open_journal(self, request: Spec) -> bool:
        """Return whether the journal is of another sweep, and so to be discarded."""
        try:
            check_journal(self.journal, request, self._stream_version)
        except InputError:
            if not self._overwrite:
                raise
            return True
        self.journal.open(request, self._stream_version)
        return False

    def _union(self, request: Spec) -> Spec:
        specs = [request, *([self._file.spec] if self._file else [])]
        values = {name: {value for spec in specs for value in getattr(spec, name)} for name in AXES}
        replicas = max(spec.replicas for spec in specs)
        max_steps = max(spec.max_steps for spec in specs)
        # Of an interrupted request only the finished runs count, not all that it asked for.
        for _, runs in self.journal.scan():
            keys = runs.heads["key"]
            for name in AXES:
                values[name].update(np.unique(keys[name]).tolist())
            replicas = max(replicas, int(keys["replica"].max()) + 1)
            max_steps = max(max_steps, int(runs.heads["steps"].max()))
        axis_values = {name: tuple(sorted(values[name])) for name in AXES}
        topology = specs[-1].topology  # the file's, whose node names may be numbers, not text
        return request.changed(
            **axis_values, replicas=replicas, max_steps=max_steps, topology=topology
        )

    def _index(self, request: Spec) -> None:
        grid = self.spec.grid
        source = np.full(grid.shape, _MISSING, np.int64)
        done, asked = np.zeros(grid.shape, bool), np.zeros(grid.shape, bool)
        asked[request.grid.place_in(grid)] = True
        if file := self._file:
            place, completed = file.spec.grid.place_in(grid), file.read("completed")
            source[place] = np.where(completed, _IN_FILE, _MISSING)
            done[place] = file.read("converged") | (file.read("steps") >= self.spec.max_steps)
        self._source, self._done, self._asked = source.ravel(), done.ravel(), asked.ravel()
        for offset, runs in self.journal.scan():
            self._note(offset, runs)
        self._checkpointed: set[int] = set()
        self._foreign: dict[bytes, Any] = {}  # keys of checkpoints off the grid or past max_steps
        for run in () if self._stale_journal else self.journal.checkpoints():
            cell, key = int(self._usable_cells(run)[0]), run.heads["key"].copy()
            if cell < 0 and not self._overwrite:
                self._foreign[key.tobytes()] = key
            elif cell >= 0 and not self._done[cell]:
                self._checkpointed.add(cell)

    def _usable_cells(self, runs: Runs) -> Cells:
        within = runs.heads["steps"] <= self.spec.max_steps
        return np.where(within, self.spec.grid.cells(runs.heads["key"]), -1)

    def _note(self, offset: int, runs: Runs) -> None:
        cells = self._usable_cells(runs)
        new = (cells >= 0) & ~self._done[cells]
        self._source[cells[new]] = offset
        self._done[cells[new]] = finished(runs.heads, self.spec.max_steps)[new]

    def todo(self) -> Cells:
        """Runs that are asked for and missing, and saved runs that were cut off too early."""
        return np.flatnonzero((self._asked | (self._source != _MISSING)) & ~self._done)

    def reused(self) -> int:
        return int(np.count_nonzero(self._asked & self._done))

    def continued(self) -> int:
        """How many runs of `todo` go on from a saved state."""
        begun = self._source != _MISSING
        begun[list(self._checkpointed)] = True
        return int(np.count_nonzero(begun[self.todo()]))

    def begin(self, hold: Hold) -> None:
        self._writing, self.journal.hold = True, hold
        if self._stale_journal:
            self.journal.clear()
            self.journal.open(self.spec, self._stream_version)
        self.journal.begin(self.spec, replaces=self._overwrite)
        # Runs to be continued move to the journal, where one can be read without its slab.
        short = (self._source == _IN_FILE) & ~self._done
        for slab in slabs(self.spec.grid.shape, layout.box_of(self.spec)) if short.any() else ():
            span = self.spec.grid.span(slab)
            if short[span.start : span.stop].any():
                runs = self._from_file(slab)
                self.save(runs.select(~finished(runs.heads, self.spec.max_steps)))

    def save(self, runs: Runs) -> None:
        self._note(self.journal.append(runs), runs)
        if self._checkpointed:
            for cell in self._checkpointed.intersection(self._usable_cells(runs).tolist()):
                if self._done[cell]:
                    self.journal.drop_checkpoint(self._key(cell))
                    self._checkpointed.remove(cell)

    def save_checkpoint(self, run: Runs) -> None:
        if run.heads["key"].tobytes() not in self._foreign:  # which would be further on
            self.journal.save_checkpoint(run)
            self._checkpointed.add(int(self._usable_cells(run)[0]))

    def foreign_checkpoints(self) -> int:
        """Checkpoints of an earlier command that are no use to this one. They are kept."""
        return len(self._foreign)

    def states(self, cells: Cells) -> list[Runs]:
        """The saved states of some cells. One may have both a cut-off run and a checkpoint."""
        states = list(self._from_journal(cells))
        for cell in self._checkpointed.intersection(cells.tolist()):
            states += filter(None, [self.journal.load_checkpoint(self._key(cell))])
        return states

    def write(self, path: Path, between_slabs: Callable[[], None] = lambda: None) -> None:
        """Write every saved run to a new file."""

        def runs_in(slab: Slab) -> Iterator[Runs]:
            between_slabs()
            span = self.spec.grid.span(slab)
            cells = np.arange(span.start, span.stop)
            if (self._source[cells] == _IN_FILE).any():
                yield self._from_file(slab)
            yield from self._from_journal(cells)

        writer.write(path, self.spec, runs_in, self._stream_version, len(self.todo()))

    def commit(self, between_slabs: Callable[[], None] = lambda: None) -> None:
        """Move the journal into the output file, unless that would lose anything of the old one."""
        todo = self.todo()
        cut_short = (self._source[todo] != _MISSING).any()
        if cut_short or (len(todo) and self._overwrite) or not self._done.any():
            return
        if (
            not self._file
            or (self._source >= 0).any()
            or self._file.spec.to_json() != self.spec.to_json()
        ):
            with atomic.replacing(self.output, scratch=self.journal.folder) as temporary:
                self.write(temporary, between_slabs)
                self.journal.confirm(within=0)
                if atomic.stamp(self.output) not in (self._found, None):
                    raise InputError(f"{self.output} was changed while the sweep ran")
                self._resources.close()  # Windows cannot replace an open file
        self.journal.clear(keep=[*self._foreign.values(), *map(self._key, self._checkpointed)])

    def _key(self, cell: int) -> Any:
        return self.spec.grid.keys(np.array([cell]))

    def _from_journal(self, cells: Cells) -> Iterator[Runs]:
        sources = self._source[cells]
        for offset in np.unique(sources[sources >= 0]).tolist():
            runs = self._record(offset)
            yield runs.select(np.isin(self._usable_cells(runs), cells[sources == offset]))

    def _from_file(self, slab: Slab) -> Runs:
        """The runs of a slab of this grid whose source is the file."""
        assert self._file is not None
        axes_here, axes_there = self.spec.grid.coordinates, self._file.spec.grid.coordinates
        box = tuple(
            slice(theirs.searchsorted(ours[part][0]), theirs.searchsorted(ours[part][-1], "right"))
            for part, ours, theirs in zip(slab, axes_here, axes_there, strict=True)
        )
        runs = self._file.runs(box)
        return runs.select(self._source[self._usable_cells(runs)] == _IN_FILE)
