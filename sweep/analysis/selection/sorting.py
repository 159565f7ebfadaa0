"""How sorted each run of a dataset is at its end, from its final counts."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.counts import counts_of
from sweep.analysis.regimes import Sortedness, sortedness
from sweep.analysis.selection.cities import graphs_of
from sweep.analysis.selection.ends import final
from sweep.analysis.selection.unknowns import endless, has_unknown_ending
from sweep.analysis.statistics import Floats
from sweep.errors import InputError


def ends_for_regimes(results: xr.Dataset) -> xr.Dataset:
    """Return the end states with all that `regimes.assess` needs."""
    end = final(results)
    try:
        graphs = graphs_of(results)
    except InputError:  # the edges matter only for sparse cities, which then have no regime
        graphs = xr.Variable((), np.array(None))
    kinds = [k if "node" in k.dims else k.set_dims([*k.dims, "node"]) for k in counts_of(end)]
    measures = xr.apply_ufunc(
        functools.partial(_of_runs, graphs.values.ravel()),
        end.variables["dissimilarity"],
        graphs.copy(data=np.arange(graphs.size).reshape(graphs.shape)),
        *(kind.chunk({"node": -1}) if kind.chunks else kind for kind in kinds),
        input_core_dims=[[], [], *[["node"]] * len(kinds)],
        output_core_dims=[[], []],
        dask="parallelized",
        output_dtypes=[np.float64] * 2,
        keep_attrs=False,
    )
    found = dict(zip(Sortedness._fields, measures, strict=True))
    return end.assign(found).assign(endless=endless(end), unknown_ending=has_unknown_ending(end))


def _of_runs(
    graphs: NDArray[Any], stored: Floats, graph: NDArray[np.intp], *counts: Floats
) -> Sortedness:
    """A run is NaN unless its counts give its stored dissimilarity, as all its nodes do."""
    shape = np.broadcast_shapes(counts[0].shape[:-1], stored.shape, graph.shape)
    kinds = [np.broadcast_to(np.fmax(x, 0).astype(np.int64), (*shape, x.shape[-1])) for x in counts]
    shares = (x / np.maximum(x.sum(-1, keepdims=True), 1) for x in kinds)
    is_whole = np.isclose(abs(np.subtract(*shares)).sum(-1) / 2, stored, rtol=0, atol=1e-9)
    return sortedness(kinds[0], kinds[1], np.where(is_whole, stored, np.nan), graphs[graph])
