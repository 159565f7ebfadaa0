"""What the results file of a spec looks like before any run is in it."""

from __future__ import annotations

import functools
import json
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.spec.grid import DIMS, slab_shape
from sweep.spec.settings import Spec
from sweep.storage import hdf5
from sweep.storage.blocks import Chunking
from sweep.storage.variables import COORDINATES, FORMAT, FORMAT_VERSION, GRAPH, RESULTS

_LIBRARIES = ("schelling-sweep", "numpy", "numba", "h5py")

CAPTIONS = {
    "title": "Parameter sweep of the metapopulation Schelling model",
    "references": "Gargiulo, Gandica and Carletti, arXiv:1505.00429",
}


def attributes(spec: Spec, stream_version: int, pending: int) -> dict[str, Any]:
    return CAPTIONS | {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "stream_version": stream_version,
        "pending_runs": pending,
        "spec": spec.to_json(),
        "versions": _versions(),
    }


@functools.cache
def _versions() -> str:
    return json.dumps({name: metadata.version(name) for name in _LIBRARIES})


def constants(spec: Spec) -> dict[str, NDArray[Any]]:
    """The values of the variables that follow from the spec."""
    graph = spec.graph
    return {
        **dict(zip(DIMS, spec.grid.coordinates, strict=True)),
        "time": spec.times,
        "node": np.array(graph.names) if graph.names else np.arange(graph.size),
        "edges": graph.edges(),
        "weight": np.array(graph.weights) if graph.weights else np.ones(graph.size),
    }


def chunk_shapes(spec: Spec, chunking: Chunking) -> dict[str, tuple[int, ...]]:
    box = slab_shape(spec.grid.shape, chunking.runs)
    return {
        name: (*box, getattr(chunking, variable.along)) if variable.along else box
        for name, variable in RESULTS.items()
    }


def chunk_offsets(
    corner: tuple[int, ...], shape: tuple[int, ...], side: int
) -> list[tuple[int, ...]]:
    """Where the chunks of one variable of a block start. ``shape`` has a row for each run."""
    if len(shape) == 1:
        return [corner]
    return [(*corner, start) for start in range(0, shape[1], side)]


def define(
    file: Any, spec: Spec, chunking: Chunking, stream_version: int, pending: int
) -> dict[str, Any]:
    """Give an empty HDF5 file its attributes, constants and variables; return those to fill."""
    hdf5.set_attributes(file, attributes(spec, stream_version, pending))
    schema = hdf5.Schema(file)
    for name, values in constants(spec).items():
        variable, marks = (COORDINATES | GRAPH)[name], {}
        if values.dtype.kind == "U":  # as characters, for the reason that `set_attributes` gives
            values, marks = (
                np.char.encode(values, "utf-8")[:, None].view("S1"),
                {"_Encoding": "utf-8"},
            )
            variable = variable._replace(dims=(*variable.dims, "character"), dtype="S1")
        created = schema.add(name, variable.dims, values.shape, variable.stored)
        created[...] = values
        hdf5.set_attributes(created, variable.attrs | marks)
    results = {}
    for name, chunks in chunk_shapes(spec, chunking).items():
        variable = RESULTS[name]
        shape = tuple(schema.lengths[dim] for dim in variable.dims)
        created = schema.add(name, variable.dims, shape, variable.stored, variable.fill, chunks)
        marks = {"dtype": "bool"} if variable.dtype == "bool" else {}  # xarray's convention
        hdf5.set_attributes(created, variable.attrs | marks)
        results[name] = created.id
    return results
