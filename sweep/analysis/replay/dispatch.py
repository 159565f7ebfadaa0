"""Handing replays to workers, and their values back to the points that asked for them."""

from __future__ import annotations

import time as clock
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cluster.executor import ClusterError, Executor, Task, WorkerLost
from sweep import progress as reporting
from sweep.analysis.replay import worker
from sweep.analysis.replay.functions import Parcel
from sweep.analysis.replay.plan import PointMeasurement
from sweep.engine.failures import MAX_LOSSES
from sweep.errors import SweepError
from sweep.threads import LOCK

_TICK_SECONDS = 0.2


class _Order(NamedTuple):
    point: PointMeasurement
    rows: NDArray[np.intp]
    replays: worker.Replays
    losses: int = 0


def _orders(points: list[PointMeasurement], functions: Parcel) -> Iterator[_Order]:
    for point in points:
        with LOCK:
            tasks = list(point.tasks(functions))
        yield from (_Order(point, *task) for task in tasks)


def replay_all(
    points: list[PointMeasurement],
    functions: Parcel,
    executor: Executor,
    reporter: reporting.Reporter,
    stored: reporting.Progress,
) -> None:
    """Progress goes on from the runs that their ``stored`` end states have settled."""
    orders, done, total = _orders(points, functions), stored.done, stored.total
    in_flight: dict[Future[Any], _Order] = {}
    start = clock.monotonic()

    def send(order: _Order) -> None:
        task = Task(worker.__name__, "replay_and_measure", worker.VERSION, order.replays)
        in_flight[executor.submit(task)] = order

    try:
        while done < total:
            slots = executor.slots()
            seconds, replayed = clock.monotonic() - start, done - stored.done
            left = seconds * (total - done) / replayed if replayed else None
            executor.expect(orders, total - done, left and left * max(1, slots))
            waiting = "" if slots else executor.trouble()
            reporter.update(reporting.Progress(done, total, left, slots, waiting=waiting))
            while len(in_flight) < 2 * slots and (order := next(orders, None)):
                send(order)
            if not in_flight:
                clock.sleep(_TICK_SECONDS)
            for future in wait(in_flight, _TICK_SECONDS, FIRST_COMPLETED).done:
                order = in_flight.pop(future)
                if isinstance(future.exception(), WorkerLost) and order.losses < MAX_LOSSES:
                    send(order._replace(losses=order.losses + 1))
                else:
                    order.point.accept(order.rows, future.result())
                    done += len(order.rows)
    except (ClusterError, WorkerLost, RuntimeError) as error:
        raise SweepError(str(error).removeprefix("SweepError: ")) from None
    reporter.update(reporting.Progress(done, total))
