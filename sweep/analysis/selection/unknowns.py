"""The doubts that follow from settings, for results that may no longer tell those settings.

A setting that is no coordinate has the values that the spec allows: one as a rule, several after
``drop=True``, and any at all in joined results. A doubt holds if it holds for one of them.
"""

from __future__ import annotations

import contextlib
from typing import Any, get_args

import numpy as np
import xarray as xr

from model import jams
from model.rules import Move, Selection
from sweep.analysis import caveats
from sweep.analysis.selection.cities import cities_of
from sweep.analysis.selection.origin import WITHIN_A_POINT, is_column, is_joined, setting, spec_of
from sweep.analysis.selection.validity import loaded
from sweep.analysis.statistics import XrVariable, never_ends
from sweep.errors import InputError

_EXTREMES: dict[str, tuple[Any, ...]] = {
    "epsilon": (0, 1),
    "epsilon_b": (0, None),
    "rho": (0, 1),
    "L": (1, np.inf),
    "share_b": (0, 0.5),
    "move": get_args(Move),
    "selection": get_args(Selection),
}
"""Values that stand for all that a setting may have, as far as any doubt is concerned."""
_MAYBE = "_maybe"  # begins the name of a dimension along which a setting's possible values lie


def possible(results: xr.Dataset, name: str) -> XrVariable:
    """Return a setting's coordinate, or else the values that it may have along a new dimension."""
    dtype = str if isinstance(_EXTREMES[name][0], str) else float
    if name in results.coords:
        return xr.Variable(results[name].dims, results[name].values.astype(dtype))
    is_told = not is_joined(results) and not is_column(spec_of(results), name)
    values = spec_of(results).labels(name) if is_told else _EXTREMES[name]
    return xr.Variable(f"{_MAYBE}_{name}", np.array(values, dtype))


def crowded(results: xr.Dataset) -> XrVariable:
    """Return 1 at the points where runs may jam, 0 where they may not, and NaN if it is unknown."""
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
    maybe = [dim for dim in cases.dims if str(dim).startswith(_MAYBE)]
    found: XrVariable = xr.where(
        (cases & is_known).all(maybe), 1.0, xr.where(cases.any(maybe), np.nan, 0.0)
    )
    return found


def _possible_cities(results: xr.Dataset) -> XrVariable:
    with contextlib.suppress(InputError):  # if the selection no longer tells the graph
        return cities_of(results)
    graphs = [None] if is_joined(results) else list(spec_of(results).graphs.values())
    return xr.Variable(f"{_MAYBE}_topology", np.array(graphs, object))


def endless(results: xr.Dataset) -> XrVariable:
    """Mark the points whose runs never end, so that their last state stands for their end.

    Where `has_unknown_noise`, this follows the first part of joined results.
    """
    if "noise" in results.coords:
        return xr.Variable(results["noise"].dims, never_ends(results["noise"].values))
    if "spec" not in results.attrs:
        return xr.Variable((), False)
    verdicts = set(never_ends(spec_of(results).labels("noise")).tolist())
    if len(verdicts) > 1 or is_column(spec_of(results), "noise"):
        setting(results, "noise")  # raises, since it was dropped
    return ~_at_any_replica(results, "converged") if verdicts.pop() else xr.Variable((), False)


def has_unknown_noise(results: xr.Dataset) -> XrVariable:
    """Mark the points whose runs either were all cut off or have noise, and nothing tells which."""
    if "noise" in results.coords or not is_joined(results):
        return xr.Variable((), False)
    return _at_any_replica(results, "completed") & ~_at_any_replica(results, "converged")


def _at_any_replica(results: xr.Dataset, flag: str) -> XrVariable:
    flags = results.variables[flag] == 1
    within = [dim for dim in flags.dims if dim in WITHIN_A_POINT]
    return loaded(flags.any(within))[0]


def censored(results: xr.Dataset) -> xr.DataArray:
    """Mark the runs that were cut off on their way to an end, or may have been."""
    may_end = ~endless(results) | has_unknown_noise(results)
    return results["completed"] & ~results["converged"] & may_end


def noise_caveat(results: xr.Dataset) -> str:
    if not (count := int(has_unknown_noise(results).sum())):
        return ""
    return (
        f"no run converged at {count:,} of these points, and joined results do not tell whether "
        "those have noise, so they count as the first part does and their regime is not sure; "
        "give each part the coordinate noise"
    )


def chance_caveat(results: xr.Dataset) -> str:
    names = [name for name in caveats.MOVES_CHANCE if name in results.coords]
    if varied := [name for name in names if len(np.unique(results[name])) > 1]:
        return caveats.about_chance(varied)
    lost = [name for name in caveats.MOVES_CHANCE if name not in names]
    has_one_point = results["completed"].size == results.sizes.get("replica", 1)
    if has_one_point or not lost or not is_joined(results):
        return ""
    return f"joined results may differ in {' or '.join(lost)}, and {caveats.about_chance(lost)}"
