"""Proof that a city has no converged state.

Where every unhappy agent can move, converged means that all are happy. Whether the agents can be
so placed is a hard question in general. It is answered here where all see each other, and for small
graphs. Any other endless city uses up its budget or its trials, and is unresolved for that reason.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from model.kernel.city import ANY, City

MAX_SOLVED_NODES = 16
_LARGEST_TERM = 100_000  # so that the solver's tolerances cannot hide one agent
_BRANCHES = 2000  # a limit on work, not on time, gives every repeat the same answer
_INFEASIBLE = 2


def is_endless(city: City) -> bool:
    """True only if no run can converge."""
    if city.move != ANY or not city.always_has_destination:
        return False
    if np.count_nonzero(city.neighbors < city.nodes) == city.nodes * (city.nodes - 1):
        a, b = city.agents - city.agents_b, city.agents_b
        return b * city.q > city.agents * city.p or a * city.q_b > city.agents * city.p_b
    small = city.nodes <= MAX_SOLVED_NODES and city.agents * max(city.q, city.q_b) <= _LARGEST_TERM
    return small and _has_no_happy_state(city)


def _sight(city: City) -> NDArray[np.float64]:
    """(nodes, nodes): 1 where the agents of one node count those of another."""
    rows = np.split(city.neighbors, city.nodes if city.has_fixed_degree else city.starts[1:-1])
    sight = np.eye(city.nodes, city.nodes + 1)
    for node, neighbors in enumerate(rows):
        sight[node, neighbors] = 1
    return sight[:, :-1]


def _has_no_happy_state(city: City) -> bool:
    """An integer program in each node's counts a and b, and whether each may be above 0."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    a, b, has_a, has_b = np.split(np.eye(4 * city.nodes), 4)
    sight, places = _sight(city), city.capacity.astype(float)
    constraints = [LinearConstraint(a + b, ub=places)]
    for own, others, has, number, p, q in [
        (a, b, has_a, city.agents - city.agents_b, city.p, city.q),
        (b, a, has_b, city.agents_b, city.p_b, city.q_b),
    ]:
        waived = q * city.agents  # in a node without this kind
        constraints += [
            LinearConstraint(own.sum(axis=0), number, number),
            LinearConstraint(own - places[:, None] * has, ub=0),
            LinearConstraint(sight @ (q * others - p * (a + b)) + waived * has, ub=waived),
        ]
    bounds = Bounds(0, np.concatenate([places, places, np.ones(2 * city.nodes)]))
    result = milp(
        np.zeros(4 * city.nodes),
        integrality=1,
        bounds=bounds,
        constraints=constraints,
        options={"node_limit": _BRANCHES},
    )
    return bool(result.status == _INFEASIBLE)
