"""The long checks of escape estimates: ``make escape-check``."""

import networkx as nx
import numpy as np
import pytest

from model.escape.score import Weights
from model.graph import Graph, network
from model.rules import Rules
from tests.model.escapes import CHAIN, errors_apart, exact_time, measure, plain_time, with_error

pytestmark = pytest.mark.timeout(3600)

TORUS = Graph((20, 20))
_SCALE_FREE = nx.barabasi_albert_graph(40, 2, seed=1)


def resolved(graph, rules, **options):
    """`measure`, for a point that splitting must resolve."""
    result, table = measure(graph, rules, **options)
    print(
        f"\n{graph.label}, epsilon {rules.epsilon}: {result.time:.3g} ({result.low:.3g} to "
        f"{result.high:.3g}), spread {result.spread:.2f}, {table['steps'].sum():,} steps"
    )
    assert (result.method, result.unresolved) == ("splitting", "")
    return result, table


def test_intervals_cover_the_exact_time():
    exact = exact_time(*CHAIN)
    results = [measure(*CHAIN, seed=seed)[0] for seed in range(200)]
    covered = sum(result.low <= exact <= result.high for result in results)
    unresolved = sum(bool(result.unresolved) for result in results)
    mean = 1 / np.nanmean([1 / result.time for result in results])
    print(f"\nexact {exact:.4g}, pooled {mean:.4g}; {covered} cover, {unresolved} unresolved")
    assert covered >= 180


# From plain runs of an independent implementation, with standard errors.
@pytest.mark.parametrize(
    ("epsilon", "plain"), [(0.26, (6910, 300)), (0.25, (39_000, 2100)), (0.24, (5.1e5, 0.8e5))]
)
def test_the_papers_size_agrees_with_plain_runs(epsilon, plain):
    assert errors_apart(with_error(*resolved(TORUS, Rules(epsilon, 0.9, 100))), plain) < 3


@pytest.mark.parametrize(
    ("graph", "epsilon"),
    [(Graph((50,)), 0.215), (network(_SCALE_FREE.nodes, _SCALE_FREE.edges), 0.25)],
    ids=["ring", "scale-free"],
)
def test_other_graphs_agree_with_plain_runs(graph, epsilon):
    rules = Rules(epsilon, 0.9, 100)
    split, plain = with_error(*resolved(graph, rules)), plain_time(graph, rules, 2000)
    print(f"plain runs: {plain[0]:.0f} +- {plain[1]:.0f}")
    assert errors_apart(split, plain) < 3


@pytest.mark.parametrize(("epsilon", "most_steps"), [(0.2, 2_000_000), (0.15, 10_000_000)])
def test_two_scores_agree_where_plain_runs_cannot_go(epsilon, most_steps):
    rules = Rules(epsilon, 0.9, 100)
    result, table = resolved(TORUS, rules)
    assert result.high < 1.25 * result.time
    assert table["steps"].sum() < most_steps
    other = resolved(TORUS, rules, repeats=10, seed=1, weights=Weights(1, 2, 3, single=5, paired=3))
    assert errors_apart(with_error(result, table), with_error(*other)) < 3
