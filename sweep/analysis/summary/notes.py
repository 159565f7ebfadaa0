"""The lines on transitions that follow a printed summary."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.analysis import caveats
from sweep.analysis.labels import as_text
from sweep.analysis.regimes import (
    REGIMES,
    TRANSITIONS,
    Assessment,
    Bracket,
    bracket,
    is_limited_by_noise,
    sure_changes,
)
from sweep.analysis.statistics import Floats

MAX_LINES = 12  # along the axis, beyond which `sweep.transitions` serves better than text


def about_transitions(
    axes: Mapping[str, Sequence[Any]], points: Assessment, along: str
) -> list[str]:
    """``points`` lie along ``axes``, with NaN at those that are not shown."""
    values, others = np.array(axes[along], float), [name for name in axes if name != along]
    lines = np.moveaxis(np.array(points), 1 + list(axes).index(along), -1)
    is_given = ~np.isnan(values)
    values, lines = values[is_given], lines[..., is_given]
    shown = np.argwhere(~np.isnan(lines[0]).all(-1))
    notes = []
    for place in shown.tolist() if len(shown) <= MAX_LINES else ():
        settings = zip(others, place, strict=True)
        where = " ".join(f"{n}={as_text(axes[n][k])}" for n, k in settings if len(axes[n]) > 1)
        line = Assessment(*(field[tuple(place)] for field in lines))
        notes += [f"{where}: {note}" if where else note for note in _along(along, values, line)]
    return notes


def _along(name: str, values: Floats, line: Assessment) -> list[str]:
    """Transitions that coincide are told once, by the regimes that are on their two sides."""
    found = (bracket(values, line, below) for below in TRANSITIONS.values())
    ordered = sorted((b for b in found if not np.isnan(b.low)), key=lambda b: float(b.low))
    notes = []
    for _, alike in itertools.groupby(ordered, lambda b: float(b.low)):
        low, high, sure_low, sure_high = np.array(list(alike)).T
        whole = Bracket(low[0], high[0], sure_low.min(), sure_high.max())
        before, after = (REGIMES[int(line.regime[values == end][0])] for end in whole[:2])
        notes.append(f"{before} turns {after} {_where(name, whole)}.")
    if any(sure_changes(values, line, below) > 1 for below in TRANSITIONS.values()):
        notes.append(f"Note that {caveats.repeated_change(name)}.")
    return notes


def _where(name: str, found: Bracket) -> str:
    low, high = (None if np.isnan(end) else as_text(float(end)) for end in found[2:])
    some = "an epsilon" if name == "epsilon" else f"a value of {name}"
    if low and high:
        interval = f"at {name} from {low} to {high} (95%)"
    elif low or high:
        interval = f"at {some} above {low} (95%)" if low else f"at {some} below {high} (95%)"
    else:
        interval = f"at {some} that these runs leave open"
    if is_limited_by_noise(found):
        return f"{interval}; more replicas would narrow that, and a finer grid would not"
    return f"{interval}; a finer grid would narrow that"
