"""What a repeat yields, and how the repeats of a point make one estimate.

Both methods give the mean time as a ratio of means over independent repeats:

    plain runs    mean(plain_time) / mean(plain_runs)
    splitting     mean(settling_time) + mean(settled_share * cycle_time) / mean(escape_chance)

So chances are averaged, never times, and a repeat that died out counts as a chance of 0.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model import jams
from model.graph import Graph
from model.rules import Rules
from model.scope import PAPER, Scope, outside
from model.student import student

SCOPE: Scope = {
    **PAPER,
    "destination": ("node", "vacancy"),
    "selection": ("agent", "node"),
    "move": ("any", "better", "happy"),
    "start": (),  # it starts from a mixed city
}
"""The rules that the kernels of an escape know, and for which its score was made."""
DEFAULT_REPEATS = 20
DEFAULT_BUDGET = 1_000_000
"""Steps for each repeat."""
LEVELS = 128
"""The levels after the first. The last one is convergence."""

VALUES: dict[str, tuple[str, bool, str]] = {
    "splitting": ("i8", False, "1 if the repeat used splitting, 0 if plain runs"),
    "endless": ("i8", False, "1 if no state of the city is converged"),
    "plain_runs": ("i8", False, "plain runs made, with any that the budget cut off"),
    "plain_time": ("f8", False, "sum of the convergence times of the plain runs"),
    "settling_time": ("f8", False, "mean steps from the start to the first cycle"),
    "settled_share": ("f8", False, "share of starts that settled in the mixed state"),
    "cycle_time": ("f8", False, "mean steps from one crossing of the first level to the next"),
    "escape_chance": ("f8", False, "chance that a cycle ends in convergence"),
    "rate": ("f8", False, "convergences per step"),
    "walkers": ("i8", False, "crossings of the first level, and the most trials for a level"),
    "ancestors": ("i8", False, "crossings of the first level with a descendant that converged"),
    "level_score": ("f8", True, "score of the level, or NaN for convergence"),
    "pass_chance": ("f8", True, "chance of reaching the level from the one before"),
    "level_ancestors": ("f8", True, "crossings of the first level with a descendant at the level"),
}
"""The values of a repeat, each with its type, whether it lies along level, and its long name."""

FEWEST_REPEATS = 5
_TAIL = 0.025  # on each side of the interval
# Limits on the repeats' chances, each relative to their mean.
MAX_SCATTER = 0.75  # the standard deviation of their logarithms
_DIED_OUT = 0.02  # what a chance counts as in that, at least
MAX_WEIGHT = 2  # their mean square
_FEWEST_ANCESTORS = 5  # in a repeat, on average
LEAST_CHANCE = 1e-24
"""Failure can be silent, so this is a decade below the least chance at which two scores agreed."""

Columns = Mapping[str, NDArray[Any]]


class Repeat(NamedTuple):
    """A repeat as far as it has got."""

    steps: int  # all the work simulated
    ended: bool  # by itself, within the budget
    values: dict[str, Any]  # all of VALUES
    state: bytes  # empty unless the deadline paused it


class EscapeEstimate(NamedTuple):
    """A mean convergence time and its 95% interval. If unresolved: NaN, or a bound in ``low``."""

    time: float
    low: float
    high: float
    method: str  # "plain" or "splitting"
    unresolved: str  # the reason and what to do, or ""
    spread: float  # the standard deviation of one repeat's estimate, relative to the mean


def blank_values() -> dict[str, Any]:
    """The values of a repeat that has measured nothing."""
    return {
        name: np.full(LEVELS, np.nan) if by_level else 0 if dtype == "i8" else math.nan
        for name, (dtype, by_level, _) in VALUES.items()
    }


def refusal(rules: Rules, graph: Graph) -> str:
    """Why a point has no convergence time to estimate, or ""."""
    if rules.noise > 0:
        return f"noise = {rules.noise:g} keeps agents moving, so no run on {graph.label} converges"
    if rules.schedule:
        return "with a schedule no run converges"
    if unsupported := outside(rules, SCOPE):
        wording = {"epsilon": "a missing epsilon", "move": f"move = {rules.move}"}
        wording |= {"groups": "kinds"} if rules.kinds else {}
        names = ", ".join(dict.fromkeys(wording.get(name, name) for name in unsupported))
        return f"an escape is made for the paper's rule and its variants, and cannot take {names}"
    if graph.family:
        return f"an escape needs one graph for all its runs, and {graph.label} is a random family"
    if graph.residents:
        return "an escape starts from a mixed city, so it cannot take residents"
    return ""


def estimate(columns: Columns, graph: Graph, rules: Rules) -> EscapeEstimate:
    """Pool the finished repeats of a point: a row each of VALUES, "steps" and "converged"."""
    found = _pooled(columns)
    if found.unresolved:
        return found
    if may_jam(graph, rules, found.time):
        reason = f"{jams.REASON}: raise rho, or take the median of plain runs"
    elif found.method == "plain" and jams.is_vague(found.time, found.high):
        reason = "a few long runs rule the mean: add replicas"
    elif found.method == "plain" and {rules.epsilon, rules.epsilon_b} - {1, None}:
        # Where hardly any run has had to move, three more might each have taken a step.
        return found._replace(high=max(found.high, found.time + 3 / columns["plain_runs"].sum()))
    else:
        return found
    return found._replace(time=math.nan, high=math.nan, unresolved=reason)


def may_jam(graph: Graph, rules: Rules, mean_time: float) -> bool:
    crowded = jams.is_crowded(dataclasses.asdict(rules), graph.size, jams.is_irregular(graph))
    return bool(jams.may_jam(crowded, mean_time))


def _pooled(columns: Columns) -> EscapeEstimate:
    split = bool(np.any(columns["splitting"]))
    unknown = EscapeEstimate(
        math.nan, math.nan, math.nan, "splitting" if split else "plain", "", math.nan
    )
    repeats, ended = len(columns["steps"]), np.count_nonzero(columns["converged"])
    if np.any(columns["endless"]):
        return unknown._replace(unresolved="can never converge: somebody is always unhappy")
    if ended < repeats:
        # Leaving out the repeats that were cut off would leave out the long times.
        reason = f"the budget ran out in {repeats - ended} of {repeats} repeats: raise it"
        return unknown._replace(unresolved=reason, low=math.nan if split else _bound(columns))
    if repeats < FEWEST_REPEATS:
        return unknown._replace(unresolved=f"too few repeats: use at least {FEWEST_REPEATS}")
    if not split:
        time, spread = _ratio(columns["plain_time"], columns["plain_runs"])
        return EscapeEstimate(time, *_interval(time, spread, repeats), "plain", "", spread)
    if not np.any(columns["escape_chance"]):
        return unknown._replace(unresolved="no trial converged, and perhaps no run can")
    waiting = columns["settled_share"] * columns["cycle_time"]
    time, spread = _ratio(waiting, columns["escape_chance"], columns["settling_time"])
    if reason := _doubt(columns):
        return unknown._replace(unresolved=reason, spread=spread)
    return EscapeEstimate(time, *_interval(time, spread, repeats), "splitting", "", spread)


def _ratio(above: NDArray[Any], below: NDArray[Any], plus: Any = 0.0) -> tuple[float, float]:
    """mean(plus) + mean(above) / mean(below), and its relative spread by the delta method."""
    ratio = above.mean() / below.mean()
    value = float(np.mean(plus) + ratio)
    influence = plus + above / below.mean() - ratio * (below / below.mean())
    return value, float(np.std(influence / value, ddof=1)) if value else 0.0


def _interval(time: float, spread: float, repeats: int) -> tuple[float, float]:
    """Student's interval for the logarithm, which is less skewed than the time."""
    factor = math.exp(student(repeats - 1, 1 - 2 * _TAIL) * spread / math.sqrt(repeats))
    return time / factor, time * factor


def _bound(columns: Columns) -> float:
    """A lower limit from plain runs, counting those cut off as if they had converged then."""
    runs = columns["plain_runs"]
    if len(runs) < FEWEST_REPEATS or not runs.all():
        return math.nan
    time, spread = _ratio(columns["plain_time"], runs)
    # Runs that were all cut off have no spread, yet a share of quick ones may have been missed.
    return float(min(_interval(time, spread, len(runs))[0], time * _TAIL ** (1 / runs.sum())))


def _doubt(columns: Columns) -> str:
    """Why splitting cannot be trusted, or "".

    Where it fails, most of the mean chance lies in repeats too rare to have been seen. The signs
    are repeats that lie far apart, and survivors that come from very few ancestors.
    """
    chance = columns["escape_chance"] / columns["escape_chance"].mean()
    scatter = np.log(chance.clip(min=_DIED_OUT)).std(ddof=1)
    ancestors = columns["ancestors"].mean()
    if scatter > MAX_SCATTER:
        sign = f"repeats scatter by a factor of {math.exp(scatter):.1f}: raise epsilon"
    elif (chance**2).mean() > MAX_WEIGHT:
        sign = "a few repeats outweigh all the others: add replicas"
    elif ancestors < _FEWEST_ANCESTORS:
        sign = f"only {ancestors:.1f} ancestors survive in a repeat: raise epsilon"
    elif columns["escape_chance"].mean() < LEAST_CHANCE:
        sign = f"a chance below {LEAST_CHANCE:g} may hide a likelier way of escape: raise epsilon"
    else:
        return ""
    return f"splitting is unreliable, as {sign}"
