"""The general simulator: it lays out the arrays of one parameter point."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from model.formula import parse
from model.general.layout import GeneralLayout
from model.general.records import formulas_of, group_records, kind_records, with_tolerances
from model.general.utilities import new_utilities, with_settings
from model.graph import Graph
from model.kernel.general import start
from model.kernel.general.city import GeneralCity
from model.kernel.general.preferences import NO_FAULT
from model.kernel.general.run import advance_generally
from model.kernel.general.vicinities import Vicinities
from model.kernel.housing import Housing, new_housing
from model.kernel.intrinsics import FILL_WIDTH
from model.kernel.parts import addresses
from model.kernel.start import place_in_free_places, place_uniformly
from model.kernel.streams import new_stream
from model.kinds import kinds_of
from model.point import PointSimulator
from model.population import Population, initial_population
from model.rules import Move, Rules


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
        self._remembered_at: dict[str, float] = {}
        arguments = (
            city,
            self._observer,
            self._stream,
            0,
            0,
            0,
            self._times,
            self._series,
            0,
            False,
            True,
        )
        entry = advance_generally, arguments
        part = place_in_free_places if rules.start in ("places", "sorted") else place_uniformly
        (place,) = addresses([part], housing, self._stream, entry)
        self.city = city._replace(place=place)

    def unhappy(self, counts: NDArray[Any], step: int) -> NDArray[np.int64]:
        """Count the unhappy of each kind in a state, from its agents by kind and node."""
        self._restore(counts)
        self._advance(0, step, step, 0)
        return np.array(self.city.kinds["unhappy"])

    def tuning(self, rules: Rules) -> Callable[[], None]:
        city, used = self.city, {name for text in formulas_of(rules) for name in parse(text).names}
        kinds = with_tolerances(city.kinds, rules, _crowd(city.housing, city.views)[0])
        utilities = with_settings(city.utilities, rules)
        city = city._replace(kinds=kinds, utilities=utilities, **_chances(rules))
        return functools.partial(
            self._switch, city, {n: v for n, v in rules.names.items() if n in used}
        )

    def _switch(self, city: GeneralCity, settings: dict[str, float]) -> None:
        """``settings`` are the values on which the remembered utilities depend."""
        if settings != self._remembered_at:
            city.utilities.memo["key"] = 0
        self.city, self._remembered_at = city, settings

    def _advance(
        self, replica: int, step: int, until: int, row: int, observes_last: bool = True
    ) -> tuple[int, int, float]:
        reached = advance_generally(
            self.city, self._observer, self._stream, replica,
            step, until, self._times, self._series, row, self._has_new_counts, observes_last,
        )  # fmt: skip
        self._has_new_counts = False
        if self.city.fault[0] != NO_FAULT:
            row, own, others, places = self.city.fault.tolist()
            kind = kinds_of(self.rules)[row]
            raise UtilityError(
                f"the utility {kind.utility or self.rules.utility} has no finite value at "
                f"own = {own}, others = {others}, places = {places}, "
                f"which an agent of kind {kind.name!r} needs at step {reached[0]}; "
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
    addresses([place_in_free_places], housing, new_stream([0]))


def _new_city(layout: GeneralLayout, rules: Rules) -> GeneralCity:
    population = initial_population(layout.graph, rules)
    housing = new_housing(population, rules)
    views = layout.vicinities(0 if rules.fitness == "node" else rules.radius)
    crowd, places = _crowd(housing, views)
    kinds, formulas = kind_records(rules, population, crowd), formulas_of(rules)
    given = np.empty((0, 0)) if population.start is None else population.start
    return GeneralCity(
        kinds=kinds,
        groups=group_records(rules, population),
        has_formulas=bool(formulas),
        utilities=new_utilities(formulas, rules, crowd, places),
        count_self=bool(rules.count_self),
        move=get_args(Move).index(rules.move),
        **_chances(rules),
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
        start=_way_to_start(rules, population),
        given=np.ascontiguousarray(given, np.int32),
        place=0,
    )


def _crowd(housing: Housing, views: Vicinities) -> tuple[int, int]:
    """Return numbers of agents and of places that no view exceeds."""
    places = int(np.diff(views.starts).max()) * housing.max_capacity
    return min(housing.agents, places), places


def _chances(rules: Rules) -> dict[str, Any]:
    temperature = math.nan if rules.temperature is None else rules.temperature
    return {"temperature": float(temperature), "noise": float(rules.noise)}


def _way_to_start(rules: Rules, population: Population) -> int:
    if population.start is not None:
        return start.AS_GIVEN if rules.start == "given" else start.AS_RESIDENTS
    if rules.delta is not None:
        return start.BY_SHARES
    return start.SORTED if rules.start == "sorted" else start.AT_RANDOM
