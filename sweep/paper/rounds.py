"""More runs where claims are undecided, in rounds that each halve a standard error.

A round follows from the runs that earlier rounds asked for, never from others that a file may
hold. So the verdicts do not depend on what was computed in the folder before.
"""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import xarray as xr

from cluster.executor import Executor
from sweep.engine.output import open_output
from sweep.paper import claims
from sweep.paper.claims import Claim
from sweep.paper.data import Data, bring_up, is_draft, read
from sweep.paper.estimates import mean
from sweep.spec.spec import Spec

_GROWTH = 4  # of the runs, to halve a standard error
MAX_REPLICAS = 30_000  # at a point


def decide(data: Data, folder: Path, sweeps: dict[str, Spec], executor: Executor) -> list[Claim]:
    """The claims, once none is undecided that more runs could decide."""
    while True:
        checked, further = claims.check(data), {}
        for (sweep, epsilon), means in _in_doubt(checked).items():
            if request := _next_round(sweeps[sweep], data.runs(sweep, epsilon), means):
                path = folder / f"{sweep}.nc"
                bring_up(f"{sweep}, more at epsilon = {epsilon}", request, path, executor)
                runs = read(path, request, _replicas_needed(path, request))
                further[sweep, epsilon] = runs.sel(epsilon=epsilon)
        if not further:
            return checked
        data = data._replace(further={**data.further, **further})


def _in_doubt(checked: list[Claim]) -> dict[tuple[str, float], set[str | None]]:
    """The points behind undecided claims, each with the means that are wanted of it."""
    points = defaultdict(set)
    for claim in checked:
        if claim.verdict == "undecided" and claim.estimate.sem > 0:
            for sweep, epsilon, mean_of in claim.estimate.sources:
                points[sweep, epsilon].add(mean_of)
    return points


def _next_round(first: Spec, runs: xr.Dataset, means: set[str | None]) -> Spec | None:
    """Make the next request at a point: a precision if one can be named, or else more replicas."""
    count = runs.sizes["replica"]
    if is_draft(first.replicas) or count >= MAX_REPLICAS:
        return None
    point, end = first.changed(epsilon=(runs["epsilon"].item(),)), runs.isel(time=-1)
    # A precision is the half-width of an interval, which is now two standard errors.
    widths = {name: mean(end[name]).sem for name in sorted(filter(None, means))}
    if None in means or not all(widths.values()):
        return point.changed(replicas=min(_GROWTH * count, MAX_REPLICAS))
    # With one run more in any case, the rounds come to an end.
    return point.changed(replicas=count + 1, precision=widths, max_replicas=MAX_REPLICAS)


def _replicas_needed(path: Path, request: Spec) -> int:
    """Count the replicas that a finished request for one point has used."""
    with open_output(path, request) as output:
        return output.todo.reused()
