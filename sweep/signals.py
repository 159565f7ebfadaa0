"""Holding Ctrl-C and other signals back until it is safe to act on them.

Python runs a signal's handler between any two bytecodes of the main thread, and the handler may
raise. That does harm in two kinds of place. Where a C library has called our Python, the library
may swallow the exception and carry on in a broken state. And where a resource has been taken but
its release is not yet arranged, the resource stays taken for the life of the process.
"""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

_SIGNALS = tuple(signal.valid_signals())


@contextlib.contextmanager
def signals_held() -> Iterator[Callable[[], None]]:
    """Delay every Python signal handler until the block ends.

    The block gets a function that runs the waiting handlers at once. A long block should call it
    often, wherever an exception is safe.
    """
    if threading.current_thread() is not threading.main_thread():  # no handler runs here
        yield lambda: None
        return
    handlers = {int(number): h for number in _SIGNALS if callable(h := signal.getsignal(number))}
    waiting: list[tuple[int, FrameType | None]] = []
    is_holding = True

    def hold(number: int, frame: FrameType | None) -> None:
        waiting.append((number, frame))
        if not is_holding:  # another signal's handler raised before this one's was put back
            deliver()

    def deliver() -> None:
        while waiting:
            number, frame = waiting.pop(0)
            handlers[number](number, frame)

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield deliver
    finally:
        is_holding = False
        for number, handler in handlers.items():
            signal.signal(number, handler)
        deliver()
