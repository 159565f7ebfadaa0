"""Indices against their definitions, agent by agent."""

import itertools

import numpy as np
import pytest

from model import indices

EDGES = np.array([[0, 1], [1, 2], [0, 2], [2, 3]])  # the last node, 4, has no neighbour


def pairs_in(counts):
    """List the groups of each ordered pair of agents in the same or linked nodes."""
    agents = [place for place, count in np.ndenumerate(counts) for _ in range(count)]
    return [
        (group, other_group)
        for (group, node), (other_group, other) in itertools.permutations(agents, 2)
        if node == other or sorted([node, other]) in EDGES.tolist()
    ]


@pytest.mark.parametrize("groups", [2, 5])
def test_similar_is_the_share_of_like_pairs_in_the_same_or_linked_nodes(groups):
    states = np.random.default_rng(0).integers(0, 4, (20, groups, 5))
    expected = [np.mean([x == y for x, y in pairs_in(counts)]) for counts in states]
    assert indices.similar(states.swapaxes(0, 1), EDGES) == pytest.approx(expected)


def test_some_members_of_a_group_have_their_own_similar():
    kinds = np.random.default_rng(1).integers(0, 4, (3, 5))  # of which the first two are one group
    expected = np.mean([other < 2 for kind, other in pairs_in(kinds) if kind == 1])
    found = indices.similar_for(kinds[1], kinds[:2].sum(0), kinds.sum(0), EDGES)
    assert found == pytest.approx(expected)


def test_similar_is_undefined_where_nobody_has_a_neighbour():
    assert np.isnan(indices.similar(np.array([[1, 0, 0, 0, 1], [0, 0, 0, 1, 0]]), EDGES))


def test_three_groups_by_hand():
    counts = np.array([[4, 0, 1, 0], [0, 2, 1, 0], [0, 0, 2, 0]])  # 5, 3 and 2 of 10 agents
    assert indices.magnetization(counts) == pytest.approx((1 + 1 + 0.25) / 3)
    assert indices.dissimilarity(counts) == pytest.approx((4 + 2.8 + 2.4) / (20 * 0.62))
    city = -sum(p * np.log(p) for p in (0.5, 0.3, 0.2))
    assert indices.entropy(counts) == pytest.approx(1 - 0.4 * 1.5 * np.log(2) / city)
    assert indices.leaders(counts).tolist() == [0, 1, 2, -1]
    assert indices.leaders(np.array([[2], [2], [1]])).tolist() == [-1]


def test_chance_is_the_mean_over_all_deals_of_three_groups():
    nodes = [0, 0, 0, 1, 2, 2, 3]
    deals = np.zeros((3, 210, 5), int)
    for k, groups in enumerate(set(itertools.permutations([0, 0, 0, 1, 1, 2, 2]))):
        np.add.at(deals, (list(groups), k, nodes), 1)
    assert indices.chance_dissimilarity(deals) == pytest.approx(indices.dissimilarity(deals).mean())
    assert indices.excess_likeness(deals, EDGES).mean() == pytest.approx(0, abs=1e-12)
