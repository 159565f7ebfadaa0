"""Which workers admit calls.

The scheduler collects a result by calling the worker that holds it. A worker behind a firewall
can call out, so it registers and computes, but it never delivers. Each new worker therefore gets
a trial call, and one that does not answer is called again until it does.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterable
from typing import Any

ANSWER_SECONDS = 5.0
_CALLS_AT_ONCE = 64
_PAUSE_SECONDS = 2.0  # between two calls to one worker


class Callbacks:
    """Makes trial calls through an asynchronous client."""

    def __init__(self, client: Any) -> None:
        self.unanswered: set[str] = set()  # the addresses whose last call failed
        self._client = client
        self._lines = asyncio.Semaphore(_CALLS_AT_ONCE)
        self._calls: dict[str, asyncio.Task[None]] = {}
        self._ended_at: dict[str, float] = {}

    async def review(self, workers: Iterable[str], doubt_all: bool) -> None:
        """Call the workers that are new or in doubt, and wait a while for the new ones."""
        present, now = set(workers), time.monotonic()
        for address in self._calls.keys() - present:
            self._calls.pop(address).cancel()
            self._ended_at.pop(address, None)
        self.unanswered &= present
        new = present - self._calls.keys()
        again = {
            address
            for address in (self._calls if doubt_all else self.unanswered)
            if self._calls[address].done() and now - self._ended_at[address] > _PAUSE_SECONDS
        }
        self._calls |= {
            address: asyncio.create_task(self._call(address)) for address in new | again
        }
        if new:
            await asyncio.wait(
                [self._calls[address] for address in new], timeout=ANSWER_SECONDS + 1
            )

    async def _call(self, address: str) -> None:
        async with self._lines:
            call = asyncio.ensure_future(self._client.run(int, workers=[address]))
            try:
                if not (await asyncio.wait([call], timeout=ANSWER_SECONDS))[0]:
                    # If it is our own link that is slow, the answer comes no later than these.
                    for _ in range(3):
                        await self._client.scheduler.identity(n_workers=0)
                # A worker that refuses to run code has still been reached.
                is_answered = call.done() and not isinstance(call.exception(), OSError)
            except OSError:  # the scheduler is lost, which says nothing about this worker
                is_answered = address not in self.unanswered
            finally:
                call.cancel()
        (self.unanswered.discard if is_answered else self.unanswered.add)(address)
        self._ended_at[address] = time.monotonic()
