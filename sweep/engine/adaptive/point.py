"""How many replicas one point needs.

Its first n runs are examined for each n on a fixed *ladder*, which climbs by a tenth. It stops
at the first rung where every quantity is settled, and that no lower rung has ruled out. Since a
lower rung can rule out many at once, replicas are asked for in a few large rounds. Since every
rung is examined whatever the rounds were, a finer precision never stops at a lower one: so
extending a file equals starting afresh.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis import regimes
from sweep.engine.adaptive.precision import Judgement
from sweep.remedies import Text

Ends = Mapping[str, NDArray[Any]]
"""End states, a row for each replica."""

_RISE = 1.1
_FEWEST_RUNS = 10  # from which a variance is trusted
_LONGEST_JUMP = 20  # times the runs so far
_DOUBT_ROUNDS, _DOUBT_RUNS = 8, 200  # on a boundary, no number of runs ends the doubt


class PointSampler:
    def __init__(
        self,
        first: int,
        most: int,
        judges: Mapping[str, Callable[[Ends], Judgement]],
        assess: Callable[[Ends], regimes.Assessment] | None,
    ) -> None:
        self.wanted = self.likely = first
        self.settled = False
        self.regimes: set[int] = set()  # seen since the doubt ended; empty before
        self.shortfalls: list[Text] = []
        self._most, self._judges, self._assess = most, judges, assess
        self._rung, self._floor = first, min(_FEWEST_RUNS, most)
        self._next_assessment = first
        self._last_doubt = min(max(_DOUBT_ROUNDS * first, _DOUBT_RUNS), most)
        self._ends: dict[str, NDArray[Any]] = {}

    @property
    def known(self) -> int:
        return len(next(iter(self._ends.values()), ()))

    def learn(self, more: Ends) -> None:
        """Take in the runs from `known` to `wanted`, and settle or want more."""
        before = self._ends
        self._ends = {n: np.concatenate([before[n], more[n]]) if before else more[n] for n in more}
        while self._rung <= self.wanted and not self.settled:
            self._examine({name: values[: self._rung] for name, values in self._ends.items()})
            self._rung = self._above(self._rung) if self._rung < self._most else self._most + 1
        if self.settled:
            self._ends, self._judges, self._assess, self.likely = {}, {}, None, self.wanted
            return
        self.wanted = self._rung
        while self.wanted < self._floor:
            self.wanted = self._above(self.wanted)
        self.likely = min(max(self.likely, self.wanted), self._most)

    def _above(self, rung: int) -> int:
        return min(math.ceil(rung * _RISE), self._most)

    def _examine(self, ends: Ends) -> None:
        runs = self._rung
        if self._assess and runs >= self._next_assessment:
            found = self._assess(ends)
            if found.sure or self.regimes or runs >= self._last_doubt:
                self.regimes.add(int(found.regime))
            else:
                self._next_assessment = min(2 * runs, self._last_doubt)
        judgements = {name: judge(ends) for name, judge in self._judges.items()}
        at_least = max((judgement.at_least for judgement in judgements.values()), default=0)
        jump = math.ceil(min(at_least, _LONGEST_JUMP * runs, self._most))
        self._floor = max(self._floor, jump, self._next_assessment)
        likely = max((judgement.likely for judgement in judgements.values()), default=0)
        self.likely = math.ceil(min(likely, self._most))
        content = runs >= self._floor and all(j.settled for j in judgements.values())
        self.settled = content or runs == self._most
        self.shortfalls = [
            f"{name} " + j.shortfall for name, j in judgements.items() if j.shortfall
        ]
