"""The loop over time steps: the one kernel that Python calls."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from model.kernel.city import City
from model.kernel.convergence import anyone_can_move
from model.kernel.intrinsics import call
from model.kernel.jit import entry
from model.kernel.observables import Observer, observe
from model.kernel.step_sparse import find_unhappy
from model.kernel.streams import Stream, reseed


@entry
def advance(
    city: City,
    observer: Observer,
    stream: Stream,
    replica: int,
    step: int,
    until: int,
    times: NDArray[np.int64],
    series: NDArray[np.float64],
    row: int,
) -> tuple[int, int, float]:
    """Run from ``step`` to ``until``, or until nobody can move; step 0 places the agents.

    ``times`` lists the steps to record and ends with -1. ``row`` is the index of the first
    that is not before ``step``. The state reached is recorded last, whatever its time.

    Returns the step reached, the rows of ``series`` filled, and the convergence time or NaN.
    Which kind of step is made depends on the state alone, never on what is recorded.
    """
    if step == 0:
        reseed(stream, replica, step)
        call(city.place, city, stream)

    last_move = 0.0
    while True:
        due = step == until or step == times[row]
        unhappy = find_unhappy(city, city.agents if due else city.sparse_threshold)
        converged = not anyone_can_move(city, stream, unhappy)
        if due or converged:
            observe(
                city, observer, unhappy if due else find_unhappy(city, city.agents), series[row]
            )
            row += 1
        if converged or step == until:
            return step, row, last_move if converged else math.nan

        reseed(stream, replica, step + 1)
        is_sparse = unhappy <= city.sparse_threshold
        attempt = call(city.sparse_step if is_sparse else city.dense_step, city, stream)
        last_move = (float(step) * city.agents + attempt) / city.agents
        step += 1
