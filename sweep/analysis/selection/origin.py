"""The settings that runs were made with.

A setting that was an axis is a coordinate, also once a single value is selected. Any other is
in the attribute ``spec``, which of joined results describes the first part only. So whatever
rests on the spec first asks `is_joined`.
"""

from __future__ import annotations

import functools
import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from model import STREAM_VERSION
from model.graph import Graph
from model.rules import OBSERVABLES
from sweep.analysis import labels
from sweep.errors import InputError
from sweep.spec import topology
from sweep.spec.grid import POINT, sweepable
from sweep.spec.parsing import parse_spec
from sweep.spec.runnable import check_runnable
from sweep.spec.settings import DEFAULTS, as_axis
from sweep.spec.spec import Spec
from sweep.spec.sweep_types import ESCAPE, RUNS, SweepType
from sweep.spec.variables import COORDINATES, GRAPHS_OF_ROWS, OF_RUNS, RESULTS, Variable

WITHIN_A_RUN = ("time", "node", "edge", "end", "kind", "resident_group")
"""Masking or joining along one of these dimensions copies the flags of a run along it."""
WITHIN_A_POINT = ("replica", *WITHIN_A_RUN)
_JOINED = "_joined"  # an attribute of the datasets that queries work on, and never of an answer


def attribute(results: xr.Dataset, name: str) -> Any:
    if name not in results.attrs:
        raise InputError(f"this dataset has lost the attribute {name!r} that its sweep gave it")
    return results.attrs[name]


def spec_of(results: xr.Dataset) -> Spec:
    """Return the spec of some results. A table has stand-in rows; `setting` has the real ones."""
    return _parsed(attribute(results, "spec"))


@functools.lru_cache(maxsize=1)  # a figure asks for each panel, and a large graph parses slowly
def _parsed(text: str) -> Spec:
    given = json.loads(text)
    if not (columns := given.get("points")):
        return parse_spec(given)
    graphs = topology.members(given["topology"]) or [given["topology"]]
    stand_ins = {name: [_stand_in(name)] * len(graphs) for name in columns}
    stand_ins |= {"topology": graphs} if "topology" in columns else {}
    return parse_spec(given | {"points": stand_ins})


def _stand_in(name: str) -> Any:
    """Return some value that a setting or a parameter may have."""
    default = as_axis(DEFAULTS.get(name))[0]
    return 1 if default is None else default


def parameters_of(results: xr.Dataset) -> tuple[str, ...]:
    """Name the parameters of the utility, unless the results have lost their spec."""
    has_spec = isinstance(results, xr.Dataset) and "spec" in results.attrs
    return spec_of(results).parameters if has_spec else ()


def settings_in(results: xr.Dataset) -> list[str]:
    """Name the settings and parameters that are coordinates, in the order of dimensions."""
    return [name for name in sweepable(parameters_of(results)) if name in results.coords]


def sweep_type_of(results: xr.Dataset) -> SweepType:
    """Tell by the variables, which a selection keeps even if it loses the attributes."""
    return ESCAPE if isinstance(results, xr.Dataset) and "unresolved" in results else RUNS


def variables_of(results: xr.Dataset) -> dict[str, Variable]:
    """Declare the variables that every run has, and those that only the rule of these adds."""
    return {name: each for name, each in OF_RUNS.items() if name in RESULTS or name in results}


def observables_of(results: xr.Dataset) -> list[str]:
    """Name what some runs have recorded over time."""
    return [name for name in variables_of(results) if name in OBSERVABLES]


def is_column(spec: Spec, name: str) -> bool:
    """Return whether a setting is a column of a table, of which `spec_of` has only stand-ins."""
    return name in spec.grid.columns and name != "topology"


def setting(results: xr.Dataset, name: str) -> xr.DataArray:
    """The value of a setting at each point, along the dimensions on which it varies."""
    if name in results.coords:
        return results[name]
    spec = spec_of(results)
    labels.check_selectable(name, spec)
    if name in spec.coordinates:
        raise InputError(
            f"this selection has dropped {name}, which is needed here; select without drop=True"
        )
    return xr.DataArray(spec.labels(name)[0])


def is_joined(results: xr.Dataset) -> bool:
    """Return whether some runs may come from another sweep than the spec's.

    That is so unless the results look like a selection from that sweep.
    """
    if _JOINED in results.attrs or "spec" not in results.attrs:
        return bool(results.attrs.get(_JOINED, True))
    return _has_other_dims(results) or _has_copied_graph(results) or _has_other_values(results)


def _has_other_dims(results: xr.Dataset) -> bool:
    """Look for a label that is there twice, and for a foreign dimension or what is left of one."""
    own = {*spec_of(results).sweepable, POINT, "replica"}
    indexes = (results.indexes.get(d) for d in results["completed"].dims if d not in WITHIN_A_RUN)
    if not all(i is not None and i.is_unique and own.issuperset(i.names) for i in indexes):
        return True
    single = {name for name, values in results.coords.items() if not values.ndim}
    return bool(single.difference(own, COORDINATES, GRAPHS_OF_ROWS))


def _has_copied_graph(results: xr.Dataset) -> bool:
    """A join copies the graph for each part. So does a mask, but that makes numbers of flags."""
    if "weight" not in results or results["completed"].dtype != bool:
        return False
    own = "topology", "graph", *WITHIN_A_RUN
    others = [dim for dim in results["weight"].dims if dim not in own and results.sizes[dim] > 1]
    return any("topology" not in results.get_index(dim).names for dim in others)  # if stacked


def _has_other_values(results: xr.Dataset) -> bool:
    """Look for a value of a setting, a replica or a time that the spec does not have."""
    spec = spec_of(results)
    own: dict[str, Any] = {"replica": np.arange(spec.replicas), "time": spec.times}
    own["kind"] = [kind.name for kind in spec.kinds or ()]
    for name in (name for name in spec.sweepable if not is_column(spec, name)):
        own[name] = [np.nan if value is None else value for value in spec.labels(name)]
    return not all(
        pd.Index(results[name].values.ravel()).isin(values).all()
        for name, values in own.items()
        if name in results.coords
    )


def traced(results: xr.Dataset) -> xr.Dataset:
    """Record `is_joined`, since the pieces that a query cuts may no longer show its signs."""
    if not isinstance(results, xr.Dataset) or "completed" not in results:
        return results  # for `check_layout` to refuse
    return results.assign_attrs({_JOINED: is_joined(results)})


def point_spec(run: xr.Dataset, graph: Graph) -> Spec:
    """Return the spec of the one point that some results are at."""
    whole = spec_of(run)
    names = (name for name in whole.sweepable if name in run.coords or is_column(whole, name))
    spec = whole.at(
        {name: setting(run, name).values.item() for name in names} | {"topology": graph}
    )
    check_runnable(spec)
    return spec


def check_stream(results: xr.Dataset) -> None:
    """Raise unless this release can replay the runs."""
    if (version := attribute(results, "stream_version")) != STREAM_VERSION:
        raise InputError(
            f"these runs have stream version {version}, and this release makes version "
            f"{STREAM_VERSION}; replay them with the release that their 'versions' attribute names"
        )


def selected(results: xr.Dataset, selection: labels.Selection) -> xr.Dataset:
    """The given values of some settings, all of which must be there."""
    results = traced(results)
    for name, wanted in selection.items():
        values = setting(results, name)
        if not (keep := labels.chosen(name, wanted, values.values.ravel().tolist())).all():
            results = results.isel({values.dims[0]: keep})
    return results
