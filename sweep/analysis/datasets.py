"""What every query does first with the dataset that it is given."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from model.graph import Graph
from sweep.analysis.summary import check_selection
from sweep.errors import InputError
from sweep.spec.settings import Spec, parse_spec
from sweep.storage.dataset import IN_MEMORY_BYTES, in_chunks
from sweep.storage.variables import RESULTS


def prepared(results: xr.Dataset, *dims: str) -> xr.Dataset:
    """Results that still have the given dimensions, backed by Dask if they are large."""
    if not isinstance(results, xr.Dataset):
        raise InputError("expected the Dataset of a sweep, as from sweep.open(path)")
    if missing := [name for name in RESULTS if name not in results]:
        raise InputError(f"this dataset lacks {missing[0]}; a query needs all variables of a sweep")
    for dim in dims:
        if dim not in results.dims:
            raise InputError(f"this query needs the dimension {dim}; select with a list to keep it")
    if empty := [dim for dim, size in results.sizes.items() if not size and dim != "edge"]:
        raise InputError(f"this selection has no {empty[0]}")
    # `where` turns flags into floats.
    results = results.assign({flag: results[flag] == 1 for flag in ("completed", "converged")})
    if results.nbytes <= IN_MEMORY_BYTES or results["completed"].chunks:
        return results
    return in_chunks(results)


def selected(results: xr.Dataset, selection: Mapping[str, Sequence[float]]) -> xr.Dataset:
    """The given values of some dimensions, all of which must be there."""
    check_selection(selection, {name: results[name].values.tolist() for name in selection})
    return results.sel({name: list(values) for name, values in selection.items()})


def spec_of(results: xr.Dataset) -> Spec:
    if "spec" not in results.attrs:
        raise InputError("this dataset has lost the attribute 'spec' that its sweep gave it")
    return parse_spec(json.loads(results.attrs["spec"]))


def check_nodes(results: xr.Dataset, graph: Graph) -> None:
    if results["node"].values.tolist() != list(graph.nodes):
        raise InputError("this query needs all nodes, in their original order")


def final(results: xr.Dataset) -> xr.Dataset:
    """The end state of every run."""
    results = prepared(results, "replica")
    last, end = float(results["time"].max()), spec_of(results).max_steps
    if last < end and last < float(results["steps"].max().compute()):
        raise InputError(f"this query is about the end state; keep time = {end} in the selection")
    return (
        results.sel(time=last, drop=True) if "time" in results.dims else results.drop_vars("time")
    )


def along(dims: list[str], function: Any, *arrays: xr.DataArray, outputs: int = 1) -> Any:
    """Apply a NumPy function that reduces ``dims``, lazily if the arrays are lazy."""
    whole = dict.fromkeys(dims, -1)
    return xr.apply_ufunc(
        function,
        *(array.chunk(whole) if array.chunks else array for array in arrays),
        input_core_dims=[dims] * len(arrays),
        output_core_dims=[[]] * outputs,
        dask="parallelized",
        output_dtypes=[np.float64] * outputs,
        keep_attrs=False,
    )
