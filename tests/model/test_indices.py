"""Indices against their definitions, agent by agent."""

import itertools

import numpy as np
import pytest

from model.indices import similar

EDGES = np.array([[0, 1], [1, 2], [0, 2], [2, 3]])  # the last node, 4, has no neighbour


def test_similar_is_the_share_of_like_pairs_in_the_same_or_linked_nodes():
    states = np.random.default_rng(0).integers(0, 4, (20, 2, 5))
    expected = []
    for counts in states:
        agents = [place for place, count in np.ndenumerate(counts) for _ in range(count)]
        pairs = [
            kind == other_kind
            for (kind, node), (other_kind, other) in itertools.combinations(agents, 2)
            if node == other or sorted([node, other]) in EDGES.tolist()
        ]
        expected.append(np.mean(pairs))
    assert similar(states[:, 0], states[:, 1], EDGES) == pytest.approx(expected)


def test_similar_is_undefined_where_nobody_has_a_neighbour():
    assert np.isnan(similar(np.array([1, 0, 0, 0, 1]), np.array([0, 0, 0, 1, 0]), EDGES))
