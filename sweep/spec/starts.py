"""The setting ``start``: its words, and a given state. This reads no file.

A given state is part of the city, as residents are, and the word "given" then chooses it. The word
"default" stands for what earlier releases did: "residents" in a real city, and "nodes" elsewhere.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from model.graph import Graph
from model.population import initial_population
from model.rules import MAX_AGENTS, MAX_KINDS, Rules, capacities
from sweep.errors import InputError
from sweep.spec import values

Word = Literal["nodes", "places", "sorted", "residents"]
State = dict[str, tuple[int, ...]]
"""The agents of each kind, by the name of a node."""


def canonical(word: str, has_residents: bool) -> str:
    if word == "residents" and not has_residents:
        raise InputError("start = residents needs a city with residents; give those")
    return "default" if word == label("default", has_residents) else word


def label(word: str, has_residents: bool) -> str:
    """Return what users see for a canonical word."""
    return word if word != "default" else "residents" if has_residents else "nodes"


def parse_state(given: Any) -> State:
    if not hasattr(given, "items"):
        raise ValueError("its start must map each node's name to a count of each kind")
    state = {str(node): _counts(node, counts) for node, counts in given.items()}
    if len(set(map(len, state.values()))) != 1:
        raise ValueError("must give every node a count of each kind")
    return state


def _counts(node: Any, counts: Any) -> tuple[int, ...]:
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(counts, str) and 2 <= len(counts) <= MAX_KINDS:
            return tuple(values.integer(count, 0, MAX_AGENTS) for count in counts)
    raise ValueError(f"node {node} has {counts!r:.80}, not a whole number of agents of each kind")


def misfit(graph: Graph, rules: Rules) -> str:
    """Say why the given state of a city does not fit a point, and what it would fit. Or ""."""
    if not (problem := _problem(graph, rules)):
        return ""
    fitting = next((r for r in _candidates(graph, rules) if not _problem(graph, r)), None)
    if fitting is None:
        return problem
    names = ["rho", "L"] + ["share_b"] * (fitting.share_b != rules.share_b)
    settings = ", ".join(f"{name} = {getattr(fitting, name):.12g}" for name in names)
    if fitting.kinds != rules.kinds:
        settings += f", and shares of {', '.join(str(k.share) for k in fitting.kinds or ())}"
    return f"{problem}; it fits {settings}"


def _problem(graph: Graph, rules: Rules) -> str:
    counts, (capacity, agents, _) = np.array(graph.start), initial_population(graph, rules)
    at = f"rho = {rules.rho:g} and L = {rules.L}"
    if counts.shape[1] != len(agents):
        return f"it has {counts.shape[1]} kinds, and the sweep has {len(agents)}"
    if (given := tuple(counts.sum(axis=0).tolist())) != agents:
        found, wanted = (" + ".join(map("{:,}".format, each)) for each in (given, agents))
        return f"it has {found} agents, and {at} give {wanted}"
    if len(overfull := np.flatnonzero(counts.sum(axis=1) > capacity)):
        node = int(overfull[0])
        return (
            f"it has {counts[node].sum():,} agents in node {graph.nodes[node]}, which at "
            f"L = {rules.L} holds {capacity[node]:,}"
        )
    return ""


def _candidates(graph: Graph, rules: Rules) -> Iterator[Rules]:
    """Yield settings that may give just the agents of the state, the roundest first."""
    counts = np.array(graph.start)
    sizes, heights = counts.sum(axis=0).tolist(), counts.sum(axis=1)
    weights = np.array(graph.weights or np.ones(graph.size))
    is_hopeless = 0 in sizes or (heights[weights == 0] > 0).any()
    if graph.residents or is_hopeless or len(sizes) != len(rules.kinds or "ab"):
        return
    L = rules.L
    if (heights > capacities(graph, L)).any() or sum(sizes) >= capacities(graph, L).sum():
        L = math.ceil((heights / np.where(weights, weights, 1)).max())
        L += sum(sizes) + len(sizes) > int(capacities(graph, L).sum())
    places = int(capacities(graph, L).sum())
    # With half an agent to spare for each kind, rounding down gives the right numbers.
    spare = [Fraction(2 * size + 1, 2) for size in sizes]
    for digits in range(1, 13):
        for occupied in sum(sizes), sum(spare):
            rho = float(round(1 - Fraction(occupied) / places, digits))
            shares = [float(round(size / sum(spare), digits)) for size in spare]
            if 0 < rho < 1:
                yield (point := dataclasses.replace(rules, rho=rho, L=L))
                yield _with_shares(point, shares)


def _with_shares(rules: Rules, shares: list[float]) -> Rules:
    if not rules.kinds:
        return dataclasses.replace(rules, share_b=shares[1])
    if math.fsum(shares) > 1:
        return rules
    pairs = zip(rules.kinds, shares, strict=True)
    return dataclasses.replace(rules, kinds=tuple(kind._replace(share=s) for kind, s in pairs))
