"""Queries on large results in which most cells hold nothing, as a precision leaves them.

One point may have a thousand times the runs of another, and a dataset pads them all to the most.
So points with about as many runs are read together, without that padding, and queried in memory.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.selection.cities import nodes_of
from sweep.analysis.selection.origin import traced, variables_of
from sweep.analysis.selection.validity import loaded
from sweep.spec.grid import Slab

_ROW = "_row"
_MOST_PADDING = 4  # cells for each that is used
_VALUES_AT_ONCE = 1 << 23


class _Chunk(NamedTuple):
    """The points of one Dask chunk, and how many of their replicas are in use."""

    replicas: int
    slab: Slab
    points: NDArray[np.intp]  # their positions among all points


def without_padding(
    results: xr.Dataset, query: Callable[[xr.Dataset], xr.Dataset], needs_counts: bool
) -> xr.Dataset:
    """Answer a query about each point's end states. Dense results go to it as they are."""
    if not (parts := _parts(results)):
        return query(results)
    results = traced(results).assign(city_size=nodes_of(results))  # which rows would not show
    points = results["completed"].isel(replica=0, drop=True)
    within = {"time": slice(-1, None), "node": slice(None if needs_counts else 1)}
    values = results.sizes.get("kind", 2) * results.sizes["node"] * needs_counts + len(
        variables_of(results)
    )
    answers, positions = [], []
    for batch in _batches(parts, _VALUES_AT_ONCE // values):
        positions.append(np.concatenate([part.points for part in batch]))
        rows = _as_rows(results, batch, within, needs_counts)
        if (rows["completed"] & rows["magnetization"].isnull()).any():
            return query(results)  # some runs have their ends at an earlier time
        answers.append(query(rows))
    order = np.argsort(np.concatenate(positions)).reshape(points.shape)
    labels = [name for name, values in answers[0].coords.items() if _ROW in values.dims]
    whole = xr.concat([answer.drop_vars(labels) for answer in answers], _ROW, data_vars="all")
    return whole.isel({_ROW: xr.Variable(points.dims, order)}).assign_coords(points.coords)


def _parts(results: xr.Dataset) -> list[_Chunk]:
    """List the parts of sparse lazy results of the usual shape, and none for any other."""
    flags = results.variables.get("completed") if isinstance(results, xr.Dataset) else None
    if flags is None or not flags.chunks or flags.dtype != bool or flags.dims[-1:] != ("replica",):
        return []
    usual = {n: (*flags.dims, *v.within) for n, v in variables_of(results).items()}
    if (
        flags.ndim < 2
        or "spec" not in results.attrs
        or any(n not in results or results[n].dims != usual[n] for n in usual)
    ):
        return []
    completed = loaded(flags)[0].values
    used = np.where(completed.any(-1), completed.shape[-1] - completed[..., ::-1].argmax(-1), 1)
    positions = np.arange(used.size).reshape(used.shape)
    cuts = (itertools.pairwise(np.cumsum([0, *sides]).tolist()) for sides in flags.chunks[:-1])
    slabs = itertools.product(*([slice(*ends) for ends in cut] for cut in cuts))
    parts = [_Chunk(int(used[slab].max()), slab, positions[slab].ravel()) for slab in slabs]
    cells = sum(part.replicas * len(part.points) for part in parts)
    return sorted(parts, key=lambda part: -part.replicas) if 2 * cells < completed.size else []


def _batches(parts: list[_Chunk], most_cells: int) -> Iterator[list[_Chunk]]:
    batch, points = parts[:1], len(parts[0].points)
    for part in parts[1:]:
        points += len(part.points)
        width = batch[0].replicas
        if points * width > most_cells or width > _MOST_PADDING * part.replicas:
            yield batch
            batch, points = [], len(part.points)
        batch.append(part)
    yield batch


def _as_rows(
    results: xr.Dataset, batch: list[_Chunk], within: dict[str, slice], needs_counts: bool
) -> xr.Dataset:
    """Read some parts as one dataset, whose points lie along a single dimension."""
    *dims, _ = results["completed"].dims
    within = within | {"replica": slice(batch[0].replicas)}
    declared = variables_of(results)
    names = [name for name in declared if needs_counts or declared[name].along != "node"]
    # One selection by slices alone, which Dask passes on to the file.
    cuts = [dict(zip(dims, part.slab, strict=True)) | within for part in batch]
    pieces = [results.variables[n].isel(cut, missing_dims="ignore") for n in names for cut in cuts]
    read, variables = (
        iter(loaded(*pieces, cut_from=[results.variables[name] for name in names])),
        {},
    )
    for name in names:
        own = results.variables[name]
        arrays = (next(read).values for _ in batch)
        rows = np.concatenate([array.reshape(-1, *array.shape[len(dims) :]) for array in arrays])
        variables[name] = xr.Variable((_ROW, *own.dims[len(dims) :]), rows, own.attrs)
    for name in declared.keys() - variables.keys():
        variables[name] = xr.Variable("node", [np.nan])
    positions = np.concatenate([part.points for part in batch])
    places = np.unravel_index(positions, results["completed"].shape[:-1])
    chosen = {dim: xr.Variable(_ROW, place) for dim, place in zip(dims, places, strict=True)}
    return (
        results.drop_vars(declared).isel(chosen | within, missing_dims="ignore").assign(variables)
    )
