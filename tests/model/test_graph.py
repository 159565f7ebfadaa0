import itertools

import pytest

from model.graph import Graph, network


def is_link(lattice, shape, u, v):
    gaps = [abs(x - y) for x, y in zip(u, v, strict=True)]
    if lattice != "grid":
        gaps = [min(gap, side - gap) for gap, side in zip(gaps, shape, strict=True)]
    return (max(gaps) if lattice == "moore" else sum(gaps)) == 1


@pytest.mark.parametrize("lattice", ["torus", "grid", "moore"])
def test_lattices_link_the_nodes_one_step_apart(lattice):
    for shape in itertools.product([1, 2, 3, 5], repeat=2):
        cells = enumerate(itertools.product(*map(range, shape)))
        pairs = itertools.combinations(cells, 2)
        expected = [[i, j] for (i, u), (j, v) in pairs if is_link(lattice, shape, u, v)]
        assert Graph(shape, lattice=lattice).edges().tolist() == expected


def test_each_lattice_has_its_label_and_digest():
    graphs = [Graph((3, 4), lattice=lattice) for lattice in ("torus", "grid", "moore")]
    assert [graph.label for graph in graphs] == ["torus:3x4", "grid:3x4", "moore:3x4"]
    assert len({graph.digest for graph in graphs}) == 3


def test_digests_are_those_in_stored_files():
    graphs = Graph((20, 20)), Graph((2, 1), weights=(1.0, 0.5)), network([], [(0, 1)])
    digests = [graph.digest[:12] for graph in graphs]
    assert digests == ["f7ebd883d9a9", "3d0d03dbce45", "fcd1be01d513"]
