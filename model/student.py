"""The quantiles of Student's t, without scipy, whose import would double the wait for a summary.

With n degrees of freedom and t = sqrt(n) tan(angle), the chance of lying within +-t is
proportional to the integral of cos^(n - 1) from 0 to that angle. The integral is a finite sum, and
is concave in the angle, so Newton's method climbs to the quantile from any angle below it.
"""

from __future__ import annotations

import functools
import math
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MAX_SUMMED = 500  # degrees of freedom, beyond which Fisher's series is as exact as the sum


def student(freedom: Any, confidence: float = 0.95) -> NDArray[np.float64]:
    """Return how many standard errors an interval reaches to each side of a mean.

    ``freedom`` is a whole number or an array of them. The quantile is NaN where it is below 1.
    """
    distinct, places = np.unique(freedom, return_inverse=True)
    found = np.array([_quantile(int(each), confidence) for each in distinct.tolist()])
    return found[places].reshape(np.shape(freedom))


@functools.lru_cache(maxsize=4096)
def _quantile(freedom: int, confidence: float) -> float:
    if freedom < 1:
        return math.nan
    normal = -NormalDist().inv_cdf((1 - confidence) / 2)
    if freedom > _MAX_SUMMED:
        return _fisher_series(freedom, normal)
    wanted = confidence * _cosine_integral(freedom - 1, math.pi / 2)
    angle, below = math.atan(normal / math.sqrt(freedom)), -1.0
    while angle > below:  # until rounding ends the climb
        below = angle
        angle += (wanted - _cosine_integral(freedom - 1, angle)) / math.cos(angle) ** (freedom - 1)
    return math.sqrt(freedom) * math.tan(below)


def _cosine_integral(power: int, angle: float) -> float:
    """Integrate a power of the cosine from 0 to an angle, by parts."""
    sine, cosine = math.sin(angle), math.cos(angle)
    integral = sine if power % 2 else angle
    for k in range(2 + power % 2, power + 1, 2):
        integral = (sine * cosine ** (k - 1) + (k - 1) * integral) / k
    return integral


def _fisher_series(freedom: int, z: float) -> float:
    """Expand around the normal quantile z, in powers of 1 / freedom."""
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return sum(term / freedom**power for power, term in enumerate(terms))
