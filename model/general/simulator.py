"""The general simulator: it lays out the arrays of one parameter point."""

from __future__ import annotations

import functools
import math
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from model.general.layout import GeneralLayout
from model.general.utilities import new_utilities
from model.graph import Graph
from model.kernel.general.city import KIND, GeneralCity
from model.kernel.general.preferences import NO_FAULT
from model.kernel.general.run import advance_generally
from model.kernel.housing import new_housing
from model.kernel.intrinsics import FILL_WIDTH
from model.kernel.parts import STARTS, addresses, start_of
from model.kernel.streams import new_stream
from model.point import PointSimulator
from model.rules import Move, Rules, tolerance


class UtilityError(ArithmeticError):
    """A run needs a utility that has no finite value."""


class GeneralSimulator(PointSimulator):
    """It runs any rules, and raises `UtilityError` from a run that fails."""

    def __init__(
        self, layout: GeneralLayout, rules: Rules, seed: int, times: NDArray[np.int64]
    ) -> None:
        city = _new_city(layout, rules)
        housing = city.housing
        # A move changes two views, and looking for a destination may go through a reach.
        nearby = (len(city.views.members) + len(city.reaches.members)) // housing.nodes
        super().__init__(rules, seed, times, step_cost=(housing.agents + housing.nodes) * nearby)
        self._observer, self._has_new_counts = layout.observer, False
        arguments = city, self._observer, self._stream, 0, 0, 0, self._times, self._series, 0, False
        entry = advance_generally, arguments
        (place,) = addresses([start_of(housing)], housing, self._stream, entry)
        self.city = city._replace(place=place)

    def _advance(self, replica: int, step: int, until: int, row: int) -> tuple[int, int, float]:
        reached = advance_generally(
            self.city, self._observer, self._stream, replica,
            step, until, self._times, self._series, row, self._has_new_counts,
        )  # fmt: skip
        self._has_new_counts = False
        if self.city.fault[0] != NO_FAULT:
            kind, own, others, places = self.city.fault.tolist()
            group = self.rules.groups[self.city.kinds["group"][kind]]
            raise UtilityError(
                f"the utility {self.rules.utility} has no finite value at own = {own}, "
                f"others = {others}, places = {places}, "
                f"which an agent of group {group!r} needs at step {reached[0]}; "
                "give the formula a value there, as in x if c else y"
            )
        return reached

    def _restore(self, counts: NDArray[np.int32]) -> None:
        self.city.counts[:], self._has_new_counts = counts, True

    def _counts(self) -> NDArray[np.int32]:
        return self.city.counts.copy()


@functools.cache
def warm_up() -> None:
    """Load every kernel of the general simulator, or compile it."""
    layout, rules = GeneralLayout(Graph((3,))), Rules(0.5, 0.5, 4)
    housing = GeneralSimulator(layout, rules, 0, np.zeros(1, np.int64)).city.housing
    addresses(list(STARTS), housing, new_stream([0]))


def _new_city(layout: GeneralLayout, rules: Rules) -> GeneralCity:
    housing = new_housing(layout.graph, rules)
    views = layout.vicinities(0 if rules.fitness == "node" else rules.radius)
    places = int(np.diff(views.starts).max()) * housing.max_capacity  # no view has more
    crowd = min(housing.agents, places)
    kinds = _kinds(rules, crowd)
    formulas = () if rules.utility is None else (rules.utility,)
    return GeneralCity(
        kinds=kinds,
        has_formulas=bool(formulas),
        utilities=new_utilities(formulas, rules, crowd, places),
        count_self=bool(rules.count_self),
        everybody_looks=rules.move == "logit" or rules.epsilon is None,
        move=get_args(Move).index(rules.move),
        temperature=math.nan if rules.temperature is None else float(rules.temperature),
        noise=float(rules.noise),
        by_node=rules.selection == "node",
        has_reach=rules.reach is not None,
        views=views,
        reaches=views if rules.reach is None else layout.vicinities(rules.reach),
        counts=np.zeros((len(kinds), housing.nodes), np.int32),
        housing=housing,
        seen=np.zeros((housing.nodes, len(rules.groups)), np.int32),
        places=np.zeros(housing.nodes, np.uint32),
        roster=np.zeros(housing.agents + FILL_WIDTH, np.uint32),
        fault=np.zeros(4, np.int64),
        place=0,
    )


def _kinds(rules: Rules, crowd: int) -> NDArray[np.void]:
    """Describe kinds A and B, each a group of its own, for views of up to ``crowd`` agents."""
    epsilons = rules.epsilon, rules.epsilon if rules.epsilon_b is None else rules.epsilon_b
    return np.array(
        [
            (group, 0, -math.inf, 1, 1)  # nobody is unhappy
            if epsilon is None
            else (group, 0, 1 - epsilon, *tolerance(epsilon, crowd).as_integer_ratio())
            for group, epsilon in enumerate(epsilons)
        ],
        KIND,
    )
