"""Filling the cache of kernels ahead of any sweep."""

from __future__ import annotations

from pathlib import Path

from cluster.executor import Task
from cluster.local import LocalExecutor
from model.kernel.folder import folder
from sweep.engine.batch import VERSION
from sweep.errors import SweepError

__all__ = ["VERSION", "compile_all", "fill_cache"]
MOST_PROCESSES = 8  # since each also compiles what the kernels have in common


def fill_cache(processes: int) -> Path:
    """Compile every kernel in some processes, which share them out. Return the folder."""
    try:
        folder().mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError) as error:
        raise SweepError(f"cannot make the cache ({error}); set NUMBA_CACHE_DIR") from None
    with LocalExecutor(processes) as executor:
        tasks = (Task(__name__, "compile_all", VERSION, k == 0) for k in range(processes))
        futures = [executor.submit(task) for task in tasks]
        if not all(future.result() for future in futures):
            raise SweepError(f"cannot write to {folder()}; set NUMBA_CACHE_DIR to another folder")
    return folder()


def compile_all(escape_first: bool) -> bool:
    """Return whether the kernels were stored."""
    from model import simulator
    from model.escape import escaper
    from model.general import simulator as general
    from model.kernel.cache import Cache

    for module in (escaper, general, simulator) if escape_first else (simulator, general, escaper):
        module.warm_up()
    return not Cache.has_failed_to_store
