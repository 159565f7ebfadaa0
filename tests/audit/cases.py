"""Cities and rules, drawn at random from the allowed range."""

from dataclasses import replace

import networkx as nx
import numpy as np

from model.graph import Graph, network
from model.population import initial_population
from model.rules import Kind, Rules
from tests.model.general.test_known_values import grauwins

_UTILITIES = (
    "like",
    "min(2*like, 1.6 - 1.2*like)",
    "4*like*(1 - like)",
    "(own - others)/places + 0.5",
)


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


@_inhabited
def of_usual_size(random):
    """From half the paper's lattice to twice it, and about as empty."""
    sides = tuple(random.integers(14, 29, 2).tolist())
    graph = Graph(sides, lattice=str(random.choice(["torus", "grid"])))
    epsilon, rho = _uniform(random, 0.35, 0.75), _uniform(random, 0.8, 0.95)
    return graph, Rules(epsilon, rho, int(random.integers(30, 101)))


def _any_kinds(random):
    groups = tuple("abcd"[: random.integers(2, 5)])
    kinds = [Kind(group, group) for group in groups]
    kinds += [Kind("strict", "a", 0.1, _uniform(random, 0.2, 0.6))] * int(random.integers(2))
    return {"groups": groups, "kinds": tuple(kinds)}


@_inhabited
def written(random):
    """A formula, kinds or both, and at times another view or reach."""
    own = [{"utility": str(random.choice(_UTILITIES))}, _any_kinds(random)]
    chosen = [own[0], own[1], own[0] | own[1]][random.integers(3)]
    variants = {"count_self": False, "radius": 2, "reach": 2, "move": "better"}
    chosen |= {name: value for name, value in variants.items() if random.random() < 0.2}
    epsilon, rho = _uniform(random, 0.35, 0.8), _uniform(random, 0.4, 0.9)
    return any_graph(random), Rules(epsilon, rho, int(random.integers(4, 41)), **chosen)


def endless(random):
    """The paper's rule or a written one, with noise or with logit moves."""
    graph, rules = (small if random.random() < 0.4 else written)(random)
    if random.random() < 0.5:
        return graph, replace(rules, noise=_uniform(random, 0.01, 0.3))
    return graph, replace(rules, move="logit", temperature=_uniform(random, 0.03, 0.5))


def metastable(random):
    """Where only some runs sort themselves in time."""
    sides, epsilon = tuple(random.integers(5, 9, 2).tolist()), _uniform(random, 0.28, 0.34)
    return Graph(sides), Rules(epsilon, 0.9, 100, noise=0.001)


def grauwin(random):
    """Where the stationary state is known exactly."""
    rules = grauwins(5 * int(random.integers(1, 7)), _uniform(random, 0.1, 1))
    return Graph(tuple(random.integers(5, 11, 2).tolist())), rules
