"""Which runs of a sweep are saved, and where."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sweep.spec.spec import Spec
from sweep.spec.variables import PER_CELL
from sweep.storage.chunks import codec
from sweep.storage.chunks.blocks import Blocks, Chunking
from sweep.storage.chunks.encoded import EncodedRuns, Header
from sweep.storage.chunks.table import RunTable, furthest

MISSING, CUT_SHORT, FINISHED = range(3)
"""What is saved of a run. One that is cut short had a lower ``max_steps``."""


class RunSource(Protocol):
    """A journal or a results file, as a collection of encoded runs."""

    def headers(self) -> Iterator[tuple[int, Header]]:
        """Yield the place and the header of each group of encoded runs."""

    def runs_at(self, place: int) -> EncodedRuns: ...


class Index:
    def __init__(self, spec: Spec, chunking: Chunking) -> None:
        self.spec, self.chunking = spec, chunking
        self.blocks = Blocks(spec.grid, chunking.runs)
        self.state = np.zeros(spec.grid.size, np.uint8)  # of each cell
        self._places: dict[int, list[tuple[RunSource, int]]] = {}  # by block
        self._aligned: set[int] = set()  # blocks whose chunks can go into the file as they are
        # A goal's file leaves out the room that was not used, and so needs another index.
        self._noted: list[tuple[RunSource, int, Header]] | None = [] if spec.goal else None

    def on(self, spec: Spec, chunking: Chunking) -> Index:
        """Index the runs of a sweep with a goal on another grid, without reading them again."""
        assert self._noted is not None
        other = Index(spec, chunking)
        for noted in self._noted:
            other.note(*noted)
        return other

    def add(self, source: RunSource) -> bool:
        """Return whether the source has anything new."""
        return sum(self.note(source, *found) for found in source.headers()) > 0

    def note(self, source: RunSource, place: int, header: Header) -> bool:
        """Enter one group of runs, and return whether any of them is new."""
        if self._noted is not None:
            self._noted.append((source, place, header))
        runs, cells = header.matches(self.spec.grid, self.spec.max_steps)
        finished = header.finished(self.spec.max_steps)
        new = self.state[cells] != FINISHED
        self.state[cells[new]] = np.where(finished[runs[new]], FINISHED, CUT_SHORT)
        blocks = self.blocks.of(cells)
        for block in set(blocks[new].tolist()):
            self._places.setdefault(block, []).append((source, place))
            self._aligned.discard(block)
        if header.chunking == self.chunking and finished.all():
            for block, count in zip(*np.unique(blocks, return_counts=True), strict=True):
                if count == len(header.cells) and self._is_aligned(int(block), header):
                    self._places[int(block)] = [(source, place)]
                    self._aligned.add(int(block))
        return bool(new.any())

    def _is_aligned(self, block: int, header: Header) -> bool:
        saved = np.count_nonzero(self.state[self.blocks.cells(block)])
        return bool(len(header.cells) == saved and header.subgrid == self.blocks.subgrid(block))

    def mask_of(self, *specs: Spec) -> NDArray[np.bool_]:
        """Mark the cells that any of some smaller specs has. Of repeated points, only the first."""
        by_point = np.zeros(len(self.state), bool).reshape(-1, self.spec.replicas)
        for spec in specs:
            by_point[self.spec.grid.points_of(spec.grid), : spec.replicas] = True
        return by_point.ravel()

    def held(self) -> list[int]:
        """List the blocks that have any run, in order."""
        return sorted(self._places)

    def has_runs(self, block: int) -> bool:
        return block in self._places

    def is_unaligned(self, block: int) -> bool:
        return self.has_runs(block) and block not in self._aligned

    def runs_of(self, block: int) -> list[EncodedRuns]:
        return [source.runs_at(place) for source, place in self._places.get(block, ())]

    def ends(self, cells: slice, names: Sequence[str]) -> dict[str, NDArray[Any]] | None:
        """Read variables at the end of consecutive runs, or return None if any is unfinished."""
        if (self.state[cells] != FINISHED).any():
            return None
        found: dict[str, list[NDArray[Any]]] = {name: [] for name in names}
        block = self.blocks.of(cells.start)
        while block < cells.stop:
            table = self._table(block, [encoded.only(names) for encoded in self.runs_of(block)])
            rows = np.argsort(table.cells)
            rows = rows[
                slice(*table.cells[rows].searchsorted([cells.start - block, cells.stop - block]))
            ]
            for name in names:
                column = table.columns[name][rows]
                found[name].append(column[:, -1] if PER_CELL[name].along == "time" else column)
            block = self.blocks.cells(block).stop
        return {name: np.concatenate(parts) for name, parts in found.items()}

    def _table(self, block: int, parts: list[EncodedRuns]) -> RunTable:
        return furthest(codec.decode(parts, self.blocks.subgrid(block), self.spec.max_steps))

    def aligned(self, block: int) -> EncodedRuns:
        """Return a block's chunks for the file, and encode them here if no worker has."""
        parts = self.runs_of(block)
        if block in self._aligned and parts[0].header.chunking:
            return parts[0]
        subgrid, table = self.blocks.subgrid(block), self._table(block, parts)
        return codec.encode_aligned(subgrid, table, self.chunking, self.spec.times)
