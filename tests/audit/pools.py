"""Many real runs of one point. Their mean is the truth for samples that are drawn from them."""

import math

import numpy as np

from model.kinds import by_group, memberships
from model.rules import ALWAYS_RECORDED, observables
from model.simulators import simulator_for
from sweep.analysis import doubts, regimes
from sweep.analysis.summary.columns import COLUMNS
from sweep.spec.sweep_types import RUNS

MAX_STEPS = 500
MOST_RUNS, _FEWEST_RUNS = 5000, 100
_JAM_STEPS = 50_000


class Pool:
    """It grows until it has used ``work`` attempted moves, so it is the same on any machine."""

    def __init__(self, graph, rules, work, max_steps=MAX_STEPS, times=()):
        self.graph, self.rules, self.max_steps = graph, rules, max_steps
        self._simulator = simulator_for(graph, rules, 1, np.array(times, np.int64))
        self._runs = runs = []
        while len(runs) < _FEWEST_RUNS or (work > 0 and len(runs) < MOST_RUNS):
            runs.append(run := self._simulator.run(len(runs), max_steps))
            work -= (run.steps + 1) * int(run.counts.sum())
        time = np.array([run.convergence_time for run in runs])
        self.observables = observables(rules.utility, rules.kinds)
        ends = dict(zip(self.observables, np.array([r.series[-1] for r in runs]).T, strict=True))
        kinds = np.array([run.counts for run in runs], np.int64).swapaxes(0, 1)
        groups = by_group(kinds, memberships(rules.kinds, rules.groups))
        sortedness = regimes.sortedness(groups, ends["dissimilarity"], graph, -1)
        same = {"completed": True, "pending": False, "city_size": graph.size}
        same["endless"] = rules.never_ends
        same["jam_doubt"] = doubts.jam_doubt_of(graph, rules)
        self.arrays = {
            **ends,
            **sortedness._asdict(),
            **{name: np.full(len(runs), value) for name, value in same.items()},
            "convergence_time": time,
            "converged": ~np.isnan(time),
            "steps": np.array([run.steps for run in runs]),
        }

    def draw(self, random, *shape):
        """Samples of runs, with the replicas along the last axis."""
        chosen = random.integers(len(self._runs), size=shape)
        return {name: values[chosen] for name, values in self.arrays.items()}

    def series(self, times):
        """The last so many recorded values of runs that never end, by observable, run and time."""
        return np.array([run.series[-times:] for run in self._runs]).transpose(2, 0, 1)

    def true_regime(self):
        return float(regimes.assess(self.arrays, self.graph.size).regime)

    def true_time(self):
        """The mean time and its standard error. Runs that were cut off go on for much longer.

        If one of them still does not end, or they are too many to follow, it is infinite.
        """
        times = self.arrays["convergence_time"].copy()
        cut = np.flatnonzero(np.isnan(times)).tolist()
        for k in cut if len(cut) <= len(times) / 4 else ():
            times[k] = self._simulator.run(k, _JAM_STEPS, self._runs[k]).convergence_time
            if math.isnan(times[k]):
                break
        if np.isnan(times).any():
            return math.inf, 0.0
        return times.mean(), times.std(ddof=1) / math.sqrt(len(times))


def summarized(samples):
    """The columns that `sweep.summary` gives."""
    recipe = COLUMNS[RUNS](tuple(ALWAYS_RECORDED))
    return recipe.finish(dict(zip(recipe.numbers, recipe.compute(samples), strict=True)))
