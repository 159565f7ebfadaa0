"""The size of views and reaches, against shortest paths."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest

from model.graph import Graph, network
from model.rules import MAX_NODES
from model.vicinity import excess, pairs_within


def counted_pairs(graph, distance):
    links = nx.empty_graph(graph.size)
    links.add_edges_from(graph.edges().tolist())
    return sum(len(near) for _, near in nx.all_pairs_shortest_path_length(links, distance))


def as_network(nodes, links):
    return Graph(names=tuple(range(nodes)), links=np.asarray(links, np.uint32))


def star(leaves, nodes):
    return as_network(nodes, np.column_stack([np.zeros(leaves), np.arange(1, leaves + 1)]))


@pytest.mark.parametrize("lattice", ["torus", "grid", "moore"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (2, 2), (2, 7), (5, 8)], ids=str)
def test_a_lattice_is_counted_exactly(lattice, shape):
    graph = Graph(shape, lattice=lattice)
    for distance in 1, 2, 3, 4, 1_000_000:
        assert pairs_within(graph, distance) == counted_pairs(graph, distance)


def test_the_estimate_is_exact_where_all_nodes_are_alike():
    torus = Graph((50, 40))
    for distance in 2, 7, 1_000_000:
        estimate = pairs_within(as_network(torus.size, torus.edges()), distance)
        assert estimate == pairs_within(torus, distance)


def test_what_people_write_passes():
    assert excess(Graph((200, 200), lattice="moore"), 10) == ""
    assert excess(Graph((100, 100)), 1_000_000) == ""
    assert excess(Graph((5000, 5000), lattice="moore"), 1) == ""
    assert excess(network(range(20_000), []), 1_000_000) == ""


def test_a_refusal_names_the_size_and_the_limit():
    assert excess(Graph((10_001,)), 5000) == (
        "the nodes within 5,000 edges of each node of ring:10001 add up to 100,020,001, "
        "and the limit is 100,000,000"
    )


def test_one_hub_among_many_lone_nodes_is_noticed():
    assert excess(star(9_000, 300_000), 2) == ""
    assert "an estimated" in excess(star(11_000, 300_000), 2)


@pytest.mark.parametrize(
    "graph", [Graph((MAX_NODES,)), Graph((5000, 5000)), star(10**5, 10**5 + 1)]
)
def test_a_refusal_takes_little_memory(graph):
    tracemalloc.start()
    try:
        assert excess(graph, 1_000_000)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
