"""What the results file of a spec looks like before any run is in it."""

from __future__ import annotations

import functools
import json
import math
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.escape.results import LEVELS
from model.graph import Graph
from sweep.spec.grid import DIMS, slab_shape
from sweep.spec.settings import Spec
from sweep.spec.variables import (
    COORDINATES,
    FORMAT,
    FORMAT_VERSION,
    GRAPH,
    GRAPHS,
    REPEATS,
    RESULTS,
    Variable,
)
from sweep.storage.chunks.blocks import Chunking
from sweep.storage.netcdf import hdf5

_LIBRARIES = ("schelling-sweep", "numpy", "numba", "h5py")

_AS_TEXT, _AS_BOOL = {"_Encoding": "utf-8"}, {"dtype": "bool"}  # xarray's conventions

CAPTIONS = {
    "title": "Parameter sweep of the metapopulation Schelling model",
    "references": "Gargiulo, Gandica and Carletti, arXiv:1505.00429",
}


def attributes(spec: Spec, stream_version: int, pending: int) -> dict[str, Any]:
    found = CAPTIONS | {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "stream_version": stream_version,
        "pending_runs": pending,
        "spec": spec.to_json(),
        "versions": _versions(),
    }
    return found | ({"coordinates": "nodes"} if "topology" in spec.axes else {})


@functools.cache
def _versions() -> str:
    return json.dumps({name: metadata.version(name) for name in _LIBRARIES})


class Constant(NamedTuple):
    variable: Variable
    values: NDArray[Any]


def constants(spec: Spec) -> dict[str, Constant]:
    """The variables that follow from the spec. A coordinate precedes its users."""
    found = {name: _coordinate(name, values) for name, values in spec.axes.items()}
    plain = {"replica": np.arange(spec.replicas)}
    plain |= {"level": np.arange(LEVELS)} if spec.escape else {"time": spec.times}
    if "topology" in found:
        plain["node"] = np.arange(max(graph.size for graph in spec.graphs.values()))
        graphs = _of_graphs(list(spec.graphs.values()))
    else:
        plain["node"] = _names(spec.graph)
        parts = _parts(spec.graph)
        graphs = {name: Constant(GRAPH[name], parts[name]) for name in GRAPH if name in parts}
    return found | {name: Constant(COORDINATES[name], plain[name]) for name in plain} | graphs


def results(spec: Spec) -> dict[str, Variable]:
    """The variables that runs fill, along the dimensions of a spec."""
    return along_all_axes(REPEATS if spec.escape else RESULTS, spec)


def along_all_axes(variables: dict[str, Variable], spec: Spec) -> dict[str, Variable]:
    lists = spec.grid.dims[: -len(DIMS)]
    return {name: v._replace(dims=(*lists, *v.dims)) for name, v in variables.items()}


def _coordinate(name: str, values: tuple[Any, ...]) -> Constant:
    """A setting that is left out is NaN."""
    about = "graph" if name == "topology" else Spec.model_fields[name].description or name
    variable = COORDINATES.get(name, Variable((name,), "f8", "1", about.partition(":")[0]))
    return Constant(
        variable, np.array(values, str if isinstance(values[0], str) else variable.dtype)
    )


def _names(graph: Graph) -> NDArray[Any]:
    return np.array(graph.names) if graph.names else np.arange(graph.size)


def _parts(graph: Graph) -> dict[str, NDArray[Any]]:
    parts = {"edges": graph.edges(), "weight": np.array(graph.weights or np.ones(graph.size))}
    if graph.residents:
        a, b = np.array(graph.residents).T
        parts |= {
            "residents_a": a,
            "residents_b": b,
            "weight": (a + b) * graph.size / math.fsum(a + b),
        }
    return parts


def _of_graphs(graphs: list[Graph]) -> dict[str, Constant]:
    """Those of each graph, filled up to the largest."""
    found = {"nodes": Constant(GRAPHS["nodes"], np.array([graph.size for graph in graphs]))}
    each = [_parts(graph) for graph in graphs]
    if any(graph.names for graph in graphs):
        for own, graph in zip(each, graphs, strict=True):
            own["node_name"] = np.array(list(map(str, graph.nodes)))
    for name in dict.fromkeys(name for own in each for name in own):
        variable, parts = GRAPHS[name], [own.get(name, np.empty(0)) for own in each]
        length = max(map(len, parts)) if name == "edges" else max(graph.size for graph in graphs)
        shape = len(parts), length, *parts[0].shape[1:]
        dtype = np.result_type(*parts) if variable.dtype == "U" else variable.dtype
        values = np.full(shape, variable.fill or "", dtype)
        for row, part in zip(values, parts, strict=True):
            row[: len(part)] = part
        found[name] = Constant(variable, values)
    return found


def chunk_shapes(spec: Spec, chunking: Chunking) -> dict[str, tuple[int, ...]]:
    box = slab_shape(spec.grid.shape, chunking.runs)
    return {
        name: (*box, chunking.side(variable.along)) if variable.along else box
        for name, variable in results(spec).items()
    }


def chunk_offsets(
    corner: tuple[int, ...], shape: tuple[int, ...], side: int
) -> list[tuple[int, ...]]:
    """Where the chunks of one variable of a block start. ``shape`` has a row for each run."""
    if len(shape) == 1:
        return [corner]
    return [(*corner, start) for start in range(0, shape[1], side)]


def define(file: Any, spec: Spec, chunking: Chunking, more: dict[str, Constant]) -> dict[str, Any]:
    """Give an empty HDF5 file its constants and its variables; return those to fill."""
    schema = hdf5.Schema(file)
    for name, constant in (constants(spec) | more).items():
        _add_constant(schema, name, *constant)
    to_fill, chunks = {}, chunk_shapes(spec, chunking)
    for name, variable in results(spec).items():
        shape = tuple(schema.lengths[dim] for dim in variable.dims)
        created = schema.add(
            name, variable.dims, shape, variable.stored, variable.fill, chunks[name]
        )
        marks = _AS_BOOL if variable.dtype == "bool" else {}
        hdf5.set_attributes(created, variable.attrs | marks)
        to_fill[name] = created.id
    return to_fill


def _add_constant(schema: hdf5.Schema, name: str, variable: Variable, values: NDArray[Any]) -> None:
    marks = {}
    if values.dtype.kind == "U":  # as characters, for the reason that `set_attributes` gives
        values, marks = np.char.encode(values, "utf-8")[..., None].view("S1"), _AS_TEXT
        characters = "character" if name == "node" else f"{name}_character"
        variable = variable._replace(dims=(*variable.dims, characters), dtype="S1")
    created = schema.add(name, variable.dims, values.shape, variable.stored, variable.fill)
    created[...] = values
    hdf5.set_attributes(created, variable.attrs | marks)
