"""The utility of one rule as curves, against whatever in an agent's view it depends on.

A formula can say the same in many ways: own/(own + others) is like, and (own + others)/places is a
density. So what it depends on is found from its values, on a sample of the views that can occur.
If no single measure of the view decides the utility, it is cut in two directions instead.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model import formula
from model.graph import Graph, adjacency
from model.population import initial_population
from model.rules import Rules
from sweep.analysis.statistics import Floats

MEASURES = ("like", "density", "own", "others")
"""What a utility may be drawn against. The density is (own + others)/places."""
_COUNTED = {"own", "others", "places"}
_COARSE, _FINE = 20, 200  # steps across all views, and along one line of them

Views = NDArray[np.int64]
"""A row for each view, with own and others."""


class Curve(NamedTuple):
    x: Floats  # in order
    utility: Floats  # NaN where it has no finite value
    held: str = ""  # what is held fixed along it, in words


def formula_of(rules: Rules) -> formula.Term:
    return formula.parse(rules.utility or "like")


def needs_counts(rules: Rules) -> bool:
    """Return whether the formula names more of the view than like, so that its size may matter."""
    term = formula_of(rules)
    return bool(term.groups or _COUNTED.intersection(term.names))


def typical_places(graph: Graph, rules: Rules) -> int:
    """Return the places in the view of the median node, by neighbours and then by capacity."""
    capacity = initial_population(graph, rules).capacity
    starts, neighbors = adjacency(graph.of_replica(0, 0))
    inhabitable = np.flatnonzero(capacity)
    order = np.lexsort((capacity[inhabitable], np.diff(starts)[inhabitable]))
    seen = edge = {int(inhabitable[order[len(order) // 2]])}
    for _ in range(0 if rules.fitness == "node" else rules.radius):
        edge = {n for k in edge for n in neighbors[starts[k] : starts[k + 1]].tolist()} - seen
        if not edge:
            break
        seen |= edge
    return int(capacity[list(seen)].sum())


class Preference:
    """What an agent of one group wants under some rules, in a view of so many places.

    The other groups have equal parts of those that it sees.
    """

    def __init__(self, rules: Rules, places: int, group: str) -> None:
        self._rules, self._places, self._group = rules, places, group
        self._least_own = int(rules.count_self)
        self._most_seen = places - 1 + self._least_own
        self._views = self._sample()
        self._values = self._utility(self._views)

    def is_decided_by(self, measure: str) -> bool:
        """Return whether all views that agree in a measure have the same utility."""
        _, first, place = np.unique(
            self._measured(self._views, measure), return_index=True, return_inverse=True
        )
        alike = self._values[first][place]
        return np.allclose(self._values, alike, rtol=1e-9, atol=formula.TOLERANCE, equal_nan=True)

    def against(self, measure: str) -> Curve:
        """Return the whole preference, which the measure must decide."""
        x, first = np.unique(self._measured(self._views, measure), return_index=True)
        return Curve(x, self._values[first])

    def cut(self, measure: str) -> Curve:
        """Vary like at the city's mean density, or the density at a like of one half."""
        if measure == "like":
            seen = min(max(2, round((1 - self._rules.rho) * self._places)), self._most_seen)
            views, held = self._possible(_splits(seen)), f"own + others = {seen:,}"
        else:
            half = _steps(self._most_seen // 2, _FINE)[1:]
            views, held = np.column_stack([half, half]), "own = others"
        return Curve(self._measured(views, measure), self._utility(views), held)

    def _sample(self) -> Views:
        """Views that often agree in each measure, with finer lines along which each varies."""
        most = self._most_seen
        counts = np.union1d(np.arange(4), np.arange(0, most + 1, 1 + most // _COARSE))
        across = np.stack(np.meshgrid(counts, counts), -1).reshape(-1, 2)
        fine = _steps(most, _FINE)
        least = np.full_like(fine, self._least_own)
        lines = _splits(most), np.c_[fine, 0 * fine], np.c_[least, fine - least]
        return self._possible(np.concatenate([across, *lines]))

    def _possible(self, views: Views) -> Views:
        own, others = views.T
        return views[(own >= self._least_own) & (others >= 0) & (own + others <= self._most_seen)]

    def _measured(self, views: Views, measure: str) -> Floats:
        own, others = views.T.astype(float)
        like = np.where(own + others > 0, own / np.maximum(own + others, 1), 1)
        measures = like, (own + others) / self._places, own, others
        return np.asarray(measures[MEASURES.index(measure)])

    def _utility(self, views: Views) -> Floats:
        rules, term = self._rules, formula_of(self._rules)
        fixed = rules.names | {"places": self._places}
        values = np.empty(len(views))
        likes = self._measured(views, "like").tolist()
        for k, ((own, others), like) in enumerate(zip(views.tolist(), likes, strict=True)):
            counts = dict.fromkeys(rules.groups, others / (len(rules.groups) - 1))
            counts[self._group] = own
            names = fixed | {"own": own, "others": others, "like": like}
            values[k] = formula.evaluate(term, names, counts)
        return np.where(np.isfinite(values), values, np.nan)


def _steps(last: int, most: int) -> NDArray[np.int64]:
    """Return whole numbers from 0 to ``last``, in at most so many even steps."""
    return np.unique(np.linspace(0, last, most + 1).round().astype(np.int64))


def _splits(seen: int) -> Views:
    own = _steps(seen, _FINE)
    return np.column_stack([own, seen - own])
