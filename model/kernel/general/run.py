"""The loop over time steps."""

from __future__ import annotations

import math

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from model.kernel.city import LOGIT
from model.kernel.general.city import GeneralCity, take_stock
from model.kernel.general.convergence import anyone_can_move
from model.kernel.general.observables import observe
from model.kernel.general.preferences import NO_FAULT, at_home, is_unhappy, require
from model.kernel.general.start import place_agents
from model.kernel.general.step import make_step
from model.kernel.jit import entry, kernel
from model.kernel.observables import Observer
from model.kernel.streams import Stream, reseed

_SCALE = 2.0**30  # above `model.rules.MAX_AGENTS`, so that no sum of finite utilities overflows


@entry
def advance_generally(
    city: GeneralCity,
    observer: Observer,
    stream: Stream,
    replica: int,
    step: int,
    until: int,
    times: NDArray[np.int64],
    series: NDArray[np.float64],
    row: int,
    has_new_counts: bool,
    observes_last: bool,
) -> tuple[int, int, float]:
    """Do what `model.kernel.run.advance` describes, or stop at the step with a ``city.fault``.

    Every agent's utility is required after every step, whether or not it is recorded. So a run
    fails in the same way however it is paused.
    """
    city.fault[0] = NO_FAULT
    if step == 0 and not has_new_counts:
        reseed(stream, replica, step)
        place_agents(city, stream)
    if step == 0 or has_new_counts:
        take_stock(city)

    last_move = 0.0
    while True:
        converged = not (city.noise > 0 or city.move == LOGIT or anyone_can_move(city))
        due = converged or step == until or step == times[row]
        if due or city.has_formulas:
            mean_utility = _survey(city)
            if city.fault[0] != NO_FAULT:
                return step, row, math.nan
            if due:
                observe(city, observer, series[row])
                if city.has_formulas:
                    series[row, -1] = mean_utility
                row += 1
        if converged or step == until:
            return step, row, last_move if converged else math.nan

        reseed(stream, replica, step + 1)
        agents = city.housing.agents
        last_move = (float(step) * agents + make_step(city, stream)) / agents
        step += 1
        if step == until and not observes_last:
            return step, row + 1, math.nan


@kernel
def _survey(city: GeneralCity) -> float:
    """Count the unhappy agents of each kind, and return the mean utility of all."""
    total = 0.0
    for position in range(len(city.kinds)):
        unhappy = int64(0)
        for node in range(city.housing.nodes):
            kind, agents = uint64(position), city.counts[position, node]
            if agents > 0:
                here = at_home(city, uint64(node), kind)
                require(city, here, kind)
                unhappy += agents * is_unhappy(city, here, kind)
                total += agents * (here.utility / _SCALE)
        city.kinds[position].unhappy = unhappy
    return total / city.housing.agents * _SCALE
