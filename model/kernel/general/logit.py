"""The logit move: an agent goes with chance 1 / (1 + exp(x)), for x = (here - there) / temperature.

A uniform u is at most that chance exactly if x is at most log((1 - u) / u). The first bits of u
bound that logarithm from a table, which settles all but one attempt in 256. The rest use an
exponential that is made of additions, products and quotients. Those are the same on every machine,
as a library's last bit is not.
"""

from __future__ import annotations

import math

import numpy as np
from numba import int64, uint64

from model.kernel.general.interpreter import is_equal
from model.kernel.intrinsics import choose, opaque, rarely
from model.kernel.jit import inline, outline
from model.kernel.streams import Stream, uniform

_BINS = 256
_LOG_ODDS = np.array([math.inf, *np.log(_BINS / np.arange(1, _BINS) - 1), -math.inf, -math.inf])
"""log((1 - u) / u) at u = 0, 1 / _BINS, ... 1, and once more to end the bin of u = 1."""
_MARGIN = 1e-9  # far above the table's rounding, which therefore decides nothing
_CERTAIN = 40.0  # beyond this x, the chance is closer to 0 or 1 than any two draws are
# ln 2 in two parts, of which the first has so few digits that its multiples are exact.
_LN2, _LN2_REST = 0.6931471803691238, 1.9082149292705877e-10


@inline
def goes_by_logit(stream: Stream, here: float, there: float, temperature: float) -> bool:
    x = choose(is_equal(here, there), 0.0, here - there) / temperature
    u = uniform(stream)
    k = uint64(int64(u * _BINS))
    goes, stays = x < _LOG_ODDS[k + uint64(1)] - _MARGIN, x > _LOG_ODDS[k] + _MARGIN
    if rarely(opaque(goes == stays)):
        return u <= chance(x)
    return goes


@outline
def chance(x: float) -> float:
    """Return 1 / (1 + exp(x)), to within a few units of the last place."""
    if not abs(x) < _CERTAIN:
        return 1.0 if x < 0 else 0.0
    doublings = int64(abs(x) / _LN2 + 0.5)
    rest = abs(x) - doublings * _LN2 - doublings * _LN2_REST
    series = 1.0
    for n in range(14, 0, -1):
        series = 1 + series * rest / n
    odds = series * (1 << doublings)
    return (odds if x < 0 else 1.0) / (1 + odds)
