"""What a precision and a resolution deliver, and what they save."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sweep
from sweep.engine.adaptive.point import PointSampler
from sweep.engine.adaptive.precision import Judgement, judge

_RING = {"topology": "ring:6", "L": 3, "rho": 0.65, "epsilon": 0.3, "replicas": 100_000}
_SKEWED = {"topology": "torus:6x6", "epsilon": 0.33, "replicas": 10_000}
_NEARLY_1 = {"topology": "torus:6x6", "epsilon": 0.5, "replicas": 20_000}
_CASES: list[
    tuple[str, dict[str, Any], str, list[Any], float]
] = [  # with the quantum that a sweep would use
    ("time on the exact chain", _RING, "convergence_time", ["30%", "10%"], 0),
    ("a skewed time", _SKEWED, "convergence_time", ["20%", "10%"], 0),
    ("magnetization, nearly always 1", _NEARLY_1, "magnetization", [0.0002, 0.00005], 1 / 36),
]


def trials(
    pool: NDArray[np.float64], width: float | str, quantum: float, first: int, count: int
) -> tuple[float, float]:
    """Stop on samples from a pool of runs.

    Returns the share of means within the precision of the pool's, and the runs beyond the first
    round as a multiple of those that a known variance would need.
    """
    random, truth = np.random.default_rng(0), pool.mean()
    half = float(width[:-1]) / 100 * truth if isinstance(width, str) else width
    within, runs = 0, 0
    for _ in range(count):
        point = PointSampler(first, 10**5, {"x": functools.partial(_judge, width, quantum)}, None)
        total = 0.0
        while not point.settled:
            sample = random.choice(pool, point.wanted - point.known)
            total += sample.sum()
            point.learn({"x": sample})
        within += bool(abs(total / point.wanted - truth) <= half)
        runs += point.wanted - first
    return within / count, runs / count / (pool.var() * (1.96 / half) ** 2)


def _judge(width: float | str, quantum: float, ends: Mapping[str, NDArray[Any]]) -> Judgement:
    return judge(ends["x"], width, quantum)


def coverage() -> None:
    """1,000 trials each, on samples drawn from many real runs."""
    for title, settings, name, widths, quantum in _CASES:
        runs = sweep.run(None, progress=False, time=[0], **settings)
        pool = (
            runs[name].isel(time=-1) if "time" in runs[name].dims else runs[name]
        ).values.ravel()
        print(f"{title}: {pool.mean():.5g} +- {pool.std():.2g}, {np.mean(pool == 1):.0%} are 1")
        for width in widths:
            for first in 10, 100:
                within, cost = trials(pool, width, quantum, first, 1000)
                print(
                    f"  +- {width}, first round {first}: {within:.1%} within, {cost:.2f}x the runs"
                )


def savings() -> None:
    """Runs against a flat count and a flat grid, at the paper's size."""
    run = functools.partial(sweep.run, progress=False, replicas=20, time=[0])
    runs = run(epsilon="0.4:0.7:0.02", precision={"magnetization": 0.002}).completed
    used, flat = int(runs.sum()), runs.size
    print(f"magnetization to 0.002: {used:,} runs; a flat count {flat:,} ({flat / used:.1f}x)")
    runs = run(epsilon="0.4:0.7:0.1", resolution=0.005).completed
    used, values = int(runs.sum()), 61
    print(f"transitions to 0.005: {used:,} runs at {runs.sizes['epsilon']} values")
    for replicas in 20, runs.sizes["replica"]:
        flat = values * replicas
        print(f"  a flat grid of {values} x {replicas}: {flat:,} ({flat / used:.1f}x)")
