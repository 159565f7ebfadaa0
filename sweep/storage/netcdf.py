"""The results file, read and written one slab of runs at a time."""

from __future__ import annotations

import json
import math
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from model.rules import OBSERVABLES
from sweep.errors import InputError
from sweep.runs import HEAD, Runs
from sweep.spec.grid import DIMS, Slab, slab_shape, slabs
from sweep.spec.settings import Spec, parse_spec
from sweep.storage import variables
from sweep.storage.variables import FORMAT, FORMAT_VERSION, RESULTS, Variable

_SLAB_BYTES = 8 << 20
_TIME_CHUNK = 32  # so that reading the end state does not unpack whole series
_LIBRARIES = ("schelling-sweep", "numpy", "numba", "netCDF4")
_LOCK = threading.Lock()


@contextmanager
def _exclusively() -> Iterator[None]:
    """The netCDF library is not thread-safe, and xarray may be using it too."""
    with _LOCK, ExitStack() as stack:
        if lock := getattr(
            sys.modules.get("xarray.backends.netCDF4_"), "NETCDF4_PYTHON_LOCK", None
        ):
            stack.enter_context(lock)
        yield


def box_of(spec: Spec) -> tuple[int, ...]:
    """The shape of the slabs, and of the chunks, of a sweep's file."""
    return slab_shape(spec.grid.shape, _SLAB_BYTES // spec.run_bytes)


class ResultFile(AbstractContextManager["ResultFile"]):
    """An open results file. It stays as it is even if its path is replaced."""

    def __init__(self, path: Path) -> None:
        self.path = path
        foreign = InputError(f"{path} is not a results file of schelling-sweep")
        with _exclusively(), ExitStack() as stack:
            try:
                self._data = stack.enter_context(netCDF4.Dataset(path))
            except OSError as error:
                raise InputError(f"{foreign} ({error.strerror})") from None
            attributes = self._data.__dict__
            if attributes.get("format") != FORMAT:
                raise foreign
            variables.check_format(path, attributes["format_version"])
            self.stream_version = int(attributes["stream_version"])
            self.pending = int(attributes["pending_runs"])
            self.spec = parse_spec(json.loads(attributes["spec"]))
            self._data.set_auto_mask(False)
            self._check_unchanged()
            stack.pop_all()

    def _check_unchanged(self) -> None:
        """A selection saved from xarray keeps our attributes, which then no longer describe it."""
        found = self._data.variables
        coordinates = (*self.spec.grid.coordinates, self.spec.times)
        sizes = {"node": self.spec.topology.size}
        intact = True
        for name, values in zip((*DIMS, "time"), coordinates, strict=True):
            intact &= name in found and np.array_equal(found[name][:], values)
            sizes[name] = len(values)
        for name, variable in RESULTS.items():
            shape = tuple(sizes[dim] for dim in variable.dims)
            intact &= name in found and (found[name].dimensions, found[name].shape) == (
                variable.dims,
                shape,
            )
        if not intact:
            raise InputError(
                f"{self.path} was changed by another program and no longer fits its spec"
            )
        for name in RESULTS:
            found[name].set_var_chunk_cache(size=_SLAB_BYTES)

    def additions(self) -> list[str]:
        """Variables and attributes that somebody else put into the file."""
        ours = {*variables.COORDINATES, *variables.GRAPH, *RESULTS, *_attributes(self.spec, 0, 0)}
        with _exclusively():
            return sorted({*self._data.variables, *self._data.ncattrs(), *self._data.groups} - ours)

    def read(self, name: str, index: Any = ...) -> NDArray[Any]:
        """Values as stored, with fill values where a run is not completed."""
        with _exclusively():
            try:
                return np.asarray(self._data[name][index], RESULTS[name].dtype)
            except (OSError, RuntimeError) as error:
                raise InputError(f"{self.path} is damaged: cannot read {name} ({error})") from None

    def runs(self, slab: Slab) -> Runs:
        """The completed runs of any box of cells."""
        done = self.read("completed", slab)
        heads = np.empty(np.count_nonzero(done), HEAD)
        corner = np.array([part.start for part in slab])[:, None]
        cells = np.ravel_multi_index(tuple(np.nonzero(done) + corner), self.spec.grid.shape)
        heads["key"], heads["rows"] = self.spec.grid.keys(cells), len(self.spec.times)
        for name in "steps", "convergence_time":
            heads[name] = self.read(name, slab)[done]
        series = np.stack([self.read(name, slab)[done].ravel() for name in OBSERVABLES], axis=1)
        counts = np.stack([self.read(name, slab)[done] for name in ("final_a", "final_b")], axis=1)
        return Runs(heads, series, counts)

    def __exit__(self, *_: object) -> None:
        with _exclusively():
            if self._data.isopen():
                self._data.close()


def write(
    path: Path,
    spec: Spec,
    runs_in: Callable[[Slab], Iterable[Runs]],
    stream_version: int,
    pending: int,
) -> None:
    """Write a new file from the runs that ``runs_in`` gives for each slab."""
    box = box_of(spec)
    try:
        with _exclusively():
            data = netCDF4.Dataset(path, "w")
        try:
            with _exclusively():
                data.setncatts(_attributes(spec, stream_version, pending))
                _write_coordinates(data, spec)
                _define_results(data, spec, box)
            for slab in slabs(spec.grid.shape, box):
                arrays = _spread(spec, slab, runs_in(slab))
                with _exclusively():
                    for name, values in arrays.items():
                        data[name][slab] = values
        finally:
            with _exclusively():
                data.close()
    except RuntimeError as error:
        if type(error) is not RuntimeError:
            raise
        # The library does not pass on the system's reason.
        raise OSError(f"{error}, as when the disk is full") from None


def _attributes(spec: Spec, stream_version: int, pending: int) -> dict[str, Any]:
    return {
        "title": "Parameter sweep of the metapopulation Schelling model",
        "references": "Gargiulo, Gandica and Carletti, arXiv:1505.00429",
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "stream_version": stream_version,
        "pending_runs": pending,
        "spec": spec.to_json(),
        "versions": json.dumps({name: metadata.version(name) for name in _LIBRARIES}),
    }


def _write_coordinates(data: netCDF4.Dataset, spec: Spec) -> None:
    graph = spec.graph
    values: dict[str, Any] = {
        **dict(zip(DIMS, spec.grid.coordinates, strict=True)),
        "time": spec.times,
        "node": np.array(graph.names) if graph.names else np.arange(graph.size),
        "edges": graph.edges(),
        "weight": np.array(graph.weights) if graph.weights else np.ones(graph.size),
    }
    for name, variable in (variables.COORDINATES | variables.GRAPH).items():
        array, extra = values[name], {}
        if array.dtype.kind == "U":
            # Characters, not variable-length strings, which break HDF5 in a file opened twice.
            array = np.char.encode(array, "utf-8")[:, None].view("S1")
            variable = variable._replace(dims=(name, "character"), dtype="S1")
            extra = {"_Encoding": "utf-8"}
        for dim, length in zip(variable.dims, array.shape, strict=True):
            if dim not in data.dimensions:
                data.createDimension(dim, length)
        created = _define(data, name, variable)
        created[:] = array
        created.setncatts(extra)


def _define_results(data: netCDF4.Dataset, spec: Spec, box: tuple[int, ...]) -> None:
    sides = dict(zip(DIMS, box, strict=True))
    sides |= {"time": min(len(spec.times), _TIME_CHUNK), "node": min(spec.graph.size, 1 << 20)}
    for name, variable in RESULTS.items():
        created = _define(data, name, variable, [sides[dim] for dim in variable.dims])
        created.set_var_chunk_cache(size=1)  # chunks are written whole, once


def _define(
    data: netCDF4.Dataset, name: str, variable: Variable, chunks: list[int] | None = None
) -> Any:
    boolean = variable.dtype == "bool"
    created = data.createVariable(
        name,
        "i1" if boolean else variable.dtype,
        variable.dims,
        compression="zlib",
        complevel=1,
        shuffle=True,
        chunksizes=chunks,
        fill_value=False if variable.fill is None else variable.fill,
    )
    created.setncatts(variable.attrs)
    if boolean:
        created.setncattr("dtype", "bool")  # xarray's convention
    created.set_auto_maskandscale(False)
    return created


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
