"""The lines on transitions that follow a printed summary."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.analysis.labels import as_text
from sweep.analysis.regimes import (
    REGIMES,
    TRANSITIONS,
    Assessment,
    Bracket,
    bracket,
    is_limited_by_noise,
)
from sweep.analysis.statistics import Floats

MAX_LINES = 12  # along epsilon, beyond which `sweep.transitions` serves better than text


def about_transitions(axes: Mapping[str, Sequence[Any]], points: Assessment) -> list[str]:
    """``points`` lie along ``axes``, with NaN at those that are not shown."""
    epsilon, others = np.array(axes["epsilon"], float), [name for name in axes if name != "epsilon"]
    lines = np.moveaxis(np.array(points), 1 + list(axes).index("epsilon"), -1)
    is_given = ~np.isnan(epsilon)
    epsilon, lines = epsilon[is_given], lines[..., is_given]
    shown = np.argwhere(~np.isnan(lines[0]).all(-1))
    notes = []
    for place in shown.tolist() if len(shown) <= MAX_LINES else ():
        settings = zip(others, place, strict=True)
        where = " ".join(f"{n}={as_text(axes[n][k])}" for n, k in settings if len(axes[n]) > 1)
        line = Assessment(*(field[tuple(place)] for field in lines))
        notes += [f"{where}: {note}" if where else note for note in _along(epsilon, line)]
    return notes


def _along(epsilon: Floats, line: Assessment) -> list[str]:
    """Transitions that coincide are told once, by the regimes that are on their two sides."""
    found = (bracket(epsilon, line, below) for below in TRANSITIONS.values())
    ordered = sorted((b for b in found if not np.isnan(b.low)), key=lambda b: float(b.low))
    notes = []
    for _, alike in itertools.groupby(ordered, lambda b: float(b.low)):
        low, high, sure_low, sure_high = np.array(list(alike)).T
        whole = Bracket(low[0], high[0], sure_low.min(), sure_high.max())
        before, after = (REGIMES[int(line.regime[epsilon == end][0])] for end in whole[:2])
        notes.append(f"{before} turns {after} {_where(whole)}.")
    return notes


def _where(found: Bracket) -> str:
    low, high = (None if np.isnan(end) else as_text(float(end)) for end in found[2:])
    if low and high:
        interval = f"at epsilon from {low} to {high} (95%)"
    elif low or high:
        interval = (
            f"at an epsilon above {low} (95%)" if low else f"at an epsilon below {high} (95%)"
        )
    else:
        interval = "at an epsilon that these runs leave open"
    if is_limited_by_noise(found):
        return f"{interval}; more replicas would narrow that, and a finer grid would not"
    return f"{interval}; a finer grid would narrow that"
