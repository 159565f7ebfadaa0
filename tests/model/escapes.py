"""Estimates of escape, and what to hold them against."""

import functools

import numpy as np

from model.escape.escaper import Escaper
from model.escape.results import DEFAULT_BUDGET, DEFAULT_REPEATS, VALUES, estimate
from model.graph import Graph
from model.rules import Rules
from model.simulator import Layout, Simulator
from tests.model.reference import Reference

# 60 agents hop between two nodes until one is nine tenths of one kind: 961 states, 4e8 steps.
CHAIN = Graph((2,)), Rules(0.1, 0.7, 100, fitness="node")


@functools.cache
def exact_time(graph, rules):
    return Reference(graph, rules).exact_convergence_time()


def escaper(graph, rules, seed=0, weights=None):
    return Escaper(Layout(graph, rules.fitness), rules, seed, weights)


def columns(repeats):
    values = {name: np.array([repeat.values[name] for repeat in repeats]) for name in VALUES}
    steps, ended = [repeat.steps for repeat in repeats], [repeat.ended for repeat in repeats]
    return values | {"steps": np.array(steps), "converged": np.array(ended)}


def measure(graph, rules, repeats=DEFAULT_REPEATS, budget=DEFAULT_BUDGET, **options):
    """The estimate, and the columns that it was made from."""
    point = escaper(graph, rules, **options)
    table = columns([point.run(repeat, budget) for repeat in range(repeats)])
    return estimate(table, graph, rules), table


def plain_time(graph, rules, runs):
    """The mean convergence time of ordinary runs, and its standard error."""
    simulator = Simulator(Layout(graph, rules.fitness), rules, 99, np.zeros(0, np.int64))
    times = [simulator.run(replica, 10**9).convergence_time for replica in range(runs)]
    return np.mean(times), np.std(times, ddof=1) / runs**0.5


def with_error(result, table):
    return result.time, result.time * result.spread / len(table["steps"]) ** 0.5


def errors_apart(first, second):
    """The gap between two (mean, standard error), in standard errors of their logarithms."""
    (x, dx), (y, dy) = first, second
    return abs(np.log(x / y)) / np.hypot(dx / x, dy / y)
