"""The paper's analytical model: node fitness in the limit of infinite capacity.

The kinds are equal in number and tolerance, with move = "any" and no noise.

Node i holds the shares alpha_i and beta_i of its capacity; gamma = 1 - alpha - beta is vacant,
zeta = alpha - beta, and x = alpha / (alpha + beta). In the paper's time s,

    d alpha_i / ds = -rho x_i Theta(1 - x_i - epsilon) + gamma_i <x Theta(1 - x - epsilon)>

and likewise for beta, where <.> is the mean over nodes and rho = <gamma>. One time step of the
agent model is s = (1 - rho) / rho. A *state* has shape (2, ..., nodes): alpha, then beta.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import integrate

Floats = NDArray[np.float64]
_AT_REST = 1e-10


def start(rho: float, delta: float, nodes: int, generator: np.random.Generator) -> Floats:
    """Shares (1 - rho)/2 + delta U[-1, 1] on an even number of nodes.

    The nodes come in fours, as mirror images about (1 - rho)/2 and about alpha = beta. So each
    kind has exactly its share, and the sample keeps the symmetry of infinitely many nodes:
    without it, a trace of one kind stays behind in drained nodes and counts as magnetized.
    """
    fours, pairs = divmod(nodes // 2, 2)
    u = generator.uniform(-1, 1, (2, fours))
    pair = generator.uniform(-1, 1, pairs) * np.array([[1], [-1]])
    return (1 - rho) / 2 + delta * np.concatenate([u, -u, u[::-1], -u[::-1], pair, -pair], axis=1)


def _shares(state: Floats) -> Floats:
    """x and 1 - x; both 0 on an empty node."""
    return state / np.maximum(state.sum(0), np.finfo(float).tiny)


def rates(state: Floats, epsilon: float, most: Floats | float = math.inf) -> Floats:
    """d(alpha, beta)/ds, with outflows of at most ``most``."""
    shares, gamma = _shares(state), 1 - state.sum(0)
    rho = gamma.mean(-1, keepdims=True)
    outflow = np.minimum(rho * shares * (shares[::-1] > epsilon), most)
    return gamma / rho * outflow.mean(-1, keepdims=True) - outflow


def F(x: Floats, epsilon: float) -> Floats:
    """The share of a node's agents that is unhappy."""
    return x * (1 - x > epsilon) + (1 - x) * (x > epsilon)


def G(x: Floats, epsilon: float) -> Floats:
    """The unhappy share of kind A less that of kind B."""
    return x * (1 - x > epsilon) - (1 - x) * (x > epsilon)


def to_zeta_gamma(state: Floats) -> Floats:
    return np.stack([state[0] - state[1], 1 - state.sum(0)])


def zeta_gamma_rates(zeta: Floats, gamma: Floats, epsilon: float) -> Floats:
    """d(zeta, gamma)/ds: the same system as `rates`, for nodes that are not empty."""
    x, rho = 0.5 + zeta / (2 * (1 - gamma)), gamma.mean(-1, keepdims=True)
    f, g = F(x, epsilon), G(x, epsilon)
    return np.stack(
        [gamma * g.mean(-1, keepdims=True) - rho * g, rho * f - gamma * f.mean(-1, keepdims=True)]
    )


def zone(state: Floats, epsilon: float) -> NDArray[np.int8]:
    """1 where only A is unhappy, 2 where both kinds are, 3 where only B is, 4 where neither is."""
    b_unhappy, a_unhappy = _shares(state) > epsilon
    return np.array([[4, 3], [1, 2]], np.int8)[a_unhappy.astype(int), b_unhappy.astype(int)]


def magnetization(state: Floats) -> Floats:
    """The mean over all nodes, as in the paper; a node that has drained counts as 0."""
    shares = _shares(state)
    return abs(shares[0] - shares[1]).mean(-1)


def trajectory(
    state: Floats, epsilon: float, times: Iterable[float], step: float
) -> Iterator[Floats]:
    """The state at each of some rising times s, in steps of at most ``step``.

    The rates jump wherever a node crosses into another zone, so higher orders gain nothing
    and an adaptive method would crawl from node to node. Euler's method with a fixed step
    converges regardless, and conserves both totals. Letting no node lose more than it has
    keeps the shares positive as nodes drain.
    """
    now = 0.0
    for time in times:
        count = math.ceil((time - now) / step - 1e-9)
        for _ in range(count):
            h = (time - now) / count
            change = rates(state, epsilon, most=state / h)
            if abs(change).max() < _AT_REST:
                break
            state = np.maximum(state + h * change, 0)
        now = time
        yield state


def approximate_magnetization(epsilon: float, rho: float, delta: float) -> float:
    """The paper's estimate of the final magnetization, for epsilon above 1/2; NaN otherwise.

    Starts fill a diamond of area 8 delta^2 in the (zeta, gamma) plane. Those in zone 4, a
    polygon, stay put; the others end at magnetization 1.
    """
    if epsilon <= 0.5:
        return math.nan
    if delta == 0:
        return 0.0
    tip, occupied = 2 * delta, 1 - rho
    zeta_p, zeta_q = zone_4_corners(epsilon, rho, delta)
    polygon = 2 * tip**2 - 2 * (tip - zeta_p) * (tip - zeta_q)

    def strip(zeta: float) -> float:
        return zeta * math.log((occupied + tip - zeta) / (occupied - tip + zeta))

    # The paper's first integral is its second with both corners at the tip.
    inside = 2 / polygon * integrate.quad(strip, 0, (zeta_p + zeta_q) / 2)[0]
    share = polygon / (2 * tip**2)
    return float(share * inside + 1 - share)


def zone_4_corners(epsilon: float, rho: float, delta: float) -> tuple[float, float]:
    """zeta at P and Q, where the edge of zone 4 cuts the diamond; both at its tip if it misses."""
    slope, tip, occupied = 2 * epsilon - 1, 2 * delta, 1 - rho
    if slope * occupied >= tip or epsilon == 1:
        return tip, tip
    return slope * (occupied + tip) / (1 + slope), slope * (occupied - tip) / (1 - slope)
