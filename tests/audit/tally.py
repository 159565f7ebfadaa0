"""The scores of many cases, added up for each claim."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

LEAST_COVERAGE, MOST_FAR_OFF = 0.92, 0.005
SETTLED, LEAST_SETTLED = "settled, and not called drifting", 0.95


class Tally(NamedTuple):
    cases: int
    in_doubt: float
    coverage: float
    far_off: float
    least: float

    @property
    def holds(self):
        return self.coverage >= self.least and self.far_off <= MOST_FAR_OFF


def scores_of(audit, seed, work, case):
    return list(audit(np.random.default_rng([seed, case]), work))


def tallies(cases):
    """``cases`` has the result of `scores_of` for each."""
    by_claim = defaultdict(list)
    for scores in cases:
        for claim, score in scores:
            by_claim[claim].append(score)
    result = {}
    for claim, scores in by_claim.items():
        trusted, covered, far_off, given = np.mean(scores, axis=0)
        shares = 1 - trusted / given, covered / trusted, far_off / trusted
        least = LEAST_SETTLED if claim == SETTLED else LEAST_COVERAGE
        result[claim] = Tally(len(scores), *shares, least)
    return result
