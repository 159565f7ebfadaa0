"""How a task travels, so that a worker with the wrong software can still say so.

A sealed task is plain strings and bytes. The function that opens it is nested, so Dask
sends it by value: neither scheduler nor worker needs this package to read the envelope.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from typing import Any

from cluster.executor import ClusterError, Task

Envelope = tuple[str, str, str, bytes]
Reply = tuple[str, str, bytes]  # why the worker is unfit or "", its name, the pickled result


def seal(task: Task) -> Envelope:
    return task.module, task.function, task.version, pickle.dumps(task.argument, protocol=5)


def opener() -> Callable[[str, str, str, bytes], Reply]:
    def open_and_run(module: str, function: str, version: str, argument: bytes) -> Reply:
        import importlib
        import pickle
        import sys

        try:
            loaded = importlib.import_module(module)
        except Exception as error:
            problem = f"cannot import {module} ({type(error).__name__}: {error})"
        else:
            theirs = getattr(loaded, "VERSION", None)
            if theirs == version:
                result = getattr(loaded, function)(pickle.loads(argument))
                return "", "", pickle.dumps(result, protocol=5)
            problem = f"has {theirs}, but this sweep needs {version}"
        try:
            worker = sys.modules["distributed"].get_worker()
        except (KeyError, ValueError):
            return problem, "process", b""
        named = f"{worker.name} at " if worker.name != worker.address else ""
        return problem, named + worker.address, b""

    return open_and_run


def unseal(reply: Reply) -> Any:
    problem, worker, result = reply
    if problem:
        raise ClusterError(f"worker {worker} {problem}; install the same release on every worker")
    return pickle.loads(result)
