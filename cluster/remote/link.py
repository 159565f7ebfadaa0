"""How fast this process can send to its scheduler. From a laptop that may be 0.1 MB a second."""

from __future__ import annotations

import math
import os
import time
from typing import Any

_SIZES = (16 << 10, 128 << 10, 1 << 20)
_LONG_ENOUGH_SECONDS = 0.05  # to tell the rate, so that a slow link gets only the first size
_PAUSE_SECONDS = 30.0
_FAST = 100e6  # bytes a second, above which nothing depends on the rate


class Link:
    """The best rate so far, since a busy moment can only make a link seem slower than it is."""

    def __init__(self, client: Any) -> None:
        self.upload_rate = 0.0  # bytes a second
        self._client = client
        self._due = 0.0

    async def measure(self) -> None:
        """Time an upload, if that is due."""
        if self.upload_rate >= _FAST or time.monotonic() < self._due:
            return
        for size in _SIZES:
            data, start = os.urandom(size), time.perf_counter()  # which cannot be compressed
            try:
                await self._client.run_on_scheduler(len, data)
            except OSError:
                raise
            except Exception:  # a scheduler that runs no code for its clients
                self.upload_rate = math.inf
                return
            seconds = time.perf_counter() - start
            self.upload_rate = max(self.upload_rate, size / seconds)
            if seconds > _LONG_ENOUGH_SECONDS:
                break
        self._due = time.monotonic() + _PAUSE_SECONDS
