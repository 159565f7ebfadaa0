"""What all the repeats of a parameter point work with."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.escape.score import Weights, new_score
from model.kernel.streams import new_stream
from model.rules import ALWAYS_RECORDED, Rules, Run, stream_key
from model.simulator import Layout, Simulator

PILOT = -1
"""The repeat whose random numbers make the choices that all repeats share."""
_SLICE = 4_000_000  # attempts and nodes between looks at the clock: some tens of milliseconds
_MEMORY = 48_000_000  # bytes for the walkers of two levels


class Workspace:
    def __init__(
        self, layout: Layout, rules: Rules, seed: int, weights: Weights | None = None
    ) -> None:
        self.simulator = Simulator(layout, rules, seed, np.zeros(0, np.int64))
        city = self.simulator.city
        # The same arrays. Where the lattice step applies, rejection beats keeping a pool.
        self.city = city._replace(pooled=city.pooled and not city.tuned)
        self.score = new_score(city, weights)
        self.stream = new_stream([*stream_key(rules, seed), 1])  # not that of the plain runs
        self.stride = max(1, _SLICE // (city.agents + city.nodes + 100))
        self.most_walkers = _MEMORY // (2 * city.counts.nbytes)


def replica(repeat: int, number: int) -> int:
    """A stream of its own for each run of each repeat."""
    return (repeat + 1) << 32 | number


@dataclass
class PlainRuns:
    """A series of plain runs, which are made one after another and a slice at a time."""

    repeat: int
    number: int = 0  # of the run under way, and so how many came before
    step: int = 0  # of that run
    steps: int = 0  # of all runs
    counts: NDArray[Any] = field(default_factory=lambda: np.zeros(0, np.int32))

    def advance(self, space: Workspace, until: int) -> float:
        """Go towards step ``until``, leaving the city there. Return a convergence time or NaN."""
        series = np.empty((1, len(ALWAYS_RECORDED)))
        before = Run(self.step, math.nan, series, self.counts) if self.step else None
        until = min(until, self.step + space.stride)
        run = space.simulator.run(replica(self.repeat, self.number), until, before)
        self.steps += run.steps - self.step
        self.step, self.counts = run.steps, run.counts
        if not math.isnan(run.convergence_time):
            self.begin_another()
        return run.convergence_time

    def begin_another(self) -> None:
        self.number, self.step = self.number + 1, 0
