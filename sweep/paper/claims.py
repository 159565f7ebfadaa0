"""The paper's quantitative claims, each as a range that a measured value should fall in."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import xarray as xr

from sweep.analysis.meanfield import mean_field_approximation
from sweep.analysis.queries import coarsening
from sweep.analysis.summary.table import with_error
from sweep.paper.data import DELTAS, RHO, Data
from sweep.paper.estimates import (
    Estimate,
    Source,
    difference,
    highest,
    logarithm,
    lowest,
    mean,
    weighted_sum,
)

TOLERANCE = 0.01
"""How near to an end of its range a value lies on the boundary, as a share of that end."""
_LARGEST_GAP = 0.05  # in magnetization, between curves that fit
_FASTER = "it grows faster than exponentially"
_STEEP = 0.2, 0.22, 0.24, 0.26, 0.28, 0.3


class Claim(NamedTuple):
    text: str
    measure: str
    estimate: Estimate
    low: float = -math.inf
    high: float = math.inf
    scale: float = 0  # of what a difference compares, since its range ends at 0

    @property
    def verdict(self) -> str:
        """The verdict says whether two standard errors lie inside, outside or across a range."""
        value, sem = self.estimate[:2]
        if self.low <= value - 2 * sem and value + 2 * sem <= self.high:
            return "holds"
        if value + 2 * sem < self.low or value - 2 * sem > self.high:
            return "differs"
        if abs(value - self._nearest_end) + 2 * sem <= self.tolerance:
            return "boundary"
        return "undecided"

    @property
    def tolerance(self) -> float:
        return TOLERANCE * abs(self.scale or self._nearest_end)

    @property
    def _nearest_end(self) -> float:
        ends = filter(math.isfinite, (self.low, self.high))
        return min(ends, key=lambda end: abs(end - self.estimate[0]))

    @property
    def expected(self) -> str:
        if self.low == self.high:
            return f"{self.low:g}"
        if math.isinf(self.low) or math.isinf(self.high):
            return f"<= {self.high:g}" if math.isinf(self.low) else f">= {self.low:g}"
        return f"{self.low:g} to {self.high:g}"

    @property
    def computed(self) -> str:
        value, sem = self.estimate[:2]
        return "unresolved" if math.isnan(value) else with_error(value, sem)


def table(claims: list[Claim]) -> list[list[str]]:
    rows = [[c.text, c.measure, c.expected, c.computed, c.verdict] for c in claims]
    return [["claim", "measure", "expected", "computed", "verdict"], *rows]


def check(data: Data) -> list[Claim]:
    groups = _single_nodes, _clusters, _times, _long_times, _mean_field
    return [claim for group in groups for claim in group(data)]


def _end_mean(
    data: Data, sweep: str, epsilon: float, of: str | Callable[[xr.Dataset], xr.DataArray]
) -> Estimate:
    end = data.runs(sweep, epsilon).isel(time=-1)
    if isinstance(of, str):
        return mean(end[of], Source(sweep, epsilon, of))
    return mean(of(end), Source(sweep, epsilon))


def _is_full(end: xr.Dataset) -> xr.DataArray:
    return end["max_population"] == end["L"]


def _two_clusters(end: xr.Dataset) -> xr.DataArray:
    return end["largest_cluster"] + end["second_cluster"]


def _epsilons(results: xr.Dataset, low: float = 0, high: float = 1) -> list[float]:
    return [epsilon for epsilon in results["epsilon"].values.tolist() if low <= epsilon <= high]


def _single_nodes(data: Data) -> Iterator[Claim]:
    text = "magnetization is 1 for epsilon <= 0.5"
    for name, sweep in ("neighbourhood", "main"), ("node", "node_fitness"):
        epsilons = _epsilons(getattr(data, sweep), high=0.5)
        means = [_end_mean(data, sweep, epsilon, "magnetization") for epsilon in epsilons]
        yield Claim(text, f"lowest mean, {name} fitness", lowest(means, 0.99), 0.99)
    at_low = _end_mean(data, "main", 0.4, "magnetization")
    yield Claim(
        "soft segregation below 0.5 (conclusion)", "magnetization at 0.4", at_low, high=0.99
    )
    tallest = _end_mean(data, "main", 0.28, "max_population")
    yield Claim("towers reach about 100 agents", "largest population at 0.28", tallest, 90, 100)
    cases = ("main", 0.28, ""), ("main", 0.3, ""), ("vacancy", 0.3, ", by vacancy")
    for sweep, epsilon, note in cases:
        full = _end_mean(data, sweep, epsilon, _is_full)
        yield Claim("capacity is never reached", f"runs ending full at {epsilon}{note}", full, 0, 0)


def _clusters(data: Data) -> Iterator[Claim]:
    epsilons = _epsilons(data.main, high=0.6)
    largest = [_end_mean(data, "main", epsilon, "largest_cluster") for epsilon in epsilons]
    for name, estimate in ("lowest", lowest(largest, 0.4)), ("highest", highest(largest, 0.5)):
        yield Claim("largest cluster 0.4 to 0.5 N up to 0.6", f"{name} mean", estimate, 0.4, 0.5)
    both = {epsilon: _end_mean(data, "main", epsilon, _two_clusters) for epsilon in epsilons}
    least = lowest([both[epsilon] for epsilon in epsilons if epsilon <= 0.55], 0.75)
    text = "two clusters cover over 75% up to 0.6"
    yield Claim(text, "lowest mean up to 0.55", least, 0.75)
    yield Claim(text, "mean at 0.6", both[0.6], 0.75)
    yield Claim("two clusters cover over 95% at 0.5", "mean at 0.5", both[0.5], 0.95)
    for epsilon, z, window in (0.5, 3, (1, 5)), (0.5, 3, (1, 10)), (0.6, 4, (2, 10)):
        fit = coarsening(data.runs("main", epsilon), window=window)
        measure = "z fitted on t = {} to {}".format(*window)
        estimate = Estimate(float(fit["z"]), float(fit["z_sem"]), (Source("main", epsilon),))
        yield Claim(f"coarsening with z = {z} at {epsilon}", measure, estimate, z - 0.5, z + 0.5)


def _times(data: Data) -> Iterator[Claim]:
    def time(epsilon: float) -> Estimate:
        return _end_mean(data, "main", epsilon, "convergence_time")

    text, least = "convergence time has a minimum at 0.5", time(0.5)
    for side in 0.45, 0.55:
        rise = difference(time(side), least)
        yield Claim(text, f"time at {side} less at 0.5", rise, 0, scale=least.value)
    yield _steepening("", {epsilon: logarithm(time(epsilon)) for epsilon in (0.28, 0.3, 0.32)})


def _long_times(data: Data) -> Iterator[Claim]:
    """Judge each three successive points that are resolved. Without three, it is undecided."""
    logs = [(epsilon, _log_time(data.escape.sel(epsilon=epsilon))) for epsilon in _STEEP]
    resolved = [(epsilon, log) for epsilon, log in logs if not math.isnan(log.value)]
    if len(resolved) < 3:
        yield Claim(_FASTER, "log slopes, by escape", Estimate(math.nan, math.nan), 0)
    for three in zip(resolved, resolved[1:], resolved[2:], strict=False):
        yield _steepening(", by escape", dict(three))


def _log_time(point: xr.Dataset) -> Estimate:
    """NaN if unresolved. Two of its standard errors span the point's own 95% interval."""
    time, high = float(point["convergence_time"]), float(point["convergence_time_high"])
    return Estimate(math.log(time), math.log(high / time) / 2)


def _steepening(note: str, log_times: dict[float, Estimate]) -> Claim:
    """Compare the slopes on both sides of a middle point, which exponential growth makes equal."""
    (first, below), (middle, at), (last, above) = log_times.items()
    left, right = 1 / (middle - first), 1 / (last - middle)
    change = weighted_sum((left, below), (-left - right, at), (right, above))
    measure = f"log slope below {middle} less above{note}"
    return Claim(_FASTER, measure, change, 0, scale=right * (at.value - above.value))


def _mean_field(data: Data) -> Iterator[Claim]:
    def field(epsilon: float) -> Estimate:
        return mean(data.field.sel(epsilon=epsilon))

    text = "the mean field decays to 0 below 0.5"
    for epsilon in 0.3, 0.45:
        yield Claim(text, f"magnetization at {epsilon}", field(epsilon), high=0.01)
    for sweep in "small_nodes", "large_nodes":
        agents = getattr(data, sweep)
        gaps = [
            difference(_end_mean(data, sweep, epsilon, "magnetization"), field(epsilon))
            for epsilon in _epsilons(agents, low=0.5)
        ]
        yield _fit("it fits the agents from 0.5 up", f"largest gap, L = {agents['L'].item()}", gaps)
    approximation = mean_field_approximation(data.field_by_delta["epsilon"], RHO, DELTAS).squeeze()
    errors = data.field_by_delta - approximation
    gaps = [mean(row) for delta in DELTAS for row in errors.sel(delta=delta)]
    yield _fit("the approximation fits the mean field", "largest gap", gaps)


def _fit(text: str, measure: str, gaps: list[Estimate]) -> Claim:
    sizes = [gap._replace(value=abs(gap.value)) for gap in gaps]
    return Claim(text, measure, highest(sizes, _LARGEST_GAP), high=_LARGEST_GAP)
