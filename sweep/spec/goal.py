"""The goal of an adaptive sweep, and the values of epsilon that it may come to need."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from model.rules import OBSERVABLES
from sweep.spec import values

Precision = dict[str, float | str]
"""The half-width of the 95% interval of each quantity: a number, or a percentage as in "2%"."""

QUANTITIES = (*OBSERVABLES, "convergence_time")
_FINEST = 1e-6


class Goal(NamedTuple):
    """The settings by which a sweep chooses its own replicas and values of epsilon."""

    precision: Precision | None
    resolution: float | None
    max_replicas: int | None


def parse_precision(given: Any) -> Precision:
    form = "must name quantities, as in magnetization=0.002,convergence_time=2%"
    if isinstance(given, str):
        pairs = [re.split("[=:]", item) for item in re.split("[,;]", given) if item.strip()]
    elif isinstance(given, Mapping):
        pairs = [list(item) for item in given.items()]
    else:
        raise ValueError(form)
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise ValueError(form)
    precision: Precision = {}
    for key, width in pairs:
        name = re.sub("[- ]", "_", str(key).strip().lower())
        if name not in QUANTITIES:
            raise ValueError(f"{key!r} is none of {', '.join(QUANTITIES)}")
        if name in precision:
            raise ValueError(f"names {name} twice")
        precision[name] = _parse_width(width)
    return dict(sorted(precision.items()))


def _parse_width(width: Any) -> float | str:
    relative = isinstance(width, str) and width.strip().endswith("%")
    number = values.number(width.strip().removesuffix("%") if relative else width)
    if not 1e-12 <= number < (100 if relative else 1e100):
        raise ValueError("a precision must be above 0, and a percentage below 100")
    return f"{float(number):.12g}%" if relative else float(number)


def parse_resolution(given: Any) -> float:
    if (resolution := values.share(given)) < _FINEST:
        raise ValueError(f"must be at least {_FINEST:f}")
    return resolution


def midpoint(low: float, high: float, resolution: float) -> float | None:
    """The value that halves a gap in epsilon, or None if it is narrow enough."""
    return values.share((low + high) / 2) if high - low > resolution + 1e-12 else None


def most_values(epsilon: Sequence[float], resolution: float | None) -> int:
    """How many values `all_values` has, without working them out."""
    count = 1
    for low, high in itertools.pairwise(epsilon):
        parts = 1
        while resolution and (high - low) / parts > resolution + 1e-12:
            parts *= 2
        count += parts
    return count


def all_values(epsilon: Sequence[float], resolution: float | None) -> tuple[float, ...]:
    """Every value of epsilon that halving can reach."""
    found, gaps = set(epsilon), list(itertools.pairwise(epsilon))
    while resolution and gaps:
        low, high = gaps.pop()
        if (middle := midpoint(low, high, resolution)) is not None:
            found.add(middle)
            gaps += (low, middle), (middle, high)
    return tuple(sorted(found))
