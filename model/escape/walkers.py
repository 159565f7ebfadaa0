"""The arrays that the kernels of splitting work in."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.escape.point import Point, replica
from model.kernel.escape_trials import CONVERGED, TALLY, UNSEEN, WALKER, Crowd, Ladder, Walk


def new_crowd(point: Point, rows: int) -> Crowd:
    counts = np.zeros((rows, point.city.nodes + 1), np.uint64)
    return Crowd(counts, np.zeros(rows, WALKER))


@dataclass
class Trail:
    """The walker under way, and the tally of a repeat's legs."""

    replica: int
    ladder: Ladder
    counts: NDArray[np.uint64]
    walkers: NDArray[np.void]  # (1,) since kernels can change a record only in an array
    tallies: NDArray[np.void]  # (1,)

    @classmethod
    def begin(cls, point: Point, repeat: int, ladder: Ladder) -> Trail:
        counts = np.zeros_like(point.city.counts)
        return cls(replica(repeat, 0), ladder, counts, np.zeros(1, WALKER), np.zeros(1, TALLY))

    @property
    def tally(self) -> Any:
        return self.tallies[0]

    @property
    def converged(self) -> bool:
        return bool(self.walkers[0]["score"] == CONVERGED)

    def steps(self, point: Point) -> int:
        return -(-int(self.tally["attempts"]) // point.city.agents)

    def drop_walker(self) -> None:
        self.walkers["score"] = UNSEEN

    def take_over(self, point: Point) -> None:
        """Walk on from the city as a plain run left it. It counts as outside until it falls."""
        self.counts[:] = point.city.counts
        self.drop_walker()
        self.tally["level"] = 1

    @contextlib.contextmanager
    def walking(self, point: Point) -> Iterator[tuple[Walk, int]]:
        """Lend the city to a kernel; give its arguments and the legs at which a slice ends."""
        point.city.counts[:] = self.counts
        parts = point.city, point.score, self.ladder, point.stream, self.replica
        yield Walk(*parts, self.walkers, self.tallies), int(self.tally["legs"]) + point.stride
        self.counts[:] = point.city.counts
