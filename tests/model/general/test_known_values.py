"""The general simulator against an exact solution, and against an independent implementation."""

import math

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp

from model import indices
from model.graph import Graph
from model.kinds import by_group, memberships, plain
from model.rules import Kind, Rules
from tests.model.general.cases import PEAKED, general
from tests.model.test_distribution import sem

GRAUWIN = "min(2*(own + others)/places, m + 2*(1 - m)*(1 - (own + others)/places))"


def grauwins(L, temperature):
    """The model of Grauwin, Bertin, Lemoy and Jensen (arXiv:0907.2167), with m = 0.5."""
    return Rules(
        epsilon=None,
        rho=0.6,
        L=L,
        fitness="node",
        destination="vacancy",
        move="logit",
        temperature=temperature,
        utility=GRAUWIN,
        parameters=(("m", 0.5),),
    )


def stationary_populations(nodes, rules):
    """The exact chance that a node has 0, 1, ... L agents.

    With V vacancies in all, detailed balance gives a node with t agents the weight
    C(L, t) times the product over k = 1..t of (V - L + k) exp(u(k) / temperature).
    """
    L, agents, t = rules.L, round((1 - rules.rho) * rules.L * nodes), np.arange(rules.L + 1)
    utility = np.minimum(2 * t / L, 0.5 + (1 - t / L))
    factors = np.log(L * nodes - agents - L + t) + utility / rules.temperature
    weight = np.cumsum(factors) - gammaln(t + 1) - gammaln(L - t + 1)  # as logarithms
    rest = np.where(np.arange(agents + 1) == 0, 0, -np.inf)  # by the agents in all other nodes
    for _ in range(nodes - 1):
        padded = np.concatenate([np.full(L, -np.inf), rest])
        rest = logsumexp(np.lib.stride_tricks.sliding_window_view(padded, L + 1) + weight[::-1], 1)
    joint = weight + rest[agents - t]
    return np.exp(joint - logsumexp(joint))


def crowding(counts):
    totals = counts.sum(axis=0)
    return (totals**2).sum() / totals.sum()


@pytest.mark.parametrize(("temperature", "known"), [(0.3, 10.12964), (0.15, 12.60917)])
def test_grauwins_crowding_is_the_exact_one(temperature, known):
    rules, t = grauwins(20, temperature), np.arange(21)
    chances = stationary_populations(36, rules)
    assert chances @ t**2 / (chances @ t) == pytest.approx(known, abs=5e-6)
    sim = general(Graph((6, 6)), rules)
    values = [crowding(sim.run(replica, 200).counts) for replica in range(400)]
    assert abs(np.mean(values) - known) < 4 * sem(values)


@pytest.mark.parametrize(
    ("side", "L", "runs"), [(10, 30, 100), pytest.param(20, 50, 200, marks=pytest.mark.long)]
)
def test_grauwins_populations_have_their_exact_distribution(side, L, runs):
    rules = grauwins(L, 0.3)
    exact, sim = stationary_populations(side**2, rules), general(Graph((side, side)), rules)
    totals = [sim.run(replica, 200).counts.sum(axis=0) for replica in range(runs)]
    shares = np.array([np.bincount(each, minlength=L + 1) / side**2 for each in totals])
    is_common = exact * side**2 * runs > 100
    assert exact[is_common].sum() > 0.97
    assert (abs(shares.mean(0) - exact) < 4 * sem(shares))[is_common].all()


CITY, CHECKERBOARD = Graph((10, 10)), Graph((50, 50), lattice="moore")
HALVES = tuple(Kind(f"{g} {e}", g, epsilon=e) for g in "ab" for e in (0.4, 0.8))
MEASURES = {
    "crowding": crowding,
    "magnetization": indices.magnetization,
    "dissimilarity": indices.dissimilarity,
    "similar": lambda counts: indices.similar(counts, CHECKERBOARD.edges()),
}
# Means and their standard errors, from a literal implementation that shares nothing with ours.
REFERENCE_VALUES = {
    "textbook": (
        (CHECKERBOARD, Rules(0.7, 0.05, 1, count_self=False), 60),
        {"similar": (0.7529, 0.0014)},
    ),
    "textbook, counting oneself": (
        (CHECKERBOARD, Rules(0.7, 0.05, 1), 60),
        {"similar": (0.5548, 0.0013)},
    ),
    "peaked": (
        (CITY, Rules(None, 0.9, 100, move="logit", temperature=0.05, utility=PEAKED), 50),
        {"dissimilarity": (0.2714, 0.0010), "crowding": (14.16, 0.03)},
    ),
    "radius": ((CITY, Rules(0.55, 0.9, 100, radius=2), 50), {"dissimilarity": (0.9222, 0.0023)}),
    "reach": ((CITY, Rules(0.55, 0.9, 100, reach=1), 50), {"dissimilarity": (0.8328, 0.0031)}),
    "three kinds": (
        (CITY, Rules(0.7, 0.9, 100, groups=tuple("abc"), kinds=plain("abc")), 50),
        {"dissimilarity": (0.6137, 0.0013), "magnetization": (0.5889, 0.0020)},
    ),
    "two tolerances in each group": (
        (CITY, Rules(None, 0.9, 100, kinds=HALVES), 50),
        {"dissimilarity": (0.7090, 0.0012)},
    ),
}


@pytest.mark.parametrize("case", REFERENCE_VALUES)
def test_matches_an_independent_implementation(case):
    (graph, rules, steps), expected = REFERENCE_VALUES[case]
    sim = general(graph, rules)
    membership = memberships(rules.kinds, rules.groups)
    ends = [by_group(sim.run(replica, steps).counts, membership) for replica in range(300)]
    for name, (mean, error) in expected.items():
        values = [MEASURES[name](counts) for counts in ends]
        assert abs(np.mean(values) - mean) < 4 * math.hypot(sem(values), error), name
