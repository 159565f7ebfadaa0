"""A selection that a user has saved with xarray's ``to_netcdf``.

It keeps the spec of its sweep. So it is read as that sweep, with the runs that were left out as
not completed, and is trusted for the invariants that any results file must keep.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.selection.datasets import prepared, prepared_escapes
from sweep.analysis.selection.origin import attribute, is_joined, spec_of, sweep_type_of
from sweep.analysis.selection.validity import loaded
from sweep.errors import InputError
from sweep.spec.grid import POINT
from sweep.spec.parsing import parse_stored
from sweep.spec.spec import Spec
from sweep.spec.sweep_types import RUNS
from sweep.storage.netcdf import checks, layout
from sweep.storage.netcdf.dataset import as_dataset
from sweep.storage.netcdf.definition import Constant
from sweep.storage.netcdf.reader import RewrittenFile
from sweep.storage.results import Results
from sweep.threads import synchronized

_LEFT_OUT: dict[str, Any] = {"bool": False, "U": "not selected"}


class PartsOfRuns(InputError):
    """A selection has lost some of what each run has, or of what tells its runs apart."""


@contextlib.contextmanager
def _or_else(refusal: RewrittenFile) -> Iterator[None]:
    try:
        yield
    except PartsOfRuns:
        raise
    except InputError as error:
        raise InputError(refusal.message + ". Nor is it a selection: " + error.message) from None
    except (KeyError, TypeError, ValueError, AttributeError):  # as if its spec is none
        raise refusal from None


@synchronized
def opened(refusal: RewrittenFile) -> xr.Dataset:
    """Read a file that no longer fits its spec, if it has runs of that sweep alone."""
    with _or_else(refusal):
        results = as_dataset(refusal.path, contextlib.ExitStack())
        if sweep_type_of(results) is RUNS:
            prepared(results)
        if is_joined(results):
            raise InputError("it has labels that its sweep lacks, as joined results do")
        return results


@synchronized
def whole_runs(results: xr.Dataset, refusal: RewrittenFile) -> Results:
    """Lay a selection out on the grid of its sweep, and check its values."""
    with _or_else(refusal):
        found = _Selection(results)
        if evidence := checks.broken_invariant(found):
            raise InputError(evidence)
        return found


class _Selection(Results):
    def __init__(self, results: xr.Dataset) -> None:
        self._attributes, self.pending = results.attrs, int(attribute(results, "pending_runs"))
        self.spec = _spec_for(results)
        dims = dict.fromkeys(dim for each in self.declared.values() for dim in each.dims)
        constants = layout.constants(self.spec)
        self._places = {}  # for each label of the sweep, its position here, or -1
        for dim in dims:
            labels = constants[dim]
            assert isinstance(labels, Constant)
            results = _with_dimension(results, dim, labels.values)
            self._places[dim] = _positions(results, dim, labels.values)
            if dim not in self.spec.grid.dims and (self._places[dim] < 0).any():
                raise PartsOfRuns(_needs(f"every {dim}"))
        self._results = (prepared if self.spec.sweep_type is RUNS else prepared_escapes)(results)

    def attributes(self) -> dict[str, Any]:
        return self._attributes

    @property
    def is_rewritten(self) -> bool:
        return True

    @synchronized
    def read(self, name: str, index: Any = ...) -> NDArray[Any]:
        declared, index = self.declared[name], list(index) if isinstance(index, tuple) else []
        at = next((k for k, each in enumerate(index) if each is ...), len(index))
        given = len(index) - (at < len(index))
        index[at : at + 1] = [slice(None)] * (len(declared.dims) - given)
        places = {d: self._places[d][each] for d, each in zip(declared.dims, index, strict=True)}
        kept = [dim for dim, place in places.items() if place.ndim]
        chosen = {dim: place.clip(0) for dim, place in places.items()}
        found = loaded(self._results.variables[name].isel(chosen, missing_dims="ignore"))[0]
        values = found.set_dims({dim: len(places[dim]) for dim in kept}).values
        is_there = pd.notna(values)
        for dim, place in places.items():
            is_there &= (place >= 0).reshape([-1 if other == dim else 1 for other in kept])
        fill: Any = _LEFT_OUT.get(declared.dtype, declared.fill)
        return np.where(is_there, values, fill).astype(declared.dtype)


def _needs(what: str) -> str:
    return (
        f"this command needs {what}, and this selection has left that out; sweep.open still "
        "reads it, for the queries and figures that need less"
    )


def _spec_for(results: xr.Dataset) -> Spec:
    """Return the spec of the sweep, with the times that are left. A table keeps its numbering."""
    if spec_of(results).table:
        if POINT not in results.coords:
            raise PartsOfRuns(_needs("the coordinate point"))
        numbers = results[POINT].values.ravel()
        rows = pd.Index(numbers).get_indexer(pd.RangeIndex(numbers.max() + 1)).clip(0)
    spec = parse_stored(
        attribute(results, "spec"),
        int(attribute(results, "stream_version")),
        lambda name: results[name].values.ravel()[rows],  # a row that is left out copies another
    )
    if not spec.sweep_type.lies_along("time"):
        return spec
    times = np.unique(results["time"]).tolist() if "time" in results.coords else []
    if spec.max_steps not in times:
        raise PartsOfRuns(_needs(f"the last time, {spec.max_steps}"))
    return spec if len(times) == len(spec.times) else spec.changed(time=tuple(times))


def _with_dimension(results: xr.Dataset, dim: str, labels: NDArray[Any]) -> xr.Dataset:
    """Undo the selection of a single label."""
    if dim in results.dims and dim in results.coords:
        return results
    if dim in results.dims or (dim not in results.coords and len(labels) > 1):
        raise PartsOfRuns(_needs(f"the values of {dim}, which drop=True drops"))
    return results.expand_dims(dim if dim in results.coords else {dim: labels})


def _positions(results: xr.Dataset, dim: str, labels: NDArray[Any]) -> NDArray[np.intp]:
    if not (index := results.indexes[dim]).is_unique:
        raise InputError(f"a value of {dim} is there twice")
    return np.asarray(index.get_indexer(pd.Index(labels)))
