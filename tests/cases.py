"""Sweeps that many tests use."""

import warnings

import sweep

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
