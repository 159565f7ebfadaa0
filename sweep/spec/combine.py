"""The one spec that covers what is saved and what is asked for.

A sweep only ever grows. Its grid is the union of theirs, and its ``max_steps`` the highest,
so that all its runs share one time axis. A setting that is a list in any of them stays one.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from model.graph import Graph
from sweep.spec import topology, values
from sweep.spec.grid import Cells
from sweep.spec.messages import checked
from sweep.spec.settings import SWEEPABLE, Spec
from sweep.storage.chunks.encoded import Header


def union(request: Spec, *saved: Spec) -> Spec:
    """The specs must be compatible."""
    specs = request, *saved
    taken = {name: {v for spec in specs for v in spec.grid.values[name]} for name in SWEEPABLE}
    return _spanning(request, taken, specs).changed(
        replicas=max(spec.replicas for spec in specs),
        max_steps=max(spec.max_steps for spec in specs),
    )


def covers(spec: Spec, other: Spec) -> bool:
    ours, theirs = spec.grid.values, other.grid.values
    within = spec.replicas >= other.replicas and spec.max_steps >= other.max_steps
    return within and all(set(ours[name]).issuperset(theirs[name]) for name in ours)


def with_runs(spec: Spec, headers: Iterable[Header], origin: Spec) -> Spec:
    """Grow a spec just enough to hold some runs of the sweep ``origin``."""
    taken = {name: set(spec.grid.values[name]) for name in SWEEPABLE}
    replicas, max_steps = spec.replicas, spec.max_steps
    for header in headers:
        subgrid, used = header.subgrid, header.subgrid.values_at(header.cells)
        for name in SWEEPABLE:
            taken[name] |= used[name]
        replicas = max(replicas, subgrid.replicas[(header.cells % len(subgrid.replicas)).max()] + 1)
        max_steps = max(max_steps, int(header.steps.max()))
    grown = _spanning(spec, taken, [spec], origin)
    return grown.changed(replicas=replicas, max_steps=max_steps)


def with_cells(spec: Spec, cells: Cells, origin: Spec) -> Spec:
    """The same for some cells of that sweep, whether or not they have runs."""
    steps = np.full(len(cells), origin.max_steps)
    return with_runs(spec, [Header(origin.grid, cells, steps, steps < 0, None)], origin)


def _spanning(
    base: Spec, taken: dict[str, set[Any]], specs: Sequence[Spec], *with_graphs: Spec
) -> Spec:
    listed = {name for spec in specs for name in spec.grid.dims}
    lists: dict[str, Any] = {
        name: values.in_order(taken[name])
        for name in SWEEPABLE
        if name in listed or len(taken[name]) > 1
    }
    if "topology" not in lists:
        # A file's node names may be numbers where ours are text.
        return base.changed(**lists, topology=specs[-1].topology, weights=specs[-1].weights)
    graphs = _graphs([*with_graphs, *specs])
    members = [graphs[digest] for digest in lists.pop("topology")]
    return base.changed(
        **lists, topology=checked("topology", members, topology.in_order), weights=None
    )


def _graphs(specs: Sequence[Spec]) -> dict[str, Graph]:
    """Each as the last spec has it, and with the last name that it was given."""
    graphs: dict[str, Graph] = {}
    for spec in specs:
        for digest, graph in spec.graphs.items():
            name = graph.name or graphs.get(digest, graph).name
            graphs[digest] = dataclasses.replace(graph, name=name)
    return graphs
