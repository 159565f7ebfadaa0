"""Readers, queries and figures take turns at xarray, pandas, shapely and matplotlib.

Many of their operations save, change and restore the warning filters, which all threads share.
Two at once can leave a filter in place for good, and so silence the user's own warnings.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")
LOCK = threading.RLock()


def synchronized(function: Callable[_P, _T]) -> Callable[_P, _T]:
    @functools.wraps(function)
    def locked(*arguments: _P.args, **options: _P.kwargs) -> _T:
        with LOCK:
            return function(*arguments, **options)

    return locked
