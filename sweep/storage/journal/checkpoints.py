"""The latest states of long runs. The driver holds them, and the journal has a recent copy."""

from __future__ import annotations

import time

from sweep.spec.grid import Cells
from sweep.storage.chunks.encoded import Piece
from sweep.storage.index import FINISHED, Inventory
from sweep.storage.journal.folder import Journal

_SAVE_SECONDS = 1.0
_SAVE_SHARE = 0.1  # of the driver's time, at most


class Checkpoints:
    def __init__(self, journal: Journal, inventory: Inventory, keep_foreign: bool) -> None:
        self._journal = journal
        self._by_cell: dict[int, Piece] = {}
        self.foreign: list[Piece] = []  # of an earlier command, and no use to this one
        spec, saved = inventory.spec, journal.checkpoints()
        for piece in sorted(saved, key=lambda piece: int(piece.label.steps[0])):
            (cell,) = piece.label.cells_on(spec.grid, spec.max_steps).tolist()
            if cell < 0 and keep_foreign:
                self.foreign.append(piece)
            elif cell >= 0 and inventory.state[cell] != FINISHED:
                self._by_cell[cell] = piece
        self._changed = len(saved) != len(self._by_cell) + len(self.foreign)
        self._due = 0.0

    def cells(self) -> list[int]:
        return list(self._by_cell)

    def of(self, cells: Cells) -> list[Piece]:
        return [self._by_cell[cell] for cell in self._among(cells)]

    def put(self, cell: int, piece: Piece) -> None:
        self._by_cell[cell], self._changed = piece, True

    def drop(self, cells: Cells) -> None:
        for cell in self._among(cells):
            del self._by_cell[cell]
            self._changed = True

    def save(self, at_once: bool = False) -> None:
        if self._changed and (at_once or time.monotonic() >= self._due):
            start = time.monotonic()
            self._journal.replace_checkpoints([*self.foreign, *self._by_cell.values()])
            self._due = start + max(_SAVE_SECONDS, (time.monotonic() - start) / _SAVE_SHARE)
            self._changed = False

    def _among(self, cells: Cells) -> set[int]:
        return self._by_cell.keys() & cells.tolist() if self._by_cell else set()
