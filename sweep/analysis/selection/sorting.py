"""How sorted each run of a dataset is at its end, from its final counts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from model import indices
from sweep.analysis.counts import counts_as_labelled
from sweep.analysis.regimes import Sortedness, sortedness
from sweep.analysis.selection.cities import graph_seeds, graphs_of
from sweep.analysis.selection.ends import final
from sweep.analysis.selection.unknowns import endless, has_unknown_ending
from sweep.analysis.similarity import SIMILAR, similar_of
from sweep.analysis.statistics import Floats
from sweep.errors import InputError

_OfCounts = Callable[[NDArray[Any], Floats, NDArray[Any], Floats], Any]
"""Takes the agents by group, run and node, and each run's dissimilarity, graph and graph seed."""


def final_with(results: xr.Dataset, quantity: str) -> xr.Dataset:
    """Return the `final` states, with a quantity even if that is not stored."""
    end = final(results)
    if quantity != SIMILAR:
        return end
    graphs_of(results)  # raises with the reason why every run would be NaN
    return end.assign(similar_at_the_end(results, end))


def similar_at_the_end(results: xr.Dataset, end: xr.Dataset) -> dict[str, Any]:
    """Return the variable ``similar`` for the `final` states of some results."""

    def measure(counts: NDArray[Any], dissimilarity: Floats, *graphs: NDArray[Any]) -> Floats:
        return similar_of(counts, ~np.isnan(dissimilarity), *graphs)

    return _measured(results, end, measure, [SIMILAR])


def ends_for_regimes(results: xr.Dataset) -> xr.Dataset:
    """Return the end states with all that `regimes.assess` needs."""
    end = final(results)
    found = _measured(results, end, sortedness, Sortedness._fields)
    return end.assign(found).assign(endless=endless(end), unknown_ending=has_unknown_ending(end))


def _measured(
    results: xr.Dataset, end: xr.Dataset, measure: _OfCounts, names: Sequence[str]
) -> dict[str, Any]:
    try:
        graphs = graphs_of(results)
    except InputError:  # what needs the edges is then NaN
        graphs = xr.Variable((), np.array(None))
    listed = graphs.values.ravel()

    def of_runs(stored: Floats, graph: NDArray[np.intp], seeds: Floats, *groups: Floats) -> Any:
        """A run is NaN unless its counts give its stored dissimilarity, as all its nodes do."""
        shape = np.broadcast_shapes(groups[0].shape[:-1], stored.shape, graph.shape)
        counts = np.empty((len(groups), *shape, groups[0].shape[-1]), np.int64)
        for own, group in zip(counts, groups, strict=True):
            own[...] = np.fmax(group, 0)
        is_whole = np.isclose(indices.dissimilarity(counts), stored, rtol=0, atol=1e-9)
        return measure(counts, np.where(is_whole, stored, np.nan), listed[graph], seeds)

    groups = [
        g if "node" in g.dims else g.set_dims([*g.dims, "node"]) for g in counts_as_labelled(end)
    ]
    found = xr.apply_ufunc(
        of_runs,
        end.variables["dissimilarity"],
        graphs.copy(data=np.arange(graphs.size).reshape(graphs.shape)),
        graph_seeds(end),
        *(group.chunk({"node": -1}) if group.chunks else group for group in groups),
        input_core_dims=[[], [], [], *[["node"]] * len(groups)],
        output_core_dims=[[]] * len(names),
        dask="parallelized",
        output_dtypes=[np.float64] * len(names),
        keep_attrs=False,
    )
    return dict(zip(names, found if len(names) > 1 else [found], strict=True))
