"""From a user's options to an executor."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from cluster.executor import Executor
from cluster.local import LocalExecutor
from sweep.errors import InputError
from sweep.spec.messages import checked_integer

RECONNECT_SECONDS = 60.0
MAX_WORKERS = 1024


def choose_executor(workers: Any, scheduler: Any, reconnect: float) -> Executor:
    """Local processes, unless ``scheduler`` is a Dask client, an address or a scheduler file."""
    if scheduler is None:
        if workers is not None:
            workers = checked_integer("workers", workers, 1, MAX_WORKERS)
        return LocalExecutor(workers)
    if workers is not None:
        raise InputError("workers is for local processes; it cannot go with a Dask scheduler")

    from cluster.remote import DaskExecutor, Unusable

    if isinstance(scheduler, os.PathLike):
        scheduler = Path(scheduler)
    try:
        return DaskExecutor(scheduler, reconnect)
    except Unusable as error:
        raise InputError(str(error)) from None
