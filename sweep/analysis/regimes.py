"""Which of the paper's regimes a parameter point is in, and where they meet."""

from __future__ import annotations

import itertools

import numpy as np
import xarray as xr

from sweep.analysis.datasets import final, prepared

REGIMES = ("not converged", "hard", "soft", "mixed")
"""In the order in which they appear as epsilon rises."""


def regime_index(results: xr.Dataset) -> xr.DataArray:
    """Positions in `REGIMES`, and NaN at points with no completed run."""
    end = final(results)
    runs, converged = end["completed"].sum("replica"), end["converged"].sum("replica")

    def mean(values: xr.DataArray) -> xr.DataArray:
        return values.where(end["converged"], 0).sum("replica") / converged.where(converged > 0)

    index = xr.where(mean(end["largest_cluster"] + end["second_cluster"]) >= 0.5, 2, 3)
    index = xr.where(mean(end["magnetization"]) >= 0.99, 1, index)
    found: xr.DataArray = xr.where(2 * converged < runs, 0, index).where(runs > 0)
    return found.drop_attrs(deep=False)


def regime(results: xr.Dataset) -> xr.DataArray:
    """The regime of each point: the first of these that applies, or "" if it has no runs.

    "not converged"  fewer than half of its runs converged
    "hard"           the mean magnetization of those that did is at least 0.99
    "soft"           their two largest clusters cover at least half of the nodes, on average
    "mixed"          otherwise
    """
    names = np.array([*REGIMES, ""])
    index = regime_index(results).fillna(len(REGIMES)).astype(int)
    named = xr.apply_ufunc(names.take, index, dask="parallelized", output_dtypes=[names.dtype])
    return xr.DataArray(named, name="regime", attrs={"long_name": "segregation regime"})


def transitions(results: xr.Dataset) -> xr.Dataset:
    """The epsilon at which the regime changes, for each rho and L.

    Along the dimension ``transition``, ``low`` is the largest epsilon in the lower regime or
    one before it, ``high`` is the next epsilon with runs, and ``epsilon`` is their midpoint.
    All are NaN where the grid does not bracket the change. If a regime is skipped, the
    transitions into it and out of it coincide.
    """
    index = regime_index(prepared(results, "epsilon"))
    epsilon = index["epsilon"]
    labels = [f"{lower}/{upper}" for lower, upper in itertools.pairwise(REGIMES)]
    lower = xr.DataArray(range(len(labels)), {"transition": labels})
    low = epsilon.where(index <= lower, -np.inf).max("epsilon")
    high = epsilon.where(index.notnull() & (epsilon > low), np.inf).min("epsilon")
    bracket = xr.Dataset({"low": low, "high": high}).where(np.isfinite(high - low))
    return bracket.assign(epsilon=((bracket["low"] + bracket["high"]) / 2).round(12))
