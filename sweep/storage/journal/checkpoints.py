"""The latest states of long runs. The driver holds them, and the journal has a recent copy."""

from __future__ import annotations

import time

from sweep.spec.grid import Cells
from sweep.storage.chunks.encoded import EncodedRuns
from sweep.storage.index import FINISHED, Index
from sweep.storage.journal.folder import Journal

_SAVE_SECONDS = 1.0
_SAVE_SHARE = 0.1  # of the driver's time, at most


class Checkpoints:
    def __init__(self, journal: Journal, index: Index, keep_foreign: bool) -> None:
        self._journal = journal
        self._by_cell: dict[int, EncodedRuns] = {}
        self.foreign: list[EncodedRuns] = []  # of an earlier command, and no use to this one
        spec, saved = index.spec, journal.checkpoints()
        for encoded in sorted(saved, key=lambda encoded: int(encoded.header.steps[0])):
            (cell,) = encoded.header.cells_on(spec.grid, spec.max_steps).tolist()
            if cell < 0 and keep_foreign:
                self.foreign.append(encoded)
            elif cell >= 0 and index.state[cell] != FINISHED:
                self._by_cell[cell] = encoded
        self._changed = len(saved) != len(self._by_cell) + len(self.foreign)
        self._changed |= bool(saved and journal.salts[1:])  # only ours outlasts the manifest
        self._due = 0.0

    def cells(self) -> list[int]:
        return list(self._by_cell)

    def of(self, cells: Cells) -> list[EncodedRuns]:
        return [self._by_cell[cell] for cell in self._among(cells)]

    def put(self, cell: int, encoded: EncodedRuns) -> None:
        self._by_cell[cell], self._changed = encoded, True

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
