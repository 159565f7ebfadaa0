"""The repeats of one parameter point."""

from __future__ import annotations

import io
import math

import numpy as np

from model import simulator
from model.escape.results import Repeat, blank_values
from model.rules import Rules, Run
from model.simulator import Layout, Simulator

_RUNS = 64
_ALLOWANCE = 20_000


class Escaper:
    """Makes repeats, each of which depends only on the seed, the point and its number."""

    def __init__(self, layout: Layout, rules: Rules, seed: int) -> None:
        self._simulator = Simulator(layout, rules, seed, np.zeros(0, np.int64))

    def run(
        self, repeat: int, budget: int, state: bytes | None = None, deadline: float = math.inf
    ) -> Repeat:
        """Work until the repeat ends, has used ``budget`` steps, or ``deadline`` has passed."""
        runs, steps, total, run = 0, 0, 0.0, None
        if state:
            saved = np.load(io.BytesIO(state))
            runs, steps, total = int(saved["runs"]), int(saved["steps"]), float(saved["total"])
            run = Run(int(saved["step"]), math.nan, saved["series"], saved["counts"])
        while runs < _RUNS and steps < _ALLOWANCE:
            run = self._simulator.run(repeat * _RUNS + runs, budget - steps, run, deadline)
            if math.isnan(run.convergence_time):
                values = blank_values() | {"plain_runs": runs + 1, "plain_time": total + run.steps}
                if steps + run.steps == budget:
                    return Repeat(budget, False, values, b"")
                file = io.BytesIO()
                np.savez(file, runs=runs, steps=steps, total=total, step=run.steps, series=run.series, counts=run.counts)  # fmt: skip # noqa: E501
                return Repeat(steps + run.steps, False, values, file.getvalue())
            runs, steps, total, run = (
                runs + 1,
                steps + run.steps,
                total + run.convergence_time,
                None,
            )
        return Repeat(steps, True, blank_values() | {"plain_runs": runs, "plain_time": total}, b"")


def warm_up() -> None:
    """Load the kernels, or compile them."""
    simulator.warm_up()
