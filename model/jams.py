"""Where a few runs may jam, and so rule the mean convergence time.

In a crowded city one kind can end up with less room than it has agents. Its surplus then wanders,
unhappy everywhere, until a rare fluctuation moves the border. Such a run can last a million times
as long as the others, while being too rare to be among a thousand. The other runs' times give no
sign of it, so the risk is judged from the settings.

The limits enclose the jams that millions of plain runs showed on small graphs, and `make audit`
tests them on other cases. They fall with the size of a city, whose kinds share it more evenly.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from model.graph import Graph
from model.scope import PAPER, Scope, given

SCOPE: Scope = {
    **PAPER,
    **given("noise"),
    "destination": ("node", "vacancy"),
    "selection": ("agent", "node"),
    "move": ("any", "better", "happy"),
    "start": ("nodes", "residents"),  # as results call the default
}
"""The rules for which the limits were found. Of any other rule they say nothing."""
SETTINGS = ("epsilon", "epsilon_b", "rho", "L", "move", "share_b", "selection")
REASON = "in a city this small and crowded a few runs may jam, and they would rule the mean"
# A city is roomy if rho exceeds a fixed value, or a factor times (1 - epsilon) / nodes^(1/3).
_ROOMY_RHO, _CROWDING = 0.62, 3.2
_ROOMY_RHO_IF_UNEVEN, _CROWDING_IF_UNEVEN = 0.85, 6.0
_ROOMY_RHO_IF_TINY, _TINY_NODES = 0.8, 16  # where one neighbourhood is much of the city
FEWEST_NODES, _FEWEST_AGENTS = 4, 12  # below which there is no border, or no long wait


def is_irregular(graph: Graph) -> bool:
    return bool(not graph.shape or graph.weights or graph.residents)


def is_crowded(settings: Mapping[str, Any], nodes: Any, irregular: Any) -> Any:
    """Mark the points at which a jam is possible. All that is given may be arrays.

    A kind loses its room more easily where the kinds, the nodes or their chances are uneven.
    Where agents accept only some destinations, a jammed run mostly ends instead.
    """
    epsilon, rho = settings["epsilon"], settings["rho"]
    epsilon_b = np.nan if settings["epsilon_b"] is None else settings["epsilon_b"]
    is_uneven = (settings["share_b"] != 0.5) | (settings["selection"] == "node") | irregular
    is_uneven = is_uneven | (abs(epsilon - epsilon_b) > 0)
    intolerance = (1 - np.fmin(epsilon, epsilon_b)) / np.cbrt(nodes)
    has_little_room = (rho < _ROOMY_RHO) | ((rho < _ROOMY_RHO_IF_TINY) & (nodes < _TINY_NODES))
    is_tight = has_little_room & (rho < _CROWDING * intolerance)
    may_be_tight = (rho < _ROOMY_RHO_IF_UNEVEN) & (rho < _CROWDING_IF_UNEVEN * intolerance)
    is_large_enough = (nodes >= FEWEST_NODES) & (
        (1 - rho) * settings["L"] * nodes >= _FEWEST_AGENTS
    )
    move = settings["move"]
    return is_large_enough & (
        (is_tight & (move == "any")) | (is_uneven & may_be_tight & (move != "happy"))
    )


def may_jam(crowded: Any, mean_time: Any) -> Any:
    """Mark the mean times that unseen jams may have made far too low, even those of 0."""
    return crowded & (~np.isnan(mean_time))


def is_vague(mean_time: Any, high: Any) -> Any:
    """Mark the mean times whose interval allows half as much again, and more than a step."""
    return high - mean_time > np.maximum(0.5 * mean_time, 1)
