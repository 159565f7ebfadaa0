"""The analytical model, with labels."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import xarray as xr

from model import meanfield
from sweep.errors import InputError
from sweep.spec import values
from sweep.spec.messages import checked, checked_integer
from sweep.spec.populations import check_delta
from sweep.spec.settings import MAX_SEED, parse_axes
from sweep.spec.variables import COORDINATES
from sweep.threads import LOCK, synchronized

MAX_STATES = 200_000_000
_NAMES = {
    "alpha": "share of the node's places held by kind A",
    "beta": "share of the node's places held by kind B",
    "zeta": "alpha - beta",
    "gamma": "share of the node's places that is vacant",
    "zone": "zone Z1 to Z4",
}


def mean_field(
    epsilon: Any,
    rho: Any = 0.9,
    delta: Any = 0.02,
    *,
    nodes: int = 2000,
    replicas: int = 1,
    time: Any = (0, 100),
    step: float = 0.1,
    seed: int = 0,
    **others: Any,
) -> xr.Dataset:
    """Integrate the paper's mean-field equations from shares (1 - rho)/2 + delta U[-1, 1].

    Parameters
    ----------
    epsilon, rho, delta : float, sequence of float or str
        The tolerance, the share of vacant places, and the spread of the start. Each is an axis.
    nodes : int
        The number of nodes, which must be even.
    replicas : int
        The number of random starts.
    time : sequence of float
        The moments to keep, in time steps of the agent model.
    step : float
        The integrator's step, in the same unit.
    seed : int
        The seed of the starts.
    **others
        Any other setting is refused, since these equations are those of the paper's rule.

    Returns
    -------
    xarray.Dataset
        ``magnetization``, and per node ``alpha``, ``beta``, ``zeta``, ``gamma`` and ``zone``.

    Examples
    --------
    >>> round(sweep.mean_field(epsilon=0.55).magnetization.isel(time=-1).item(), 1)
    0.6
    """
    if others:
        raise InputError(
            f"the mean field takes no {next(iter(others))}, since its equations are those of the "
            "paper's rule; sweep.run simulates any other"
        )
    grid = _grid(epsilon, rho, delta)
    nodes = checked_integer("nodes", nodes, 2, MAX_STATES)
    replicas = checked_integer("replicas", replicas, 1, MAX_STATES)
    seed = checked_integer("seed", seed, 0, MAX_SEED)
    times = checked(
        "time", time, lambda axis: np.array(values.parse(axis, lambda t: float(values.number(t))))
    )
    if nodes % 2:
        raise InputError(f"nodes = {nodes}: must be even, as nodes start in mirrored pairs")
    if times[0] < 0 or not 1e-6 <= step <= 1:
        raise InputError(
            f"time = {time} and step = {step}: times start at 0, and step is 1e-6 to 1"
        )
    shape = (*map(len, grid.values()), replicas, len(times), nodes)
    if (size := np.prod(shape, dtype=float)) > MAX_STATES:
        raise InputError(f"this gives {size:,.0f} node states; the limit is {MAX_STATES:,}")

    states, zones = np.empty((2, *shape)), np.empty(shape, np.int8)
    for at, (e, r, d) in zip(np.ndindex(shape[:3]), itertools.product(*grid.values()), strict=True):
        generators = (np.random.default_rng([seed, replica]) for replica in range(replicas))
        start = np.stack([meanfield.start(r, d, nodes, g) for g in generators], axis=1)
        s_per_step = (1 - r) / r
        path = meanfield.trajectory(start, e, times * s_per_step, step * min(1, s_per_step))
        states[:, *at] = np.stack(list(path), axis=2)
        zones[at] = meanfield.zone(states[:, *at], e)

    dims = (*grid, "replica", "time", "node")
    arrays = zip(_NAMES.items(), [*states, *meanfield.to_zeta_gamma(states), zones], strict=True)
    variables = {name: (dims, array, _about(text)) for (name, text), array in arrays}
    variables["magnetization"] = (
        dims[:-1],
        meanfield.magnetization(states),
        _about("mean magnetization"),
    )
    labels = {"replica": range(replicas), "time": ("time", times, COORDINATES["time"].attrs)}
    with LOCK:
        return xr.Dataset(variables, grid | labels)


@synchronized
def mean_field_approximation(epsilon: Any, rho: Any = 0.9, delta: Any = 0.02) -> xr.DataArray:
    """Compute the paper's closed estimate of the mean field's final magnetization.

    Parameters
    ----------
    epsilon, rho, delta : float, sequence of float or str
        The tolerance, the share of vacant places, and the spread of the start. Each is an axis.

    Returns
    -------
    xarray.DataArray
        The estimate, which is NaN for epsilon up to 0.5.

    Examples
    --------
    >>> round(sweep.mean_field_approximation(epsilon=0.55).item(), 2)
    0.59
    """
    grid = _grid(epsilon, rho, delta)
    estimates = [
        meanfield.approximate_magnetization(*point) for point in itertools.product(*grid.values())
    ]
    table = np.reshape(estimates, [len(axis) for axis in grid.values()])
    return xr.DataArray(
        table, grid, list(grid), "magnetization", _about("approximate final magnetization")
    )


def _grid(epsilon: Any, rho: Any, delta: Any) -> dict[str, list[float]]:
    grid = parse_axes(epsilon=epsilon, rho=rho)
    if None in grid.get("epsilon", [None]):
        raise InputError("the mean field needs an epsilon, since only unhappy agents move in it")
    deltas = checked("delta", delta, lambda axis: list(values.parse(axis, values.share)))
    for rho in grid["rho"][0], grid["rho"][-1]:
        check_delta(deltas[-1], rho)
    return {"epsilon": list(grid["epsilon"]), "rho": list(grid["rho"]), "delta": deltas}


def _about(long_name: str) -> dict[str, str]:
    return {"long_name": long_name, "units": "1"}
