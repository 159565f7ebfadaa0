"""Each start against its exact distribution, in both simulators."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from model.graph import Graph
from model.population import share_that_begins_full
from model.rules import Kind, Rules, capacities
from tests.model.general.cases import general
from tests.model.general.test_kinds import assert_drawn_from
from tests.model.general.twin import Twin
from tests.model.paths import simulator, state_of

UNEQUAL = Graph((4,), weights=(0.5, 0, 2, 1))
KINDS = (Kind("x", "b", 0.25), Kind("y", "a", 0.25), Kind("z", "c", 0.25), Kind("w", "b"))


@pytest.mark.parametrize("start", ["places", "sorted"])
@pytest.mark.parametrize("kinds", [{}, {"kinds": KINDS, "groups": ("b", "a", "c")}], ids=len)
def test_a_start_has_its_exact_distribution(start, kinds):
    rules = Rules(0.4, 0.4, 2, start=start, **kinds)
    sim = general(UNEQUAL, rules)
    starts = [state_of(sim.run(replica, 0)) for replica in range(8000)]
    assert_drawn_from(Counter(starts), Twin(UNEQUAL, rules).start_distribution())
    if not kinds:
        tuned = simulator(UNEQUAL, rules)
        assert [state_of(tuned.run(replica, 0)) for replica in range(100)] == starts[:100]


@pytest.mark.parametrize("make", [simulator, general])
def test_a_given_state_is_the_state_at_time_0(make):
    state = ((1, 0), (0, 0), (0, 2), (1, 0))
    sim = make(replace(UNEQUAL, start=state), Rules(0.1, 0.4, 2, start="given", noise=0.5))
    assert len({state_of(sim.run(replica, 3)) for replica in range(9)}) > 1
    assert {state_of(sim.run(replica, 0)) for replica in range(9)} == {state}


@pytest.mark.parametrize("start", ["nodes", "places", "sorted"])
def test_another_start_keeps_the_places_and_the_agents_of_the_residents(start):
    city = Graph((3,), residents=((80, 0), (0, 10), (5, 5)))
    census, other = (simulator(city, Rules(0.4, 0.5, 20, start=s)) for s in ("default", start))
    assert other.city.capacity.tolist() == census.city.capacity.tolist()
    assert other.run(0, 0).counts.sum(1).tolist() == census.run(0, 0).counts.sum(1).tolist()
    assert state_of(other.run(0, 0)) != state_of(census.run(0, 0))


def test_the_share_of_full_nodes_is_foreseen():
    city = Graph((400,), weights=tuple(np.random.default_rng(0).lognormal(0, 0.6, 400).round(2)))
    capacity = capacities(city, 500)
    found = simulator(city, Rules(0.4, 0.3, 500)).run(0, 0).counts.sum(axis=0) == capacity
    assert share_that_begins_full(capacity, 0.3) == pytest.approx(found.mean(), abs=0.02)
    assert found.mean() > 0.3
