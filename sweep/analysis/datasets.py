"""What every query does first with the dataset that it is given."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError
from sweep.grid import AXES
from sweep.spec import Spec, parse_spec
from sweep.storage.dataset import IN_MEMORY_BYTES


def prepared(results: xr.Dataset, *dims: str) -> xr.Dataset:
    """Results that still have the given dimensions, backed by Dask if they are large."""
    if not isinstance(results, xr.Dataset) or "completed" not in results:
        raise InputError("expected the Dataset of a sweep, as from sweep.open(path)")
    for dim in dims:
        if dim not in results.dims:
            raise InputError(f"this query needs the dimension {dim}; select with a list to keep it")
    if results.nbytes <= IN_MEMORY_BYTES or results["completed"].chunks:
        return results
    return results.chunk(results["magnetization"].encoding.get("preferred_chunks", "auto"))


def spec_of(results: xr.Dataset) -> Spec:
    if "spec" not in results.attrs:
        raise InputError("this dataset has lost the attribute 'spec' that its sweep gave it")
    return parse_spec(json.loads(results.attrs["spec"]))


def with_axes(results: xr.Dataset) -> xr.Dataset:
    """Make an axis that was selected away a dimension again."""
    return results.expand_dims([name for name in AXES if name not in results.dims])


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
