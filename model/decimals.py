"""Floats as the decimals and fractions that people meant by them."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

DECIMALS = 12
"""A setting keeps so many, and the rest is taken for the noise of float arithmetic."""
DENOMINATOR = 1000
"""The largest of the fractions that a float is taken to stand for."""
LARGEST = 1e100
"""No setting or parameter is further from 0."""
_NOISE = 1e-14


@lru_cache(maxsize=4096)
def exact(value: float) -> Fraction:
    """The number that a float stands for: 3/10 for 0.3, and 1/3 for 1 / 3."""
    for numerator, denominator in nearest_fractions(*float(value).as_integer_ratio(), DENOMINATOR):
        if numerator / denominator == value:
            return Fraction(numerator, denominator)
    return Fraction(Decimal(repr(float(value))))


def nearest_fractions(numerator: int, denominator: int, most: int) -> list[tuple[int, int]]:
    """The nearest fractions on both sides of a ratio whose denominators are at most ``most``.

    If the ratio is such a fraction, it is alone. This is `Fraction.limit_denominator` in plain
    integers, which matters where every point has just one short run.
    """
    p0, q0, p1, q1 = 0, 1, 1, 0
    while denominator:
        whole, rest = divmod(numerator, denominator)
        if q0 + whole * q1 > most:
            steps = (most - q0) // q1
            return [(p1, q1), (p0 + steps * p1, q0 + steps * q1)]
        p0, q0, p1, q1 = p1, q1, p0 + whole * p1, q0 + whole * q1
        numerator, denominator = denominator, rest
    return [(p1, q1)]


def is_share(number: Any) -> Any:
    return (number >= -_NOISE) & (number <= 1 + _NOISE)


def as_share(number: Fraction) -> float:
    """Take the noise of float arithmetic from a number that `is_share`: 0.1 + 0.2 is 0.3."""
    return _as_meant(number, round(number, DECIMALS), _NOISE)


def as_real(number: Fraction) -> float:
    """Take that noise from any number. It keeps as many digits as a share does."""
    return _as_meant(number, Fraction(f"{float(number):.{DECIMALS}g}"), _NOISE * abs(number))


def _as_meant(number: Fraction, rounded: Fraction, noise: float) -> float:
    for candidate in number, rounded:  # both, so that reading the result again changes nothing
        if abs((simple := candidate.limit_denominator(DENOMINATOR)) - candidate) < noise:
            return float(simple)
    return float(rounded)


def rounded(roughly: NDArray[np.float64], exactly: Callable[[int], Fraction]) -> NDArray[np.int64]:
    """Round many numbers, halves to even. Those that floats leave in doubt are worked out."""
    whole = np.rint(roughly)
    in_doubt = np.flatnonzero(0.5 - abs(roughly - whole) <= 1e-13 * roughly)
    found = whole.astype(np.int64)
    found[in_doubt] = [round(exactly(position)) for position in in_doubt.tolist()]
    return found
