"""The runs of a sweep that have failed, or whose workers were lost."""

from __future__ import annotations

import itertools
from collections import Counter

from sweep.spec.grid import Cells
from sweep.spec.settings import Spec

MAX_LOSSES = 8
_NAMED = 10


class Failures:
    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._losses: Counter[int] = Counter()  # in a row
        self._errors: dict[int, str] = {}

    @property
    def failed(self) -> int:
        return len(self._errors)

    def lose(self, cells: Cells) -> bool:
        """Count a lost batch; return whether it is a single run that keeps killing workers."""
        self._losses.update(cells.tolist())
        return len(cells) == 1 and self._losses[int(cells[0])] >= MAX_LOSSES

    def acquit(self, cells: Cells) -> None:
        """These runs came back, so earlier losses were not their doing."""
        for cell in self._losses.keys() & cells.tolist() if self._losses else ():
            del self._losses[cell]

    def fail(self, cells: Cells, error: str) -> None:
        self._errors.update(dict.fromkeys(cells.tolist(), error))

    def lines(self) -> list[str]:
        """The first few failed runs by name, each with its error."""
        first = itertools.islice(self._errors.items(), _NAMED)
        return [f"{self._name(cell)}: {error}" for cell, error in first]

    def _name(self, cell: int) -> str:
        return f"{self._spec.point_name(cell)} replica={cell % self._spec.replicas}"
