"""The estimates of an escape sweep, worked out from its repeats as the file is written."""

from __future__ import annotations

import math

import numpy as np

from model.escape.results import EscapeEstimate, estimate
from sweep.spec.variables import ESTIMATES, REPEATS
from sweep.storage.index import FINISHED, Index
from sweep.storage.netcdf.layout import Constant, along_all_axes

_NONE = EscapeEstimate(math.nan, math.nan, math.nan, "", "not computed", math.nan)
_PENDING = _NONE._replace(unresolved="some repeats are not finished")


def estimates(index: Index) -> dict[str, Constant]:
    spec = index.spec
    found = [_at(index, start) for start in range(0, spec.grid.size, spec.replicas)]
    columns = (np.reshape(column, spec.grid.shape[:-1]) for column in zip(*found, strict=True))
    variables = along_all_axes(ESTIMATES, spec).items()
    return {name: Constant(v, c) for (name, v), c in zip(variables, columns, strict=True)}


def _at(index: Index, start: int) -> EscapeEstimate:
    """From the first repeats up to any gap: later ones are there only because they were quick."""
    state = index.state[start : start + index.spec.replicas]
    count = int(np.cumprod(state == FINISHED).sum())
    if not count:
        return _PENDING if state.any() else _NONE
    repeats = index.ends(slice(start, start + count), list(REPEATS))
    assert repeats is not None
    return estimate(repeats)
