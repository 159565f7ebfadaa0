"""Running a stored run again, and making sure that it is the same run. This needs no xarray."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from model.rules import Rules, Run
from model.schedule import at_step
from model.scope import TUNED, outside
from sweep.errors import SweepError


class Origin(NamedTuple):
    """All that decides the runs of one point."""

    graph: Graph
    rules: Rules
    seed: int

    @property
    def attempt_cost(self) -> int:
        """About how many attempts of the tuned simulator take as long as one under these rules."""
        if not outside(at_step(self.rules, 0), TUNED):
            return 1
        return max(10, min(self.rules.radius**2, self.graph.size) // 2)


class Ending(NamedTuple):
    convergence_time: float
    counts: NDArray[Any]  # (kinds, nodes)


class Evidence(NamedTuple):
    """What is stored of one run, up to the step at which its replay stops.

    The end state alone would be too little, since on a small graph other runs share it.
    """

    replica: int
    steps: int
    times: NDArray[np.int64]  # in order
    series: NDArray[np.float64]  # (times, observables), with NaN for what is not known
    ending: Ending | None  # if the run ended at that step


class Replayer:
    """Replays runs of one point."""

    def __init__(self, origin: Origin, evidence: Sequence[Evidence]) -> None:
        """``evidence`` is that of all the runs to come, at whose times the model then records."""
        from model.simulators import simulator_for

        graph, rules, seed = origin
        self._times = np.unique(np.concatenate([each.times for each in evidence]))
        self._simulator = simulator_for(graph, rules, seed, self._times)

    def states(self, evidence: Evidence, steps: Sequence[int]) -> Iterator[Run]:
        """Yield a run as it stands at some rising steps, and then raise if it is another run."""
        run = None
        for step in steps:
            yield (run := self._simulator.run(evidence.replica, step, run))
        if run is None or run.steps < evidence.steps:
            run = self._simulator.run(evidence.replica, evidence.steps, run)
        if not self._agrees(run, evidence):
            raise SweepError(
                f"replica {evidence.replica} did not replay as it is stored. Joined results keep "
                "the seed and rules of their first part only: replay or measure each sweep before "
                "joining them"
            )

    def _agrees(self, run: Run, evidence: Evidence) -> bool:
        rows = run.series.take(self._times.searchsorted(evidence.times), axis=0, mode="clip")
        agrees = (np.isclose(rows, evidence.series) | np.isnan(evidence.series)).all()
        if ending := evidence.ending:
            agrees &= np.array_equal(run.counts, ending.counts)
            agrees &= np.allclose(run.convergence_time, ending.convergence_time, equal_nan=True)
        return bool(agrees) and run.steps == evidence.steps
