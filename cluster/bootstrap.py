"""Opens a task on a worker. Dask's workers get this file as text, so it stands alone."""

import importlib
import pickle
import sys


def run_task(module: str, function: str, version: str, argument: bytes) -> tuple[str, bytes]:
    """Return ("done", the pickled result), or "failed" or "unfit" with the reason."""
    try:
        loaded = importlib.import_module(module)
    except Exception as error:
        return _unfit(f"cannot import {module} ({_named(error)})")
    if (theirs := getattr(loaded, "VERSION", None)) != version:
        return _unfit(f"has {theirs}, but this sweep needs {version}")
    try:
        call, value = getattr(loaded, function), pickle.loads(argument)
    except Exception as error:
        return _unfit(f"cannot read its task ({_named(error)})")
    try:
        return "done", pickle.dumps(call(value), protocol=5)
    except Exception as error:
        return "failed", _named(error).encode(errors="backslashreplace")


def _unfit(problem: str) -> tuple[str, bytes]:
    try:
        worker = sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        name = "process"
    else:
        name = (f"{worker.name} at " if worker.name != worker.address else "") + worker.address
    python = f"Python {sys.version.split()[0]} in {sys.prefix}"
    return "unfit", f"worker {name} ({python}) {problem}".encode(errors="backslashreplace")


def _named(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
