"""Which runs go into the next batch.

Costs range from microseconds to days and are not known ahead. So one replica of every point
goes first, as a probe; points found to be slow go next, the slowest first, so that the sweep
does not end waiting for them; the rest follows from high epsilon to low, in unbroken stretches
of the grid, which keeps saving cheap. Quick runs still get a turn now and then among slow ones.

Batches are sized by measured cost, and end with a block of the file where they can. A wrong guess
costs little, because a worker hands back whatever it has not done when its time is up.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.spec.grid import Cells
from sweep.storage.chunks.blocks import Blocks

_BLIND_BATCHES = 256  # of one run each, that go out before any cost is known
_SLOW_RUN_SECONDS = 0.05
_SLOW_STREAK = 4  # batches, after which quick runs get a turn


class _Turn(Enum):
    PAUSED = 0
    PROBE = 1
    SLOW = 2
    REST = 3


class Plan:
    def __init__(self, blocks: Blocks, todo: NDArray[np.bool_], most: int) -> None:
        """Plan the cells that are marked in ``todo``, in batches of at most ``most``."""
        self._blocks, self._replicas, self._most = blocks, len(blocks.grid.replicas), most
        self._waiting = todo.copy()
        by_point = todo.reshape(-1, self._replicas)
        self._left = by_point.sum(axis=1, dtype=float)
        self._cost = np.zeros_like(self._left)  # mean seconds per run; 0 while unknown
        self._measured = np.zeros_like(self._left)
        self._promoted: set[int] = set()
        self._guess = 0.0  # for points not yet measured
        self._spent: dict[int, float] = {}  # on runs that are paused
        self._paid = np.zeros_like(self._left)  # the same, by point
        self._queues: dict[_Turn, list[tuple[float, int, Cells]]] = {turn: [] for turn in _Turn}
        self._streak = 0
        self._order = itertools.count()
        points = np.flatnonzero(self._left)[::-1]
        self._push(_Turn.PROBE, points * self._replicas + by_point.argmax(axis=1)[points])
        # Low replicas first, so that an interrupted sweep has no gaps below what it finished.
        cells = np.arange(len(todo), dtype=np.int32).reshape(by_point.shape)  # narrow, to be small
        self._push(_Turn.REST, cells[::-1][by_point[::-1]])

    def add(self, cells: Cells) -> None:
        """Plan more runs of one point."""
        point = int(cells[0]) // self._replicas
        self._waiting[cells] = True
        self._left[point] += len(cells)
        if point in self._promoted:
            self._push(_Turn.SLOW, cells, rank=-self._cost[point])
        else:
            self._push(_Turn.PROBE, cells[: int(not self._measured[point])])
            self._push(_Turn.REST, cells)

    def window(self, slots: int) -> int:
        """How many batches to keep in flight.

        A spare per slot hides the round trip. But it also takes the worker of a run that has
        just paused, so there are none while a single run could decide when the sweep ends.
        """
        if (seconds_left := self.seconds_left()) is None:
            return min(2 * slots, _BLIND_BATCHES)
        longest = self._cost[self._left > 0].max(initial=0)
        return 2 * slots if seconds_left >= 3 * slots * longest else slots

    def take(self, slots: int, seconds: float) -> Cells | None:
        """The next batch, of about so many seconds, or None if nothing is waiting."""
        # A quick turn may find one more long run, whose state the driver then has to hold.
        overdue = self._streak >= _SLOW_STREAK and len(self._spent) < 4 * slots
        for turn in (_Turn.PROBE, _Turn.REST, *_Turn) if overdue else _Turn:
            if (batch := self._take_from(self._queues[turn], seconds)) is not None:
                self._streak = self._streak + 1 if turn in (_Turn.PAUSED, _Turn.SLOW) else 0
                return batch
        return None

    def _take_from(self, queue: list[tuple[float, int, Cells]], seconds: float) -> Cells | None:
        while queue:
            rank, order, cells = heapq.heappop(queue)
            # A cell may stand in several queues.
            candidates = np.flatnonzero(self._waiting[cells[: self._most]])
            count = self._batch_size(cells[candidates], seconds)
            used = candidates[count] if count < len(candidates) else self._most
            if used < len(cells):
                heapq.heappush(queue, (rank, order, cells[used:]))
            if len(batch := cells[candidates[:count]].astype(np.int64)):
                self._waiting[batch] = False
                return batch
        return None

    def give_back(self, cells: Cells) -> None:
        """Queue runs again. They never share a batch with others that were given back."""
        self._waiting[cells] = True
        self._push(_Turn.PROBE, cells)

    def pause(self, cell: int, seconds: float, share_done: float) -> None:
        """Queue a run that has ``share_done`` of its work behind it, ahead of all new ones."""
        self._spent[cell] = spent = self._spent.get(cell, 0) + seconds
        point = cell // self._replicas
        self._paid[point] += seconds
        if not self._measured[point]:
            self._cost[point] = spent / share_done
            self._promote(np.array([point]))
        self._waiting[cell] = True
        self._push(_Turn.PAUSED, np.array([cell]))

    def finish(self, cells: Cells, seconds: NDArray[np.float64]) -> None:
        """Strike off runs that are done or have failed, and learn from their cost."""
        if not len(cells):
            return
        self._guess = float(seconds.mean()) + 1e-9
        for cell in self._spent.keys() & cells.tolist() if self._spent else ():
            self._paid[cell // self._replicas] -= self._spent[cell]
            seconds = seconds + (cells == cell) * self._spent.pop(cell)
        points, which, counts = np.unique(
            cells // self._replicas, return_inverse=True, return_counts=True
        )
        total = self._cost[points] * self._measured[points] + np.bincount(which, seconds)
        self._measured[points] += counts
        self._cost[points] = total / self._measured[points] + 1e-9
        self._left[points] -= counts
        self._promote(points)

    def seconds_left(self, forecast: Mapping[int, int] | None = None) -> float | None:
        """Worker time still needed, or None before anything is measured.

        ``forecast`` has further runs to reckon with, by point.
        """
        if not (self._guess or self._spent):
            return None
        left = self._left.copy()
        if forecast:
            left[list(forecast)] += list(forecast.values())
        work = left * np.where(self._cost > 0, self._cost, self._guess)
        return float((work - self._paid).clip(0).sum())

    def _batch_size(self, cells: Cells, seconds: float) -> int:
        cost = self._cost[cells // self._replicas]
        cost[cost == 0] = self._guess or np.inf
        count = max(1, int(np.searchsorted(np.cumsum(cost), seconds)))
        if len(cells) <= count < self._most:
            return count
        edges = self._blocks.edges(cells[: count + count // 4 + 1])
        return int(edges[-1]) if len(edges) and 2 * edges[-1] >= count else count

    def _promote(self, points: Cells) -> None:
        for point in set(points[self._cost[points] > _SLOW_RUN_SECONDS].tolist()) - self._promoted:
            self._promoted.add(point)
            cells = np.arange(point * self._replicas, (point + 1) * self._replicas)
            self._push(_Turn.SLOW, cells[self._waiting[cells]], rank=-self._cost[point])

    def _push(self, turn: _Turn, cells: NDArray[Any], rank: float = 0) -> None:
        if len(cells):
            heapq.heappush(self._queues[turn], (rank, next(self._order), cells))
