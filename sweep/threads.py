"""What it takes to be called from several threads of a user's program.

Many operations of xarray, pandas, shapely and matplotlib save, change and restore the warning
filters, which all threads share. Two at once can leave a filter in place for good, and so silence
the user's own warnings. So readers, queries and figures hold one lock.
"""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")
LOCK = threading.RLock()
_caller_has_others = ContextVar("caller has other threads", default=False)


def synchronized(function: Callable[_P, _T]) -> Callable[_P, _T]:
    @functools.wraps(function)
    def locked(*arguments: _P.args, **options: _P.kwargs) -> _T:
        with LOCK:
            return function(*arguments, **options)

    return locked


@contextlib.contextmanager
def called_by_a_program() -> Iterator[None]:
    """Note whether a user's program has other threads, before we start any of our own."""
    token = _caller_has_others.set(threading.active_count() > 1)
    try:
        yield
    finally:
        _caller_has_others.reset(token)


def caller_has_others() -> bool:
    """Return whether a thread that is not ours may be inside a library that we want to call."""
    return _caller_has_others.get()
