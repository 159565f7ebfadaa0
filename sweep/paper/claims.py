"""The paper's quantitative claims, each as a range that a measured value should fall in."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.analysis.meanfield import mean_field_approximation
from sweep.analysis.queries import coarsening
from sweep.analysis.statistics import mean_and_sem
from sweep.analysis.summary import with_error
from sweep.paper.data import DELTAS, RHO, Data

Estimate = tuple[float, float]  # a value and its standard error


class Claim(NamedTuple):
    text: str
    measure: str
    estimate: Estimate
    low: float = -math.inf
    high: float = math.inf

    @property
    def verdict(self) -> str:
        """By where two standard errors around the value lie: inside, outside, or across."""
        value, sem = self.estimate
        if self.low <= value - 2 * sem and value + 2 * sem <= self.high:
            return "holds"
        if value + 2 * sem < self.low or value - 2 * sem > self.high:
            return "differs"
        return "undecided"

    @property
    def expected(self) -> str:
        if self.low == self.high:
            return f"{self.low:g}"
        if math.isinf(self.low) or math.isinf(self.high):
            return f"<= {self.high:g}" if math.isinf(self.low) else f">= {self.low:g}"
        return f"{self.low:g} to {self.high:g}"


def table(claims: list[Claim]) -> list[list[str]]:
    rows = [[c.text, c.measure, c.expected, with_error(*c.estimate), c.verdict] for c in claims]
    return [["claim", "measure", "expected", "computed", "verdict"], *rows]


def _mean(values: xr.DataArray) -> Estimate:
    mean, sem = mean_and_sem(values.values.astype(float), np.ones(values.size, bool))
    return float(mean), float(sem)


def _each(values: xr.DataArray) -> list[Estimate]:
    return [_mean(row) for row in values.transpose("epsilon", "replica")]


def _difference(x: Estimate, y: Estimate) -> Estimate:
    return x[0] - y[0], math.hypot(x[1], y[1])


def _largest(gaps: list[Estimate]) -> Estimate:
    return max((abs(value), sem) for value, sem in gaps)


def check(data: Data) -> list[Claim]:
    return [*_single_nodes(data), *_clusters(data), *_times(data), *_mean_field(data)]


def _single_nodes(data: Data) -> Iterator[Claim]:
    main, vacancy = data.main.isel(time=-1), data.vacancy.isel(time=-1)
    for name, end in ("neighbourhood", main), ("node", data.node_fitness.isel(time=-1)):
        lowest = min(_each(end["magnetization"].sel(epsilon=slice(0.5))))
        yield Claim(
            "magnetization is 1 for epsilon <= 0.5", f"lowest mean, {name} fitness", lowest, 0.99
        )
    at_low = _mean(main["magnetization"].sel(epsilon=0.4))
    yield Claim(
        "soft segregation below 0.5 (conclusion)", "magnetization at 0.4", at_low, high=0.99
    )
    tallest = _mean(main["max_population"].sel(epsilon=0.28))
    yield Claim("towers reach about 100 agents", "largest population at 0.28", tallest, 90, 100)
    for end, epsilon, note in (main, 0.28, ""), (main, 0.3, ""), (vacancy, 0.3, ", by vacancy"):
        full = _mean(end["max_population"].sel(epsilon=epsilon) == end["L"])
        yield Claim("capacity is never reached", f"runs ending full at {epsilon}{note}", full, 0, 0)


def _clusters(data: Data) -> Iterator[Claim]:
    end = data.main.isel(time=-1)
    largest = _each(end["largest_cluster"].sel(epsilon=slice(0.6)))
    for name, estimate in ("lowest", min(largest)), ("highest", max(largest)):
        yield Claim("largest cluster 0.4 to 0.5 N up to 0.6", f"{name} mean", estimate, 0.4, 0.5)
    both = end["largest_cluster"] + end["second_cluster"]
    text = "two clusters cover over 75% up to 0.6"
    yield Claim(text, "lowest mean up to 0.55", min(_each(both.sel(epsilon=slice(0.55)))), 0.75)
    yield Claim(text, "mean at 0.6", _mean(both.sel(epsilon=0.6)), 0.75)
    yield Claim(
        "two clusters cover over 95% at 0.5", "mean at 0.5", _mean(both.sel(epsilon=0.5)), 0.95
    )
    for epsilon, z, window in (0.5, 3, (1, 5)), (0.5, 3, (1, 10)), (0.6, 4, (2, 10)):
        fit = coarsening(data.main.sel(epsilon=epsilon), window=window)
        measure = "z fitted on t = {} to {}".format(*window)
        estimate = float(fit["z"]), float(fit["z_sem"])
        yield Claim(f"coarsening with z = {z} at {epsilon}", measure, estimate, z - 0.5, z + 0.5)


def _times(data: Data) -> Iterator[Claim]:
    def time(epsilon: float) -> Estimate:
        return _mean(data.main["convergence_time"].sel(epsilon=epsilon))

    def growth(low: float, high: float) -> Estimate:
        (a, a_sem), (b, b_sem) = time(low), time(high)
        return math.log(a / b) / (high - low), math.hypot(a_sem / a, b_sem / b) / (high - low)

    for side in 0.45, 0.55:
        rise = _difference(time(side), time(0.5))
        yield Claim("convergence time has a minimum at 0.5", f"time at {side} less at 0.5", rise, 0)
    steeper = _difference(growth(0.28, 0.3), growth(0.3, 0.32))
    yield Claim("it grows faster than exponentially", "log slope below 0.3 less above", steeper, 0)


def _mean_field(data: Data) -> Iterator[Claim]:
    for epsilon in 0.3, 0.45:
        end = _mean(data.field.sel(epsilon=epsilon))
        yield Claim(
            "the mean field decays to 0 below 0.5", f"magnetization at {epsilon}", end, high=0.01
        )
    for agents in data.small_nodes, data.large_nodes:
        final = agents["magnetization"].isel(time=-1).sel(epsilon=slice(0.5, None))
        field = data.field.sel(epsilon=final["epsilon"])
        gap = _largest(list(map(_difference, _each(final), _each(field))))
        yield Claim(
            "it fits the agents from 0.5 up",
            f"largest gap, L = {agents['L'].item()}",
            gap,
            high=0.05,
        )
    gaps = (
        data.field_by_delta
        - mean_field_approximation(data.field_by_delta["epsilon"], RHO, DELTAS).squeeze()
    )
    gap = _largest([each for delta in DELTAS for each in _each(gaps.sel(delta=delta))])
    yield Claim("the approximation fits the mean field", "largest gap", gap, high=0.05)
