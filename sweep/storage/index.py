"""Which runs of a sweep are saved, and where."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sweep.spec.spec import Spec
from sweep.spec.variables import PER_CELL
from sweep.storage.chunks import codec
from sweep.storage.chunks.blocks import Blocks, Chunking
from sweep.storage.chunks.encoded import EncodedRuns, Header
from sweep.storage.chunks.overlap import overlapped
from sweep.storage.chunks.spool import Dealt, Spool, deal
from sweep.storage.chunks.table import RunTable, furthest

MISSING, CUT_SHORT, FINISHED = range(3)
"""What is saved of a run. One that is cut short had a lower ``max_steps``."""
_MAX_DECODINGS = 8  # of one group of runs. One that goes into more blocks is *scattered*
_MAX_PLAIN_SPOOL_BYTES = 1 << 30


class RunSource(Protocol):
    """A journal or a results file, as a collection of encoded runs."""

    def headers(self) -> Iterator[tuple[int, Header]]:
        """Yield the place and the header of each group of encoded runs."""

    def runs_at(self, place: int) -> EncodedRuns: ...


class Index:
    def __init__(
        self, spec: Spec, chunking: Chunking, check_stop: Callable[[], None] = lambda: None
    ) -> None:
        """``check_stop`` is called for each group of runs that is read, and may raise."""
        self.spec, self.chunking, self._check_stop = spec, chunking, check_stop
        self.blocks = Blocks(spec.grid, chunking.runs)
        self.state = np.zeros(spec.grid.size, np.uint8)  # of each cell
        self._places: dict[int, list[tuple[RunSource, int]]] = {}  # by block
        self._aligned: set[int] = set()  # blocks whose chunks can go into the file as they are
        self._spool = Spool(self.blocks, compress=spec.output_bytes > _MAX_PLAIN_SPOOL_BYTES)
        self._spooled: set[int] = set()  # blocks that have scattered runs besides their places
        self._to_spool: list[tuple[RunSource, int]] = []
        # A goal's file leaves out the room that was not used, and so needs another index.
        self._noted: list[tuple[RunSource, int, Header]] | None = [] if spec.goal else None

    def on(self, spec: Spec, chunking: Chunking) -> Index:
        """Index the runs of a sweep with a goal on another grid, without reading them again."""
        assert self._noted is not None
        other = Index(spec, chunking, self._check_stop)
        other._note_all(self._noted)
        return other

    def add(self, source: RunSource) -> bool:
        """Return whether the source has anything new."""
        return self._note_all((source, *found) for found in source.headers())

    def _note_all(self, groups: Iterable[tuple[RunSource, int, Header]]) -> bool:
        has_new = False
        for group in groups:
            self._check_stop()
            has_new |= self.note(*group)
        return has_new

    def note(self, source: RunSource, place: int, header: Header) -> bool:
        """Enter one group of runs, and return whether any of them is new."""
        if self._noted is not None:
            self._noted.append((source, place, header))
        runs, cells = header.matches(self.spec.grid, self.spec.max_steps)
        finished = header.finished(self.spec.max_steps)
        new = self.state[cells] != FINISHED
        self.state[cells[new]] = np.where(finished[runs[new]], FINISHED, CUT_SHORT)
        blocks = self.blocks.of(cells)
        self._enter(set(blocks[new].tolist()), source, place)
        if header.chunking == self.chunking and finished.all():
            for block, count in zip(*np.unique(blocks, return_counts=True), strict=True):
                if count == len(header.cells) and self._is_aligned(int(block), header):
                    self._places[int(block)] = [(source, place)]
                    self._aligned.add(int(block))
                    self._spooled.discard(int(block))
        return bool(new.any())

    def _enter(self, blocks: set[int], source: RunSource, place: int) -> None:
        self._aligned -= blocks
        if len(blocks) > _MAX_DECODINGS:
            self._to_spool.append((source, place))
            self._spooled |= blocks
        else:
            for block in blocks:
                self._places.setdefault(block, []).append((source, place))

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
        return sorted(self._places.keys() | self._spooled)

    def has_runs(self, block: int) -> bool:
        return block in self._places or block in self._spooled

    def is_worth_sending(self, block: int) -> bool:
        """Return whether a block needs encoding, and can go to a worker for that as it is saved."""
        return block in self._places and block not in self._aligned and block not in self._spooled

    def runs_of(self, block: int) -> list[EncodedRuns]:
        """Return all that is saved of a block, for a worker."""
        if not (scattered := self._scattered(block)):
            return self._encoded(block)
        gathered = codec.encode_unaligned(self.blocks.subgrid(block), furthest(scattered))
        return [*self._encoded(block), gathered]

    def ends(self, cells: slice, names: Sequence[str]) -> dict[str, NDArray[Any]] | None:
        """Read variables at the end of consecutive runs, or return None if any is unfinished."""
        self._check_stop()
        if (self.state[cells] != FINISHED).any():
            return None
        found: dict[str, list[NDArray[Any]]] = {name: [] for name in names}
        block = self.blocks.of(cells.start)
        while block < cells.stop:
            table = self._table(block, names)
            rows = np.argsort(table.cells)
            rows = rows[
                slice(*table.cells[rows].searchsorted([cells.start - block, cells.stop - block]))
            ]
            for name in names:
                column = table.columns[name][rows]
                found[name].append(column[:, -1] if PER_CELL[name].along == "time" else column)
            block = self.blocks.cells(block).stop
        return {name: np.concatenate(parts) for name, parts in found.items()}

    def aligned_blocks(self) -> Iterator[tuple[int, EncodedRuns]]:
        """Yield each block with its chunks for the file, and encode them if no worker has."""
        blocks = self.held()
        return zip(blocks, overlapped(map(self._encoding, blocks)), strict=True)

    def _encoding(self, block: int) -> Callable[[], EncodedRuns]:
        if block in self._aligned and (saved := self._encoded(block)[0]).header.chunking:
            return lambda: saved
        subgrid, table = self.blocks.subgrid(block), self._table(block, self.spec.variables)
        return partial(codec.encode_aligned, subgrid, table, self.chunking, self.spec.times)

    def sort_scattered(self) -> None:
        """Deal scattered runs out to their blocks. That is done anyway when they are first read."""
        places, self._to_spool = self._to_spool, []
        for dealt in overlapped(self._dealing(*place) for place in places):
            self._spool.add(dealt)

    def _dealing(self, source: RunSource, place: int) -> Callable[[], Dealt]:
        self._check_stop()
        return partial(deal, source.runs_at(place), self.spec.grid, self.spec.max_steps)

    def _table(self, block: int, names: Collection[str]) -> RunTable:
        parts = [encoded.only(names) for encoded in self._encoded(block)]
        decoded = codec.decode(parts, self.blocks.subgrid(block), self.spec.max_steps)
        return furthest([*decoded, *self._scattered(block)])

    def _encoded(self, block: int) -> list[EncodedRuns]:
        self._check_stop()
        return [source.runs_at(place) for source, place in self._places.get(block, ())]

    def _scattered(self, block: int) -> list[RunTable]:
        if block not in self._spooled:
            return []
        if self._to_spool:
            self.sort_scattered()
        return self._spool.tables(block)
