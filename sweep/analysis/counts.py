"""The agents of runs by kind and node. Queries and figures get them from here alone."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.statistics import XrVariable
from sweep.errors import InputError
from sweep.spec.variables import COUNTS

if TYPE_CHECKING:
    import xarray as xr

    from sweep.storage.netcdf.reader import ResultFile


def counts_of(results: xr.Dataset) -> list[XrVariable]:
    """Return the agents of each kind by run and node, without reading a lazy dataset."""
    return [results.variables[name] for name in COUNTS]


def replayed_counts(film: xr.Dataset) -> NDArray[Any]:
    """Return the agents by kind, time and node from what `sweep.replay` gives."""
    return np.stack([film[name].values for name in ("a", "b")])


def read_counts(file: ResultFile, index: tuple[Any, ...]) -> NDArray[Any]:
    """Read some runs and nodes. Kinds lie along the first axis, and padding is negative."""
    return np.stack([file.read(name, index) for name in COUNTS])


def check_counts(counts: NDArray[Any]) -> None:
    """Raise unless all of these are still numbers of agents."""
    if not ((counts >= 0) & (counts == np.floor(counts))).all():
        raise InputError(f"{' and '.join(COUNTS)} no longer hold numbers of agents at every node")
