"""The estimates of an escape sweep, worked out from its repeats as the file is written."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.escape.results import EscapeEstimate, estimate, may_jam
from sweep.spec.variables import ESTIMATES, REPEATS
from sweep.storage.index import FINISHED, Index
from sweep.storage.netcdf.reader import ResultFile

_NONE = EscapeEstimate(math.nan, math.nan, math.nan, "", "not computed", math.nan)
_PENDING = _NONE._replace(unresolved="some repeats are not finished")


def estimates(index: Index) -> dict[str, NDArray[Any]]:
    spec = index.spec
    found = [_at(index, start) for start in range(0, spec.grid.size, spec.replicas)]
    columns = (np.reshape(column, spec.grid.shape[:-1]) for column in zip(*found, strict=True))
    return dict(zip(ESTIMATES, columns, strict=True))


def _at(index: Index, start: int) -> EscapeEstimate:
    """Pool the repeats up to the first gap. Later ones are there only because they were quick."""
    state = index.state[start : start + index.spec.replicas]
    count = int(np.cumprod(state == FINISHED).sum())
    if not count:
        return _PENDING if state.any() else _NONE
    repeats = index.ends(slice(start, start + count), list(REPEATS))
    assert repeats is not None
    return estimate(repeats, *index.spec.point_at(start))


def overconfident(file: ResultFile) -> int:
    """Count the estimates that an earlier release stored, and that this one leaves unresolved."""
    spec, count = file.spec, 0
    if not spec.sweep_type.per_point:
        return 0
    for point, time in enumerate(file.read("convergence_time").ravel().tolist()):
        count += may_jam(*spec.point_at(point * spec.replicas), time)
    return count
