"""Which points a page shows of a result that has too many."""

from __future__ import annotations

import math

import numpy as np

from sweep.analysis.labels import Selection, plain
from sweep.plots.points import spread
from sweep.spec.grid import POINT
from sweep.storage.results import Results

MAX_POINTS = 3000


def selection(file: Results) -> tuple[Selection, list[str]]:
    """Return the points to show, and what to say of the others."""
    spec, has_runs = file.spec, np.asarray(file.completed.any(-1))
    if (count := int(has_runs.sum())) <= MAX_POINTS:
        return {}, []
    rest = f"of the {count:,} points with runs. `sweep summary` and `sweep plot` have them all."
    if spec.table:  # a sampler's first rows cover the space as well as any others do
        rows = np.flatnonzero(has_runs)[:MAX_POINTS].tolist()
        return {POINT: rows}, [f"This page shows the first {MAX_POINTS:,} {rest}"]
    present = {
        name: np.flatnonzero(np.moveaxis(has_runs, axis, 0).reshape(size, -1).any(1))
        for axis, (name, size) in enumerate(spec.sizes.items())
    }
    counts = _shared_out({name: len(places) for name, places in present.items()})
    chosen, told = {}, []
    for name, places in present.items():
        labels = spec.labels(name)
        chosen[name] = [plain(labels[places[k]]) for k in spread(len(places), counts[name])]
        if counts[name] < len(places):
            told.append(f"{counts[name]:,} of {len(places):,} values of {name}")
    return chosen, [f"This page shows an even selection ({', '.join(told)}) {rest}"]


def _shared_out(lengths: dict[str, int]) -> dict[str, int]:
    """Return how many values to show of each axis. They gain one in turn while there is room."""
    counts, before = dict.fromkeys(lengths, 1), None
    while counts != before:
        before = counts
        for name in reversed(lengths):
            more = counts | {name: min(counts[name] + 1, lengths[name])}
            counts = more if math.prod(more.values()) <= MAX_POINTS else counts
    return counts
