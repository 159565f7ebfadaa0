"""One run at many of its steps, replayed from what a file holds of it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import STREAM_VERSION
from model.kinds import by_group
from model.population import initial_population
from sweep.analysis.replay.rerun import Evidence, Origin, Replayer
from sweep.plots.points import spread
from sweep.plots.runs import frame_steps
from sweep.storage.results import Results

MAX_FILMS = 5
_MOST_ATTEMPTS = 100_000_000  # of one replay: about half a second
_MOST_COUNTS = 200_000  # of one film
_FEWEST_FRAMES = 4


def frame(counts: NDArray[Any]) -> list[list[int]]:
    """List the agents by group and node, without a small graph's padding."""
    return [group[group >= 0].tolist() for group in counts]


def film_of(file: Results, cell: int) -> dict[str, Any] | None:
    """Return None if a run is too large to replay here. A long one jumps to its end."""
    spec, index = file.spec, np.unravel_index(cell, file.spec.grid.shape)
    digest, rules = spec.grid.rules_at(cell, spec.common_rules)
    graph, last = spec.graphs[digest], int(file.read("steps", index))
    agents = sum(initial_population(graph, rules).agents)
    origin, frames = (
        Origin(graph, rules, spec.seed_at(cell)),
        _MOST_COUNTS // (graph.size * len(spec.groups)),
    )
    affordable = _MOST_ATTEMPTS // (origin.attempt_cost * (agents + graph.size))
    if (
        spec.stream_version != STREAM_VERSION
        or min(frames, affordable) < _FEWEST_FRAMES
        or not last
    ):
        return None
    until = min(last, affordable)
    steps = frame_steps(until)
    steps = [steps[k] for k in spread(len(steps), frames)]
    recorded = np.flatnonzero(spec.times <= until)
    series = np.stack([file.read(name, index)[recorded] for name in spec.observables], axis=1)
    evidence = Evidence(int(index[-1]), until, spec.times[recorded], series, None)
    runs = Replayer(origin, [evidence]).states(evidence, steps)
    states = [frame(by_group(run.counts, spec.membership)) for run in runs]
    if until < last:
        steps.append(last)
        states.append(frame(file.read_groups(index)))
    return {"steps": steps, "converged": bool(file.read("converged", index)), "frames": states}
