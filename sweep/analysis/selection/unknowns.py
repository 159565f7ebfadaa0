"""The doubts that follow from settings, for results that may no longer tell those settings.

A setting that is no coordinate has the values that the spec allows: one as a rule, several after
``drop=True``, and any at all in joined results. A doubt holds if it holds for one of them.
The settings of `_AS_IN_FIRST_PART` are an exception, or else every join would be in doubt.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from model import jams
from model.rules import ENDLESS_SETTINGS, Destination, Fitness, Move, Rules, Selection, never_ends
from sweep.analysis import caveats, doubts
from sweep.analysis.selection.cities import cities_of
from sweep.analysis.selection.origin import (
    WITHIN_A_POINT,
    is_column,
    is_joined,
    setting,
    spec_of,
    traced,
)
from sweep.analysis.selection.validity import loaded
from sweep.analysis.similarity import sharing_from
from sweep.analysis.statistics import XrVariable
from sweep.errors import InputError

_EXTREMES: dict[str, tuple[Any, ...]] = {
    "epsilon": (0, 1),
    "epsilon_b": (0, None),
    "rho": (0, 1),
    "L": (1, np.inf),
    "share_b": (0, 0.5),
    "noise": (0, 1),
    "move": get_args(Move),
    "selection": get_args(Selection),
    "fitness": get_args(Fitness),
    "destination": get_args(Destination),
    "delta": (0, None),
    "temperature": (1, None),
    "count_self": (True, False),
    "radius": (1, 2),
    "reach": (1, None),
    "start": ("nodes", "places"),
    "schedule": (False, True),
}
"""Values that stand for all that a setting may have, as far as any doubt is concerned."""
_AS_IN_FIRST_PART = ("count_self", "radius", "reach", "start", "schedule")
"""If the first of some joined results has the default of one of these, all are taken to have it."""
_MAYBE = "_maybe"  # begins the name of a dimension along which a setting's possible values lie


def possible(results: xr.Dataset, name: str) -> XrVariable:
    """Return a setting's coordinate, or else the values that it may have along a new dimension."""
    if name in results.coords or not is_joined(results):
        return _as_in_first_part(results, name)
    is_usual = "spec" not in results.attrs or spec_of(results).has_default(name)
    if name in _AS_IN_FIRST_PART and is_usual:
        return _as_in_first_part(results, name)
    return _as_cases(name, _EXTREMES[name])


def _as_in_first_part(results: xr.Dataset, name: str) -> XrVariable:
    """Return what is `possible` if all runs are of the sweep that the spec describes."""
    if name in results.coords:
        return xr.Variable(results[name].dims, results[name].values.astype(_type_of(name)))
    if "spec" not in results.attrs:
        return _as_cases(name, [ENDLESS_SETTINGS.get(name, getattr(Rules, name))])
    spec = spec_of(results)
    return _as_cases(name, _EXTREMES[name] if is_column(spec, name) else spec.labels(name))


def _as_cases(name: str, values: Sequence[Any]) -> XrVariable:
    return xr.Variable(f"{_MAYBE}_{name}", np.array(values, _type_of(name)))


def _type_of(name: str) -> type:
    return str if isinstance(_EXTREMES[name][0], str) else float


def _always_and_ever(cases: XrVariable) -> tuple[XrVariable, XrVariable]:
    """Mark the points at which something holds for all `possible` values, and for any."""
    maybe = [dim for dim in cases.dims if str(dim).startswith(_MAYBE)]
    return cases.all(maybe), cases.any(maybe)


def jam_doubt(results: xr.Dataset) -> XrVariable:
    """Return `doubts.jam_doubt` at each point, or `doubts.UNKNOWN_JAMS` where that is open."""
    results = traced(results)  # since each setting asks whether they are joined
    crowded, maybe_crowded = _crowded(results)
    unmeasured, maybe_unmeasured = _unmeasured(results)
    is_open = ~unmeasured & (maybe_unmeasured | (maybe_crowded & ~crowded))
    found: XrVariable = xr.where(
        is_open, doubts.UNKNOWN_JAMS, doubts.jam_doubt(crowded, unmeasured)
    )
    return found


def _unmeasured(results: xr.Dataset) -> tuple[XrVariable, XrVariable]:
    """Mark the points that surely, and that perhaps, are outside `jams.SCOPE` if their runs end."""
    values = functools.cache(functools.partial(possible, results))
    has_no_time = never_ends({name: values(name) for name in ENDLESS_SETTINGS})
    perhaps = xr.Variable((), "mean_utility" in results or "final_counts" in results)
    surely = perhaps & (not is_joined(results))
    for cases in doubts.unmeasured_by_setting(values):
        surely = surely | _always_and_ever(cases | has_no_time)[0]
        perhaps = perhaps | _always_and_ever(cases & ~has_no_time)[1]
    return surely, perhaps


def _crowded(results: xr.Dataset) -> tuple[XrVariable, XrVariable]:
    """Mark the points for which `jams.is_crowded` surely holds, and those for which it may."""
    settings = {name: possible(results, name) for name in jams.SETTINGS}
    cities = _possible_cities(results)

    def of_cities(function: Any, dtype: type) -> XrVariable:
        return xr.Variable(cities.dims, np.vectorize(function, [dtype])(cities.values))

    # An unknown city counts as the worst: the smallest that can jam, irregular and full of agents.
    is_known = of_cities(bool, bool)
    nodes = of_cities(lambda city: city.size if city else jams.FEWEST_NODES, int)
    irregular = of_cities(lambda city: not city or jams.is_irregular(city), bool)
    settings["L"] = xr.where(is_known, settings["L"], np.inf)
    with np.errstate(invalid="ignore"):  # no agents, in infinitely many places
        cases = jams.is_crowded(settings, nodes, irregular)
    return _always_and_ever(cases & is_known)[0], _always_and_ever(cases)[1]


def _possible_cities(results: xr.Dataset) -> XrVariable:
    with contextlib.suppress(InputError):  # if the selection no longer tells the graph
        return cities_of(results)
    graphs = [None] if is_joined(results) else list(spec_of(results).graphs.values())
    return xr.Variable(f"{_MAYBE}_topology", np.array(graphs, object))


def live_alone(results: xr.Dataset) -> NDArray[np.bool_]:
    """Mark, among the points with runs, those at which surely no node holds more than one agent."""
    cities, limit = _possible_cities(results), functools.cache(sharing_from)
    limits = np.vectorize(lambda city: limit(city) if city else 0, [float])(cities.values)
    alone, _ = _always_and_ever(possible(results, "L") < xr.Variable(cities.dims, limits))
    has_runs = _at_any_replica(results, "completed")
    return np.asarray(alone.set_dims(has_runs.sizes).values[has_runs.values])


def endless(results: xr.Dataset) -> XrVariable:
    """Mark the points whose runs never end, so that their last state stands for their end.

    Where `has_unknown_ending`, this follows the first part of joined results.
    """
    settings = {name: _as_in_first_part(results, name) for name in ENDLESS_SETTINGS}
    always, ever = _always_and_ever(never_ends(settings))
    if not ever.any():
        return xr.Variable((), False)
    none_converged = ~_at_any_replica(results, "converged")
    if (ever & ~always & none_converged).any():
        for name in "noise", "move":
            setting(results, name)  # raises for the one that was dropped
    return always & none_converged


def has_unknown_ending(results: xr.Dataset) -> XrVariable:
    """Mark the points whose runs either were all cut off or never end, and nothing tells which."""
    if not is_joined(results):
        return xr.Variable((), False)
    always, ever = _always_and_ever(never_ends({n: possible(results, n) for n in ENDLESS_SETTINGS}))
    is_open = _at_any_replica(results, "completed") & ~_at_any_replica(results, "converged")
    return is_open & ever & ~always


def _at_any_replica(results: xr.Dataset, flag: str) -> XrVariable:
    flags = results.variables[flag] == 1
    within = [dim for dim in flags.dims if dim in WITHIN_A_POINT]
    return loaded(flags.any(within))[0]


def censored(results: xr.Dataset) -> xr.DataArray:
    """Mark the runs that were cut off on their way to an end, or may have been."""
    may_end = ~endless(results) | has_unknown_ending(results)
    return results["completed"] & ~results["converged"] & may_end


def ending_caveat(results: xr.Dataset) -> str:
    if not (count := int(has_unknown_ending(results).sum())):
        return ""
    return (
        f"no run converged at {count:,} of these points, and joined results do not tell whether "
        f"those have {caveats.ENDLESS}, so they count as the first part does and their regime is "
        f"not sure; give each part the coordinates noise and move, and schedule as true or false"
    )


def chance_caveat(results: xr.Dataset) -> str:
    """Say what moves the dissimilarity besides the agents' choices, or return ""."""
    if (alone := live_alone(results)).any() and alone.all():
        return caveats.ALONE
    settings = caveats.moves_chance(spec_of(results) if "spec" in results.attrs else None)
    names = [name for name in settings if name in results.coords]
    if varied := [name for name in names if len(np.unique(results[name])) > 1]:
        return caveats.about_chance(varied)
    lost = [name for name in settings if name not in names]
    has_one_point = results["completed"].size == results.sizes.get("replica", 1)
    if has_one_point or not lost or not is_joined(results):
        return ""
    return f"joined results may differ in {' or '.join(lost)}, and {caveats.about_chance(lost)}"
