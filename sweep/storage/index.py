"""Which runs of a sweep are saved, and in which pieces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sweep.spec.settings import Spec
from sweep.spec.variables import PER_CELL
from sweep.storage.chunks import codec
from sweep.storage.chunks.blocks import Blocks, Chunking
from sweep.storage.chunks.encoded import Label, Piece
from sweep.storage.chunks.table import Table, furthest

MISSING, CUT_SHORT, FINISHED = range(3)
"""What is saved of a run. One that is cut short had a lower ``max_steps``."""


class Source(Protocol):
    """A journal or a results file."""

    def labels(self) -> Iterator[tuple[int, Label]]:
        """The place and the label of each piece."""

    def piece(self, place: int) -> Piece: ...


class Inventory:
    def __init__(self, spec: Spec, chunking: Chunking) -> None:
        self.spec, self.chunking = spec, chunking
        self.blocks = Blocks(spec.grid, chunking.runs)
        self.state = np.zeros(spec.grid.size, np.uint8)  # of each cell
        self._places: dict[int, list[tuple[Source, int]]] = {}  # by block
        self._sealed: set[int] = set()  # blocks whose one piece can go into the file as it is

    def add(self, source: Source) -> bool:
        """Return whether the source has anything new."""
        return sum(self.note(source, *found) for found in source.labels()) > 0

    def note(self, source: Source, place: int, label: Label) -> bool:
        """Take stock of one piece. Return whether it has anything new."""
        cells = label.cells_on(self.spec.grid, self.spec.max_steps)
        finished = label.finished(self.spec.max_steps)
        new = (cells >= 0) & (self.state[cells] != FINISHED)
        self.state[cells[new]] = np.where(finished[new], FINISHED, CUT_SHORT)
        block = self.blocks.of(int(cells[0]))
        if finished.all() and block >= 0 <= cells.min() and self._seals(block, label):
            self._places[block] = [(source, place)]
            self._sealed.add(block)
        else:
            for block in set(self.blocks.of(cells[new]).tolist()):
                self._places.setdefault(block, []).append((source, place))
                self._sealed.discard(block)
        return bool(new.any())

    def _seals(self, block: int, label: Label) -> bool:
        return (
            label.chunking == self.chunking
            and len(label.cells) == np.count_nonzero(self.state[self.blocks.cells(block)])
            and label.frame == self.blocks.frame(block)
        )

    def mask_of(self, *specs: Spec) -> NDArray[np.bool_]:
        """Of each cell, whether any of some smaller specs has it."""
        by_point = np.zeros(len(self.state), bool).reshape(-1, self.spec.replicas)
        for spec in specs:
            by_point[self.spec.grid.points_of(spec.grid), : spec.replicas] = True
        return by_point.ravel()

    def held(self) -> list[int]:
        """The blocks that have any run, in order."""
        return sorted(self._places)

    def is_loose(self, block: int) -> bool:
        return block in self._places and block not in self._sealed

    def pieces(self, block: int) -> list[Piece]:
        return [source.piece(place) for source, place in self._places.get(block, ())]

    def ends(self, cells: slice, names: Sequence[str]) -> dict[str, NDArray[Any]] | None:
        """Some variables at the end of consecutive runs; None unless all have finished."""
        if (self.state[cells] != FINISHED).any():
            return None
        found: dict[str, list[NDArray[Any]]] = {name: [] for name in names}
        block = self.blocks.of(cells.start)
        while block < cells.stop:
            table = self._table(block, [piece.only(names) for piece in self.pieces(block)])
            rows = np.argsort(table.cells)
            rows = rows[
                slice(*table.cells[rows].searchsorted([cells.start - block, cells.stop - block]))
            ]
            for name in names:
                column = table.columns[name][rows]
                found[name].append(column[:, -1] if PER_CELL[name].along == "time" else column)
            block = self.blocks.cells(block).stop
        return {name: np.concatenate(parts) for name, parts in found.items()}

    def _table(self, block: int, pieces: list[Piece]) -> Table:
        return furthest(codec.unpacked(pieces, self.blocks.frame(block), self.spec.max_steps))

    def sealed(self, block: int) -> Piece:
        """A block as it goes into the file. If no worker has packed it, that is done here."""
        pieces = self.pieces(block)
        if block in self._sealed and pieces[0].label.chunking:
            return pieces[0]
        frame, table = self.blocks.frame(block), self._table(block, pieces)
        return codec.sealed(frame, table, self.chunking, self.spec.times)
