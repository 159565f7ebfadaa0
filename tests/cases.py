"""Sweeps that many tests use."""

import warnings

from matplotlib.colors import LinearSegmentedColormap

import sweep
from sweep.plots.style import BLUE, PALE, RED

MIXED = {
    "epsilon": [0.1, 0.3, 0.5, 1],
    "rho": [0.8, 0.9],
    "L": [50, 100],
    "topology": "torus:6x6",
    "replicas": 3,
    "max_steps": 130,
    "seed": 1,
}
"""Has runs that are cut off, that converge, and in which nobody moves."""

MANY = {"epsilon": [0.1, 0.5], "topology": "ring:20", "replicas": 60, "max_steps": 40}
"""For tests that slow each run down, to act in mid-sweep."""

ENDLESS = {"epsilon": [0.1, 0.5], "replicas": 4, "max_steps": 10**9}
"""Half of its runs would take hours."""

WRITTEN = {
    "utility": "-k + min(2*like, m + 2*(1 - m)*(1 - like))",
    "parameters": {"m": [0.2, 0.8], "k": 3},
    "move": "logit",
    "temperature": [0.05, 0.1, 0.4],
    "topology": "torus:4x4",
    "L": 20,
    "rho": 0.5,
    "replicas": 10,
    "max_steps": 12,
}
"""Has no epsilon, runs that never end, and a negative utility. One parameter of two is swept."""

TEXTBOOK = {
    "epsilon": 0.7,
    "count_self": [False, True],
    "radius": [1, 2],
    "reach": ["none", 2],
    "topology": "moore:8x8",
    "L": 1,
    "rho": 0.2,
    "replicas": 10,
    "max_steps": 60,
}
"""Has one agent to a node."""

OAKS = {
    "epsilon": [0.5, 0.7],
    "kinds": [
        {"name": "strict", "group": "oak", "share": "f", "epsilon": 0.3},
        {"name": "elm", "share": 0.3},
        {"name": "easy", "group": "oak", "epsilon": "epsilon + 0.3"},
        {"name": "ash", "share": 0.25},
    ],
    "parameters": {"f": [0.1, 0.3]},
    "topology": "torus:4x4",
    "L": 20,
    "rho": 0.5,
    "replicas": 10,
    "max_steps": 8,
}
"""Has three groups, of which the first has two kinds that are not next to each other."""

SCHEDULED = {
    "epsilon": [0.3, 0.4],
    "schedule": {"epsilon": "epsilon + abs(step - 20)/40", "noise": "0.05 if step > 30 else noise"},
    "topology": "torus:5x5",
    "L": 20,
    "rho": 0.6,
    "replicas": 10,
    "max_steps": 40,
}
"""Stands still at first, sorts itself as its tolerance falls, and is stirred at the end."""

CENSUS = {
    "epsilon": 0.6,
    "topology": {
        "lattice": "torus:2x2",
        "residents": {0: [30, 10, 5], 1: [10, 20, 5], 2: [0, 10, 30], 3: [9, 9, 12]},
        "kinds": ["oak", "elm", "ash"],
    },
    "L": 40,
    "rho": 0.5,
    "replicas": 3,
    "max_steps": 4,
}
"""Starts from three groups of residents."""


def colours_of_shares(run):
    """The colour that the key of a map of two groups gives to each node."""
    key = LinearSegmentedColormap.from_list("", [BLUE, PALE, RED]).with_extremes(bad="white")
    return key((run.final_a / (run.final_a + run.final_b)).values)[:, :3]


def saved_runs(path):
    try:
        with warnings.catch_warnings(action="ignore"):
            return int(sweep.open(path).completed.sum())
    except sweep.InputError:
        return 0


def logged_runs(log):
    """(epsilon, replica, first step) of each call that workers made."""
    lines = log.read_text("utf-8").splitlines() if log.exists() else []
    return [tuple(map(float, line.split())) for line in lines]
