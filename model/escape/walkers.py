"""The arrays that the kernels of splitting work in."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.escape.workspace import Workspace, replica
from model.kernel.escape_trials import CONVERGED, TALLY, UNSEEN, WALKER, Crowd, Ladder, Walk


def new_crowd(space: Workspace, rows: int) -> Crowd:
    counts = np.zeros((rows, space.city.nodes + 1), np.uint64)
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
    def begin(cls, space: Workspace, repeat: int, ladder: Ladder) -> Trail:
        counts = np.zeros_like(space.city.counts)
        return cls(replica(repeat, 0), ladder, counts, np.zeros(1, WALKER), np.zeros(1, TALLY))

    @property
    def tally(self) -> Any:
        return self.tallies[0]

    @property
    def converged(self) -> bool:
        return bool(self.walkers[0]["score"] == CONVERGED)

    def steps(self, space: Workspace) -> int:
        return -(-int(self.tally["attempts"]) // space.city.agents)

    def drop_walker(self) -> None:
        self.walkers["score"] = UNSEEN

    def take_over(self, space: Workspace) -> None:
        """Walk on from the city as a plain run left it. It counts as outside until it falls."""
        self.counts[:] = space.city.counts
        self.drop_walker()
        self.tally["level"] = 1

    @contextlib.contextmanager
    def walking(self, space: Workspace) -> Iterator[tuple[Walk, int]]:
        """Lend the city to a kernel; give its arguments and the legs at which a slice ends."""
        space.city.counts[:] = self.counts
        parts = space.city, space.score, self.ladder, space.stream, self.replica
        yield Walk(*parts, self.walkers, self.tallies), int(self.tally["legs"]) + space.stride
        self.counts[:] = space.city.counts
