"""Values with standard errors, which remember the runs that they came from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.analysis.statistics import mean_and_sem


class Source(NamedTuple):
    """A point of a sweep at which more runs would narrow an estimate."""

    sweep: str
    epsilon: float
    mean_of: str | None = None  # the quantity, if it is one that `precision` can name


class Estimate(NamedTuple):
    value: float
    sem: float
    sources: tuple[Source, ...] = ()


def mean(values: xr.DataArray, *sources: Source) -> Estimate:
    value, sem = mean_and_sem(values.values.astype(float), np.ones(values.size, bool))
    return Estimate(float(value), float(sem), sources)


def weighted_sum(*terms: tuple[float, Estimate]) -> Estimate:
    """Add independent estimates, each with its weight."""
    return Estimate(
        sum(weight * term.value for weight, term in terms),
        math.hypot(*(weight * term.sem for weight, term in terms)),
        tuple(source for _, term in terms for source in term.sources),
    )


def difference(x: Estimate, y: Estimate) -> Estimate:
    return weighted_sum((1, x), (-1, y))


def logarithm(x: Estimate) -> Estimate:
    return Estimate(math.log(x.value), x.sem / x.value, x.sources)


def lowest(estimates: Sequence[Estimate], bound: float) -> Estimate:
    """The one that decides whether all are above a bound.

    That need not be the least value: a precise one must not hide a vague one just above it.
    """
    if below := [x for x in estimates if x.value + 2 * x.sem < bound]:
        return min(below, key=lambda x: x.value)
    return min(estimates, key=lambda x: x.value - 2 * x.sem)


def highest(estimates: Sequence[Estimate], bound: float) -> Estimate:
    """The one that decides whether all are below a bound."""
    mirrored = lowest([weighted_sum((-1, x)) for x in estimates], -bound)
    return weighted_sum((-1, mirrored))
