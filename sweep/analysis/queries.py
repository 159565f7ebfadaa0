"""Means, convergence times and the coarsening exponent, per parameter point."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
import xarray as xr

from model.student import student
from sweep.analysis import doubts
from sweep.analysis.intervals import Interval, check_confidence, mean_interval, scale_of
from sweep.analysis.selection.cities import nodes_of
from sweep.analysis.selection.datasets import check_layout, prepared, reduced, total
from sweep.analysis.selection.ends import final
from sweep.analysis.selection.origin import observables_of
from sweep.analysis.selection.sparse import without_padding
from sweep.analysis.selection.unknowns import chance_caveat, jam_doubt
from sweep.analysis.selection.validity import loaded
from sweep.analysis.statistics import (
    Floats,
    Mask,
    XrVariable,
    censored_quantile,
    converged_share,
    mean_and_sem,
)
from sweep.errors import InputError, warn
from sweep.threads import synchronized


def over_replicas(runs: xr.Dataset, name: str, confidence: float = 0.95) -> xr.DataArray:
    """Return a mean, its standard error and its interval, along a new dimension ``statistic``."""

    def interval(values: Floats, completed: Mask, nodes: Floats) -> Interval:
        critical = student(completed.sum(-1) - 1, confidence)
        return mean_interval(values, completed, critical, scale_of(name, nodes[..., 0]))

    arrays = xr.broadcast(runs[name], runs["completed"], xr.DataArray(nodes_of(runs)))
    parts = reduced(["replica"], interval, *arrays, outputs=len(Interval._fields))
    labels = xr.DataArray(list(Interval._fields), dims="statistic", name="statistic")
    stacked: xr.DataArray = xr.concat(parts, labels, combine_attrs="drop")
    return stacked.assign_attrs(runs[name].attrs)


@synchronized
def end_state(results: xr.Dataset, *, confidence: float = 0.95) -> xr.Dataset:
    """Average the final observables and the convergence time over the replicas of each point.

    Trust the intervals from ten runs on. The convergence time is NaN unless all runs of its point
    converged. If `summary` would mark it as doubtful, a warning and its attribute ``comment`` say
    why. While a run awaits its continuation to a raised ``max_steps``, its point has only ``runs``.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a sweep, or any selection of them.
    confidence : float
        The coverage of the intervals.

    Returns
    -------
    xarray.Dataset
        Each mean along the dimension ``statistic``: "mean", "sem", and the interval's "low" and
        "high". ``runs`` counts the completed runs, and ``converged`` is the share that converged.

    Examples
    --------
    >>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
    >>> sweep.end_state(results).magnetization.sel(statistic="mean").squeeze().values.round(2)
    array([1.  , 0.27])
    """
    check_confidence(confidence)
    check_layout(results)
    results = results.assign(jam_doubt=jam_doubt(results))
    means = without_padding(results, functools.partial(_end_state, confidence), needs_counts=False)
    if caveat := chance_caveat(results):
        means["dissimilarity"].attrs["comment"] = caveat
    if caveat := doubts.about_times(means["time_doubt"].values):
        means["convergence_time"].attrs["comment"] = caveat
        warn(caveat, stacklevel=3)
    return means.drop_vars("time_doubt").assign_attrs(confidence=confidence)


def _end_state(confidence: float, results: xr.Dataset) -> xr.Dataset:
    end = final(results)
    completed = end["completed"]
    names = (*observables_of(end), "convergence_time")
    means = xr.Dataset({name: over_replicas(end, name, confidence) for name in names})
    share = reduced(["replica"], converged_share, end["converged"], completed, end["pending"])
    return means.assign(
        runs=total(completed).assign_attrs(long_name="completed runs").variable,
        converged=share.assign_attrs(long_name="share of runs that converged").variable,
        time_doubt=time_doubts(end, results["jam_doubt"].variable),
    )


def time_doubts(end: xr.Dataset, jam_doubt: XrVariable) -> XrVariable:
    """Return `doubts.time_doubt` at each point of some end states. It is computed at once."""
    sizes = end["completed"].transpose(..., "replica").sizes
    variables = loaded(*(end.assign(jam_doubt=jam_doubt).variables[name] for name in doubts.NEEDS))
    arrays = (variable.set_dims(sizes).values for variable in variables)
    found = doubts.time_doubt(dict(zip(doubts.NEEDS, arrays, strict=True)))
    return xr.Variable(list(sizes)[:-1], found)


@synchronized
def convergence_quantiles(
    results: xr.Dataset, q: float | Sequence[float] = (0.25, 0.5, 0.75)
) -> xr.DataArray:
    """Find quantiles of the convergence time at each point.

    Runs that were cut off at ``max_steps`` count as later than all others. This is the
    Kaplan-Meier estimate for runs with a common cut.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a sweep, or any selection of them.
    q : float or sequence of float
        The quantiles, from 0 to 1.

    Returns
    -------
    xarray.DataArray
        Steps, along the dimension ``quantile``. One that falls among cut-off runs is NaN.

    Examples
    --------
    >>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
    >>> sweep.convergence_quantiles(results, 0.5).squeeze().values.round(1)
    array([36.8,  0.9])
    """
    levels = xr.DataArray(np.atleast_1d(q).astype(float), dims="quantile", name="quantile")
    if not (levels.size and ((levels >= 0) & (levels <= 1)).all()):
        raise InputError(f"q = {q}: must be one or more numbers from 0 to 1")
    results = prepared(results, "replica")
    runs = [results[name] for name in ("convergence_time", "steps", "completed")]
    parts = [
        reduced(["replica"], functools.partial(censored_quantile, q=q), *runs)
        for q in levels.values
    ]
    quantiles: xr.DataArray = xr.concat(parts, levels).rename("convergence_time")
    return quantiles.assign_attrs(long_name="convergence time", units="steps")


@synchronized
def coarsening(results: xr.Dataset, *, window: tuple[float, float] = (1, 10)) -> xr.Dataset:
    """Fit the exponent z of interface ~ t^(-1/z) at each point.

    The fit is a straight line through the log of the mean interface against log t.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a sweep, or any selection of them.
    window : tuple of float
        The first and the last time to fit. The exponent depends on them, so quote them with it.

    Returns
    -------
    xarray.Dataset
        ``z``, which is NaN where the interface does not shrink, and ``z_sem``, its jackknife
        error over replicas. ``window_start`` and ``window_stop`` are the times that were used.

    Examples
    --------
    >>> results = sweep.run(epsilon=0.5, replicas=10)
    >>> round(sweep.coarsening(results, window=(1, 5)).z.item(), 1)
    2.7
    """
    results = prepared(results, "replica", "time")
    if "time" not in results.coords:
        raise InputError("this selection has dropped the values of time, which the fit needs")
    times, positions = np.unique(results["time"], return_index=True)
    start, stop = window
    inside = (times >= (start or 0)) & (times <= (np.inf if stop is None else stop))
    results, times = results.isel(time=positions[inside]), times[inside]
    if len(times) < 2 or times[0] <= 0:
        raise InputError(
            f"window = {window}: must start above 0 and hold two recorded times or more"
        )
    fit = functools.partial(_fit_exponent, times)
    runs = xr.broadcast(results["interface"], results["completed"], results["pending"])
    z, sem = reduced(["time", "replica"], fit, *runs, outputs=2)
    return xr.Dataset(
        {
            "z": z.assign_attrs(long_name="coarsening exponent"),
            "z_sem": sem.assign_attrs(long_name="standard error of the coarsening exponent"),
        },
        coords={"window_start": times[0], "window_stop": times[-1]},
    )


def _fit_exponent(
    times: Floats, interface: Floats, completed: Mask, pending: Mask
) -> tuple[Floats, Floats]:
    if (holes := np.isnan(interface) & completed & ~pending).any():
        raise InputError(
            f"some runs have no interface at time = {times[np.nonzero(holes)[-2].min()]}; "
            "choose a window, or select times, at which all were recorded"
        )
    centred = np.log(times) - np.log(times).mean()
    weights = centred / (centred @ centred)
    # One memory order and no matrix products, so that sums round alike in chunks of any shape.
    values = np.ascontiguousarray(np.where(completed, interface, 0))
    sums, present = values.sum(-1), completed[..., 0, :]
    with np.errstate(invalid="ignore", divide="ignore"):
        # Sums serve for means: a common factor does not change a slope of logarithms.
        slope = (np.log(sums) * weights).sum(-1)
        left_out = (np.log(sums[..., None] - values) * weights[:, None]).sum(-2)
        slope_sem = (present.sum(-1) - 1) * mean_and_sem(left_out, present)[1]
        slope = np.where(np.isfinite(slope) & (slope < -1e-12), slope, np.nan)
        return -1 / slope, slope_sem / slope**2
