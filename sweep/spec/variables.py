"""Every variable of the dataset, declared once. Files hold these names and texts for good."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from model.escape.results import VALUES
from model.rules import ALWAYS_RECORDED, OBSERVABLES
from sweep.spec.grid import AXES, DIMS, POINT
from sweep.spec.settings import declared


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: str
    units: str
    long_name: str
    fill: float | None = None  # stands for a run that is not completed, and reads as NaN

    @property
    def stored(self) -> str:
        """The type that the file has. netCDF has no booleans."""
        return "i1" if self.dtype == "bool" else self.dtype

    @property
    def within(self) -> tuple[str, ...]:
        """The dimensions that the variable has within one run."""
        return self.dims[self.dims.index("replica") + 1 :]

    @property
    def along(self) -> str | None:
        """The last of those, along which its chunks are cut."""
        return self.within[-1] if self.within else None

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.long_name, "units": self.units}


def coordinate(name: str) -> Variable:
    """Declare the coordinate of a setting that is a dimension, or that of a table's rows."""
    if name == POINT:
        return Variable((POINT,), "i8", "1", "row of the table of points, counted from 0")
    setting = declared(name)
    return Variable((name,), setting.dtype, setting.units, setting.long_name)


COORDINATES = {
    "replica": Variable(("replica",), "i8", "1", "replica number"),
    "time": Variable(("time",), "i8", "steps", "time"),
    "level": Variable(("level",), "i8", "1", "level of the score, counted from the first"),
    "node": Variable(("node",), "i8", "1", "node name"),
    "kind": Variable(("kind",), "U", "1", "kind of agent"),
    "group": Variable(("kind",), "U", "1", "group, which is what others see of a kind"),
    "resident_group": Variable(("resident_group",), "U", "1", "group of residents"),
}
GRAPH = {
    "edges": Variable(("edge", "end"), "i4", "1", "positions along node of an edge's two ends"),
    "weight": Variable(("node",), "f8", "1", "node capacity relative to L"),
    "residents_a": Variable(("node",), "f8", "residents", "real population of kind A"),
    "residents_b": Variable(("node",), "f8", "residents", "real population of kind B"),
    "residents": Variable(("node", "resident_group"), "f8", "residents", "real population"),
}
"""Residents are there only if a sweep starts from them, and by group if it has `BY_KIND`."""
GRAPHS = {
    "nodes": Variable(("topology",), "i8", "1", "number of nodes"),
    "edges": GRAPH["edges"]._replace(dims=("topology", "edge", "end"), fill=-1),
    **{
        name: variable._replace(dims=("topology", *variable.dims), fill=np.nan)
        for name, variable in GRAPH.items()
        if "node" in variable.dims
    },
    "node_name": Variable(("topology", "node"), "U", "1", "node name"),
}
"""These replace `GRAPH` where topology is a dimension. node is then a position."""
GRAPHS_OF_ROWS = {name: v._replace(dims=("graph", *v.dims[1:])) for name, v in GRAPHS.items()} | {
    "graph": Variable(("graph",), "U", "1", "graph"),
    "nodes": GRAPHS["nodes"]._replace(dims=(POINT,)),
}
"""These replace `GRAPH` where topology is a column of a table. Each graph is there once."""
OF_TWO_KINDS, BY_KIND = ("final_a", "final_b"), ("final_counts",)
COUNTS = (*OF_TWO_KINDS, *BY_KIND)
"""The variables with the agents at the end of a run. `Spec.counts` says which a sweep has."""
GRAPH_SEED = "graph_seed"
"""It follows from the spec, and is there if any topology is a random family."""
OF_RUNS = {
    name: Variable((*DIMS, "time"), "f8", observable.units, observable.long_name, np.nan)
    for name, observable in OBSERVABLES.items()
} | {
    "completed": Variable(DIMS, "bool", "1", "the run is in the file"),
    "converged": Variable(DIMS, "bool", "1", "no agent can move"),
    "convergence_time": Variable(DIMS, "f8", "steps", "time of the last move", np.nan),
    "steps": Variable(DIMS, "i8", "steps", "whole steps simulated", -1),
    "final_a": Variable((*DIMS, "node"), "i4", "agents", "agents of kind A at the end", -1),
    "final_b": Variable((*DIMS, "node"), "i4", "agents", "agents of kind B at the end", -1),
    "final_counts": Variable((*DIMS, "kind", "node"), "i4", "agents", "agents at the end", -1),
    GRAPH_SEED: Variable(DIMS, "i8", "1", "seed of the run's graph, if that is random", -1),
}
"""All that a run may have. Settings that are lists are further dimensions, in front of these."""
RESULTS = {
    name: variable
    for name, variable in OF_RUNS.items()
    if name in ALWAYS_RECORDED or name not in (*OBSERVABLES, *COUNTS, GRAPH_SEED)
}
"""Those that every run has."""

REPEATS = {
    "completed": RESULTS["completed"]._replace(long_name="the repeat is in the file"),
    "converged": RESULTS["converged"]._replace(long_name="the repeat ended within max_steps"),
    "steps": RESULTS["steps"]._replace(long_name="work simulated"),
} | {
    name: Variable(
        (*DIMS, "level") if by_level else DIMS, dtype, "1", about, np.nan if dtype == "f8" else -1
    )
    for name, (dtype, by_level, about) in VALUES.items()
}
"""These replace `RESULTS` in an escape sweep."""
ESTIMATES = {
    "convergence_time": Variable(AXES, "f8", "steps", "mean convergence time", np.nan),
    "convergence_time_low": Variable(AXES, "f8", "steps", "low end of the 95% interval", np.nan),
    "convergence_time_high": Variable(AXES, "f8", "steps", "high end of the 95% interval", np.nan),
    "method": Variable(AXES, "U", "1", "plain or splitting"),
    "unresolved": Variable(AXES, "U", "1", "why there is no estimate; empty if there is one"),
    "spread": Variable(AXES, "f8", "1", "spread between repeats", np.nan),
}
"""What follows from the repeats of a point, in the order of `EscapeEstimate`."""
PER_CELL = REPEATS | OF_RUNS
