"""Applying measures to states: what each gets to see, and what it must return."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from model.indices import INDICES, OF_TWO_GROUPS, similar_for
from model.kinds import by_group
from model.rules import Rules
from model.schedule import at_step
from sweep.errors import SweepError

if TYPE_CHECKING:
    from model.general.simulator import GeneralSimulator

Function = Callable[..., Any]
Measured = list[NDArray[np.float64]]
"""What each function has returned for one state: a number, or an array of them."""


class Focus(NamedTuple):
    """The groups that are measured, as if nobody else lived in the city."""

    membership: list[int]  # the group of every kind
    groups: list[int]  # in the order in which they were asked for

    @property
    def kinds(self) -> list[int]:
        """The kinds of those groups. If all are measured as they are, they keep their order."""
        kinds = [kind for kind, group in enumerate(self.membership) if group in self.groups]
        if self.groups == sorted(set(self.membership)):
            return kinds
        return sorted(kinds, key=lambda kind: self.groups.index(self.membership[kind]))


class Meter:
    """Applies functions to the states on one graph. Few of them need its ``rules``."""

    def __init__(
        self, functions: dict[str, Function], focus: Focus, graph: Graph, rules: Callable[[], Rules]
    ) -> None:
        self._functions, self._focus, self._graph, self._rules = (
            functions,
            focus,
            graph,
            cache(rules),
        )
        self._judge: dict[Rules, GeneralSimulator] = {}  # the latest
        self._kinds, self._edges = focus.kinds, _read_only(graph.edges().astype(np.int64))
        self._calls = {name: self._call_of(function) for name, function in functions.items()}

    def __call__(self, counts: NDArray[Any], step: int) -> Measured:
        """Measure the agents by kind and node."""
        counts = counts.astype(np.int64)
        groups = by_group(counts, self._focus.membership)[self._focus.groups]
        state = _State(_read_only(counts[self._kinds]), _read_only(groups), step)
        return [
            np.array(function(self, state))
            if function in BY_KIND.values()
            else self._of(name, state)
            for name, function in self._functions.items()
        ]

    def _call_of(self, function: Function) -> Callable[[_State], Any]:
        extras = {"edges": self._edges} if _takes_edges(function) else {}
        if function in INDICES.values():
            return lambda state: function(state.groups, **extras)
        if _takes_counts(function):
            return lambda state: function(state.kinds, **extras)
        return lambda state: function(*state.groups, **extras)

    def _of(self, name: str, state: _State) -> NDArray[np.float64]:
        try:
            value = self._calls[name](state)
        except Exception as error:
            raise SweepError(f"the measure {name!r} raised {error!r}") from error
        with contextlib.suppress(ValueError):  # as for the counts and the edges of np.histogram
            if np.asarray(value).dtype.kind in "biuf":
                return np.array(value, np.float64)
        raise SweepError(
            f"the measure {name!r} must return a number or one array of them, not {value!r:.60}"
        )

    def similar_by_kind(self, state: _State) -> list[float]:
        groups = (self._focus.groups.index(self._focus.membership[k]) for k in self._kinds)
        everyone = state.groups.sum(0)
        return [
            float(similar_for(kind, state.groups[group], everyone, self._edges))
            for kind, group in zip(state.kinds, groups, strict=True)
        ]

    def unhappy_by_kind(self, state: _State) -> list[float]:
        shares: list[float] = (
            self.count_unhappy(state.kinds, state.step) / state.kinds.sum(1)
        ).tolist()
        return shares

    def count_unhappy(self, counts: NDArray[Any], step: int) -> NDArray[np.int64]:
        """Count the unhappy of each kind, whichever simulator made the run."""
        from model.general import layout, simulator

        if (rules := at_step(self._rules(), step).in_effect()) not in self._judge:
            own = layout.layout_for(self._graph)
            self._judge = {rules: simulator.GeneralSimulator(own, rules, 0, np.zeros(1, np.int64))}
        return self._judge[rules].unhappy(counts, step)


def meters(
    functions: dict[str, Function], focus: Focus, rules: Callable[[], Rules]
) -> Callable[[Graph], Meter]:
    """Return a function that gives the meter for the graph of a run, and keeps the latest."""
    return lru_cache(maxsize=1)(lambda graph: Meter(functions, focus, graph, rules))


class _State(NamedTuple):
    kinds: NDArray[np.int64]  # the agents in focus, by kind and node
    groups: NDArray[np.int64]  # the same by group
    step: int


BY_KIND: dict[str, Function] = {
    measure.__name__: measure for measure in (Meter.unhappy_by_kind, Meter.similar_by_kind)
}
"""The measures that have a value for each kind."""
BUILT_IN = INDICES | BY_KIND


def needs_two_groups(function: Function) -> bool:
    return function in OF_TWO_GROUPS or not (
        function in BUILT_IN.values() or _takes_counts(function)
    )


def _takes_counts(function: Function) -> bool:
    """Return whether a user's function takes ``(counts)``. Any other takes ``(a, b)``."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in without a signature
        return False
    places = [p for p in parameters if p.kind < p.KEYWORD_ONLY and p.name != "edges"]
    if not places or places[0].kind == places[0].VAR_POSITIONAL:
        return False
    has_default = all(place.default is not place.empty for place in places[1:])
    return len(places) == 1 or (places[0].name == "counts" and has_default)


def _takes_edges(function: Function) -> bool:
    try:
        return "edges" in inspect.signature(function).parameters
    except ValueError:
        return False


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
