"""Small cities and rules, drawn at random from the allowed range."""

import networkx as nx
import numpy as np

from model.graph import Graph, network
from model.population import initial_population
from model.rules import Rules


def _uniform(random, low, high):
    return round(float(random.uniform(low, high)), 2)


def any_graph(random, longest_side=8):
    """A torus, an open grid, a Moore lattice, a ring, or a random or scale-free graph."""
    sides = tuple(random.integers(3, longest_side + 1, 2).tolist())
    nodes, seed = sides[0] * sides[1], int(random.integers(10**6))
    match random.integers(7):
        case 0 | 1:
            return Graph(sides)
        case 2 | 3 as kind:
            return Graph(sides, lattice=("grid", "moore")[kind - 2])
        case 4:
            return Graph((nodes,))
        case 5:
            made = nx.gnm_random_graph(nodes, 2 * nodes, seed=seed)
        case _:
            made = nx.barabasi_albert_graph(nodes, 2, seed=seed)
    return network(made.nodes, made.edges)


def any_rules(random, largest_capacity=100):
    """Each variant of the rules comes in one case of four. Most values of epsilon sort a city."""
    variants = {
        "fitness": "node",
        "destination": "vacancy",
        "selection": "node",
        "share_b": _uniform(random, 0.1, 0.5),
        "epsilon_b": _uniform(random, 0.2, 0.9),
        "move": str(random.choice(["better", "happy"])),
    }
    chosen = {name: value for name, value in variants.items() if random.random() < 0.25}
    epsilon = _uniform(random, *((0, 1) if random.random() < 0.4 else (0.3, 0.65)))
    capacity = round(np.exp(random.uniform(np.log(2), np.log(largest_capacity))))
    return Rules(epsilon, _uniform(random, 0.05, 0.95), capacity, **chosen)


def _inhabited(draw):
    """Draw again until a city has agents of both kinds."""

    def case(random):
        while True:
            graph, rules = draw(random)
            if min(initial_population(graph, rules).agents) > 0:
                return graph, rules

    return case


@_inhabited
def anywhere(random):
    if random.random() < 0.1:
        return any_graph(random, 3), any_rules(random, 1000)
    return any_graph(random), any_rules(random)


@_inhabited
def small(random):
    return any_graph(random, 5), any_rules(random, 40)


@_inhabited
def crowded(random):
    """Where jams occur."""
    epsilon, rho = _uniform(random, 0.25, 0.6), _uniform(random, 0.3, 0.6)
    return any_graph(random), Rules(epsilon, rho, int(random.integers(5, 31)))


@_inhabited
def solvable(random):
    """Few enough states for an exact chain."""
    nodes, capacity = [(2, 12), (3, 5), (4, 3)][random.integers(3)]
    epsilon, rho = _uniform(random, 0.1, 0.6), _uniform(random, 0.3, 0.7)
    return Graph((nodes,)), Rules(epsilon, rho, capacity, fitness="node")
