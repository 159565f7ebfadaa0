"""Keeps Dask from logging the loss of a connection that is ours to report.

Dask's client logs tracebacks and advice when its scheduler or a worker goes, which make a
handled event look like a crash. Its loggers are shared by every client in the process, so
the filter goes by context: asyncio hands a context on to all the tasks that it starts.
"""

from __future__ import annotations

import asyncio
import logging
from contextvars import ContextVar

_quiet = ContextVar("quiet", default=False)


def quieten() -> None:
    """Apply to the calling thread or task, and to the clients that it makes from now on."""
    _quiet.set(True)


def _is_news(record: logging.LogRecord) -> bool:
    if not _quiet.get() or record.levelno <= logging.DEBUG:
        return True
    error = record.exc_info[1] if record.exc_info else None
    return error is not None and not isinstance(error, asyncio.CancelledError | OSError)


logging.getLogger("distributed.batched").addFilter(_is_news)
logging.getLogger("distributed.client").addFilter(_is_news)
