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

import numpy as np

from model.escape.results import VALUES
from sweep.analysis import regimes
from sweep.engine.adaptive.point import Ends, PointSampler
from sweep.engine.adaptive.precision import Judgement, judge, judge_escape
from sweep.remedies import (
    Extend,
    Text,
    UseEscape,
)
from sweep.spec.goal import midpoint
from sweep.spec.settings import Spec

Reader = Callable[[slice, Sequence[str]], Ends | None]
"""Some variables at the end of the runs in consecutive cells; None unless all have finished."""

_NAMED = 10


class AdaptiveSampler:
    """Points are numbered as in ``spec``, whose grid has all that ``request`` may come to need."""

    def __init__(self, request: Spec, spec: Spec, read: Reader) -> None:
        self._request, self._spec, self._read = request, spec, read
        needs = [*(request.precision or ()), *(regimes.NEEDS if request.resolution else ())]
        self._needs = sorted({"converged", *(("steps", *VALUES) if request.escape else needs)})
        self._points: dict[int, PointSampler] = {}
        self._gaps: dict[int, set[tuple[int, int]]] = defaultdict(set)  # by either end
        self._stride = len(spec.rho) * len(spec.L)  # from one epsilon to the next
        self._position = {value: index for index, value in enumerate(spec.epsilon)}
        first = spec.grid.points_of(request.grid)
        for number in first.tolist():
            self._open(number)
        lines = first.reshape(-1, len(request.epsilon), len(request.rho) * len(request.L))
        for line in lines.swapaxes(1, 2).reshape(-1, len(request.epsilon)).tolist():
            for gap in itertools.pairwise(line) if request.resolution else ():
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
        judges = {
            name: functools.partial(self._judge, settings, name, width)
            for name, width in (self._request.precision or {}).items()
        }
        verdict = functools.partial(_verdict, settings) if self._request.resolution else None
        request = self._request
        self._points[number] = PointSampler(
            request.replicas, request.most_replicas, judges, verdict
        )

    def _judge(
        self, settings: dict[str, Any], name: str, width: float | str, ends: Ends
    ) -> Judgement:
        if self._request.escape:
            return judge_escape(ends, width)
        if name != "convergence_time":
            return judge(ends[name], width, self._quantum(settings, name))
        if settings["noise"]:
            return Judgement(shortfall="does not exist, since with noise no run converges")
        if cut := np.count_nonzero(~ends["converged"]):
            return Judgement(
                shortfall=f"is unknown, since {cut:,} were cut off at max_steps = "
                f"{self._spec.max_steps}; " + Extend("max_steps") + ", or " + UseEscape()
            )
        return judge(ends[name], width, quantum=0)

    def _quantum(self, settings: dict[str, Any], name: str) -> float:
        """About how far an observable moves if one node differs, or a few agents do."""
        nodes = self._spec.graphs[settings["topology"]].size
        agents = (1 - settings["rho"]) * settings["L"] * nodes
        return 1.0 if name == "max_population" else float(min(1, max(1 / nodes, 3 / agents)))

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
        assert self._request.resolution
        epsilon = self._spec.epsilon
        below, above = (end // self._stride % len(epsilon) for end in (low, high))
        value = midpoint(epsilon[below], epsilon[above], self._request.resolution)
        return None if value is None else low + (self._position[value] - below) * self._stride


def _verdict(settings: dict[str, Any], ends: Ends) -> regimes.Verdict:
    return regimes.verdict(ends, ends["converged"] | bool(settings["noise"]))
