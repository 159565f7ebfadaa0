"""Results that can be read as plain arrays, in the shapes and types that their spec calls for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.kinds import by_group
from sweep.spec.spec import Spec
from sweep.spec.variables import Variable
from sweep.storage.chunks.table import kinds_first
from sweep.storage.netcdf import layout


class Results(ABC):
    """A results file, or a selection that was saved from one."""

    spec: Spec
    pending: int  # the runs that were asked for and are not finished

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """Return the attributes of the whole."""

    @property
    @abstractmethod
    def is_rewritten(self) -> bool:
        """Whether xarray has saved them."""

    @abstractmethod
    def read(self, name: str, index: Any = ...) -> NDArray[Any]:
        """Read values as they are stored, with fill values where a run is not completed."""

    def read_counts(self, runs: tuple[Any, ...], nodes: int | None = None) -> NDArray[Any]:
        """Read the agents of some runs, with kinds along the first axis. Padding is negative."""
        found = [self.read(name, (*runs, ..., slice(nodes))) for name in self.spec.counts]
        return kinds_first(found)

    def read_groups(self, runs: tuple[Any, ...], nodes: int | None = None) -> NDArray[Any]:
        """Return `read_counts` with the kinds of each group added up."""
        return by_group(self.read_counts(runs, nodes), self.spec.membership)

    @cached_property
    def completed(self) -> NDArray[np.bool_]:
        """Whether each cell of the grid is in the file. Callers share this array."""
        return self.read("completed")

    @cached_property
    def declared(self) -> dict[str, Variable]:
        """The variables that do not follow from the spec alone."""
        return self._per_cell | layout.per_point(self.spec)

    @cached_property
    def _per_cell(self) -> dict[str, Variable]:
        return layout.per_cell(self.spec)
