"""All points of a sweep with a goal, and the gaps in epsilon between them.

Each point moves on as soon as its own runs are in, so nothing waits for the slowest. A gap is
halved once both its ends have a regime, if they have shown more than one between them.
"""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sweep.analysis import regimes
from sweep.engine.adaptive.judges import JUDGES, Question
from sweep.engine.adaptive.point import Ends, PointSampler
from sweep.remedies import (
    Text,
)
from sweep.spec import room
from sweep.spec.goal import midpoint
from sweep.spec.spec import Spec

Reader = Callable[[slice, Sequence[str]], Ends | None]
"""Some variables at the end of the runs in consecutive cells; None unless all have finished."""

_NAMED = 10


class AdaptiveSampler:
    """Points are numbered as in ``spec``, whose grid has all that ``request`` may come to need."""

    def __init__(self, request: Spec, spec: Spec, read: Reader) -> None:
        assert request.goal
        self._spec, self._read, self._judge = spec, read, JUDGES[spec.kind]
        self._precision, self._resolution = request.goal.precision or {}, request.goal.resolution
        self._first, self._most = request.replicas, room.most_replicas(request)
        for_regimes = regimes.NEEDS if self._resolution else ()
        self._needs = sorted({*self._judge.needs(self._precision), *for_regimes})
        self._points: dict[int, PointSampler] = {}
        self._gaps: dict[int, set[tuple[int, int]]] = defaultdict(set)  # by either end
        self._stride = len(spec.rho) * len(spec.L)  # from one epsilon to the next
        self._position = {value: index for index, value in enumerate(spec.epsilon)}
        first = spec.grid.points_of(request.grid)
        for number in first.tolist():
            self._open(number)
        lines = first.reshape(-1, len(request.epsilon), len(request.rho) * len(request.L))
        for line in lines.swapaxes(1, 2).reshape(-1, len(request.epsilon)).tolist():
            for gap in itertools.pairwise(line) if self._resolution else ():
                self._watch(gap)

    def review(self, numbers: Iterable[int] | None = None) -> dict[int, int]:
        """Look at points that have new runs, or at all. Return the replicas that any now want."""
        wanted, due = {}, set(self._points) if numbers is None else self._points.keys() & numbers
        while due:
            point = self._points[number := due.pop()]
            start = number * self._spec.replicas
            while not point.settled and (
                ends := self._read(slice(start + point.known, start + point.wanted), self._needs)
            ):
                point.learn(ends)
            wanted[number] = point.wanted
            due.update(self._halve_gaps(number))
        return wanted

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

    def _open(self, number: int) -> None:
        settings = self._spec.grid.settings_at(number * self._spec.replicas)
        questions = (Question(self._spec, settings, *asked) for asked in self._precision.items())
        judges = {q.quantity: functools.partial(self._judge.answer, q) for q in questions}
        verdict = functools.partial(_verdict, settings) if self._resolution else None
        self._points[number] = PointSampler(self._first, self._most, judges, verdict)

    def _watch(self, gap: tuple[int, int]) -> None:
        for end in gap:
            self._gaps[end].add(gap)

    def _halve_gaps(self, number: int) -> list[int]:
        """Return the new points."""
        new = []
        for gap in list(self._gaps.get(number, ())):
            below, above = (self._points[end].regimes for end in gap)
            if below and above and len(below | above) > 1:
                for end in gap:
                    self._gaps[end].remove(gap)
                if (middle := self._middle(*gap)) is not None:
                    self._open(middle)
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


def _verdict(settings: dict[str, Any], ends: Ends) -> regimes.Verdict:
    return regimes.verdict(ends, ends["converged"] | bool(settings["noise"]))
