"""From a user's options to an executor."""

from __future__ import annotations

from typing import Any

from cluster.executor import Executor
from cluster.local import LocalExecutor
from sweep.errors import InputError
from sweep.spec.settings import checked_integer

RECONNECT_SECONDS = 60.0
MAX_WORKERS = 1024


def choose_executor(workers: Any, scheduler: Any, reconnect: float) -> Executor:
    """Local processes, unless ``scheduler`` is a Dask client or an address."""
    if scheduler is None:
        if workers is not None:
            workers = checked_integer("workers", workers, 1, MAX_WORKERS)
        return LocalExecutor(workers)
    if workers is not None:
        raise InputError("workers is for local processes; it cannot go with a Dask scheduler")

    from distributed import Client
    from distributed.comm.addressing import get_address_host_port

    from cluster.remote import DaskExecutor

    if isinstance(scheduler, str):
        try:
            get_address_host_port(scheduler, strict=False)
        except (ValueError, NotImplementedError):
            raise InputError(
                f"scheduler = {scheduler}: must be tcp://HOST:PORT or tls://HOST:PORT"
            ) from None
    elif not isinstance(scheduler, Client):
        raise InputError(
            f"client must be a Dask Client or an address, not {type(scheduler).__name__}"
        )
    return DaskExecutor(scheduler, reconnect)
