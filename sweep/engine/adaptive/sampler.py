"""All points of a sweep with a goal, and the gaps in epsilon between them.

Each point moves on as soon as its own runs are in, so nothing waits for the slowest. A gap is
halved once both its ends have a regime, if they have shown more than one between them.
"""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from model.graph import Graph
from model.kinds import by_group
from model.rules import Rules
from sweep.analysis import regimes
from sweep.engine.adaptive.judges import JUDGES, Question
from sweep.engine.adaptive.point import Ends, PointSampler
from sweep.remedies import Text
from sweep.spec import room
from sweep.spec.goal import midpoint
from sweep.spec.spec import Spec
from sweep.storage.chunks.table import kinds_first

Reader = Callable[[slice, Sequence[str]], Ends | None]
"""Some variables at the end of the runs in consecutive cells; None unless all have finished."""

_NAMED = 10
_COUNTS_AT_ONCE = 1 << 22


class AdaptiveSampler:
    """Points are numbered as in ``spec``, whose grid has all that ``request`` may come to need."""

    def __init__(self, request: Spec, spec: Spec, read: Reader) -> None:
        assert request.goal
        self._spec, self._read, self._judge = spec, read, JUDGES[spec.sweep_type]
        self._precision, self._resolution = request.goal.precision or {}, request.goal.resolution
        self._first, self._most = request.replicas, room.most_replicas(request)
        for_regimes = regimes.STORED if self._resolution else ()
        self._needs = sorted({*self._judge.needs(self._precision), *for_regimes})
        self._points: dict[int, PointSampler] = {}  # those whose first runs are in
        self._gaps: dict[int, set[tuple[int, int]]] = defaultdict(set)  # by either end
        first = spec.grid.points_of(request.grid)
        self._numbers: set[int] = set(first.tolist())  # of all points so far
        if self._resolution:
            self._stride = len(spec.rho) * len(spec.L)  # from one epsilon to the next
            self._position = {value: index for index, value in enumerate(spec.epsilon)}
            lines = first.reshape(-1, len(request.epsilon), len(request.rho) * len(request.L))
            for line in lines.swapaxes(1, 2).reshape(-1, len(request.epsilon)).tolist():
                for gap in itertools.pairwise(line):
                    self._watch(gap)

    def review(self, numbers: Iterable[int] | None = None) -> dict[int, int]:
        """Look at points that have new runs, or at all. Return the replicas that any now want."""
        wanted, due = {}, set(self._numbers) if numbers is None else self._numbers & set(numbers)
        while due:
            number = due.pop()
            wanted[number] = self._catch_up(number)
            due.update(self._halve_gaps(number))
        return wanted

    def _catch_up(self, number: int) -> int:
        """Let a point learn from its finished runs, and return the replicas that it then wants."""
        start = number * self._spec.replicas
        if (point := self._points.get(number)) is None:
            if not (ends := self._ends(start, start + self._first)):
                return self._first
            self._points[number] = point = self._new_sampler(number)
            point.learn(ends)
        while not point.settled and (ends := self._ends(start + point.known, start + point.wanted)):
            point.learn(ends)
        return point.wanted

    def forecast(self) -> dict[int, int]:
        """The runs that points will probably want beyond those that they have asked for."""
        return {n: p.likely - p.wanted for n, p in self._points.items() if p.likely > p.wanted}

    def shortfalls(self) -> list[Text]:
        """The points that stopped short of the precision, with what each reached."""
        lines: list[Text] = [
            f"{self._spec.point_name(number * self._spec.replicas)}: "
            f"after {point.wanted:,} runs, " + shortfall
            for number, point in sorted(self._points.items())
            for shortfall in point.shortfalls
            if point.settled
        ]
        more = [f"and {len(lines) - _NAMED:,} more"] if len(lines) > _NAMED else []
        return [*lines[:_NAMED], *more]

    def _new_sampler(self, number: int) -> PointSampler:
        point = self._spec.point_at(number * self._spec.replicas)
        questions = (
            Question(*point, self._spec.max_steps, *ask) for ask in self._precision.items()
        )
        judges = {q.quantity: functools.partial(self._judge.answer, q) for q in questions}
        assess = functools.partial(_assess, *point) if self._resolution else None
        return PointSampler(self._first, self._most, judges, assess)

    def _ends(self, start: int, stop: int) -> Ends | None:
        """Read what the goal needs of some runs of one point. Their counts are not kept."""
        ends = self._read(slice(start, stop), self._needs)
        if ends is None or not self._resolution:
            return ends
        graph, names, parts = self._spec.point_at(start)[0], self._spec.counts, []
        step = max(1, _COUNTS_AT_ONCE // graph.size)
        for first in range(start, stop, step):
            states = self._read(slice(first, min(first + step, stop)), (*names, "dissimilarity"))
            assert states is not None
            counts = by_group(kinds_first([states[name] for name in names]), self._spec.membership)
            replicas = first % self._spec.replicas + np.arange(counts.shape[1])
            seed = self._spec.seed_at(first)
            seeds = graph.family.graph_seeds(seed, replicas) if graph.family else -1
            parts.append(regimes.sortedness(counts, states["dissimilarity"], graph, seeds))
        return {**ends, **regimes.Sortedness(*np.concatenate(parts, axis=1))._asdict()}

    def _watch(self, gap: tuple[int, int]) -> None:
        for end in gap:
            self._gaps[end].add(gap)

    def _halve_gaps(self, number: int) -> list[int]:
        """Return the new points."""
        new = []
        for gap in list(self._gaps.get(number, ())):
            below, above = (self._points[e].regimes if e in self._points else set() for e in gap)
            if below and above and len(below | above) > 1:
                for end in gap:
                    self._gaps[end].remove(gap)
                if (middle := self._middle(*gap)) is not None:
                    self._numbers.add(middle)
                    self._watch((gap[0], middle))
                    self._watch((middle, gap[1]))
                    new.append(middle)
        return new

    def _middle(self, low: int, high: int) -> int | None:
        assert self._resolution
        epsilon = self._spec.epsilon
        below, above = (end // self._stride % len(epsilon) for end in (low, high))
        value = midpoint(epsilon[below], epsilon[above], self._resolution)
        return None if value is None else low + (self._position[value] - below) * self._stride


def _assess(graph: Graph, rules: Rules, ends: Ends) -> regimes.Assessment:
    flags = {"completed": np.ones_like(ends["converged"]), "endless": np.array([rules.never_ends])}
    return regimes.as_for_transitions(regimes.assess({**ends, **flags}, graph.size))
