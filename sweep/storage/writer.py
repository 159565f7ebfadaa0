"""Writing a results file, one slab of runs at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.rules import OBSERVABLES
from sweep.runs import Runs
from sweep.spec.grid import DIMS, Slab, slabs
from sweep.spec.settings import Spec
from sweep.storage import hdf5, layout
from sweep.storage.variables import RESULTS


def write(
    path: Path,
    spec: Spec,
    runs_in: Callable[[Slab], Iterable[Runs]],
    stream_version: int,
    pending: int,
) -> None:
    """Write a new file from the runs that ``runs_in`` gives for each slab."""
    with hdf5.creating(path) as (file, check_writes):
        layout.define(file, spec, stream_version, pending)
        for slab in slabs(spec.grid.shape, layout.box_of(spec)):
            for name, values in _spread(spec, slab, runs_in(slab)).items():
                file[name][slab] = values.astype(RESULTS[name].stored, copy=False)
            check_writes()


def _spread(spec: Spec, slab: Slab, parts: Iterable[Runs]) -> dict[str, NDArray[Any]]:
    """Lay runs out as the slab's part of every variable."""
    span, times = spec.grid.span(slab), spec.times
    sizes = {"time": len(times), "node": spec.graph.size}
    arrays = {
        name: np.full((len(span), *(sizes[d] for d in v.dims[len(DIMS) :])), v.fill or 0, v.dtype)
        for name, v in RESULTS.items()
    }
    for runs in parts:
        heads = runs.heads
        at = spec.grid.cells(heads["key"]) - span.start
        converged = ~np.isnan(heads["convergence_time"])
        arrays["completed"][at], arrays["converged"][at] = True, converged
        arrays["convergence_time"][at], arrays["steps"][at] = (
            heads["convergence_time"],
            heads["steps"],
        )
        arrays["final_a"][at], arrays["final_b"][at] = runs.counts[:, 0], runs.counts[:, 1]
        # A converged run holds its last row. Any other is unknown beyond its last step.
        rows = runs.first_rows[:, None] + np.minimum(
            np.arange(len(times)), heads["rows"][:, None] - 1
        )
        unknown = ~converged[:, None] & (times > heads["steps"][:, None])
        for column, name in enumerate(OBSERVABLES):
            arrays[name][at] = np.where(unknown, math.nan, runs.series[rows, column])
    shape = tuple(part.stop - part.start for part in slab)
    return {name: array.reshape(shape + array.shape[1:]) for name, array in arrays.items()}
