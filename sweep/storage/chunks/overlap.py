"""Encoding and decoding in a few threads, where the driver has to do that itself."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from cluster.system.cpus import usable_cpus

_T = TypeVar("_T")
_MAX_THREADS = 4  # each holds a block in memory


def overlapped(calls: Iterable[Callable[[], _T]]) -> Iterator[_T]:
    """Yield the results of some calls in order, while the next few are under way.

    The calls are taken from ``calls`` in this thread, so that may read a file. zlib and NumPy do
    their work without the GIL.
    """
    threads = min(usable_cpus(), _MAX_THREADS)
    with ThreadPoolExecutor(threads) as executor:
        begun: deque[Future[_T]] = deque()
        for call in calls:
            begun.append(executor.submit(call))
            if len(begun) > threads:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
