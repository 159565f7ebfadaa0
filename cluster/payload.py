"""How a task travels, so that a worker with the wrong software can still say so.

A task's payload is plain strings and bytes, and the code that opens it goes along as source text.
A reference to that code would need this package on the scheduler, and a pickled function is
bytecode, which crashes a worker that has another version of Python.
"""

from __future__ import annotations

import functools
import inspect
import pickle
from collections.abc import Callable
from typing import Any

from cluster import bootstrap
from cluster.executor import ClusterError, Task

Payload = tuple[str, str, str, bytes]
Reply = tuple[str, bytes]

_BOOTSTRAP = inspect.getsource(bootstrap)
_CALL = "exec(source, names := {}) or names['run_task'](*payload)"
_ADVICE = "install the same release, with the same libraries, on every worker"


def pack(task: Task) -> Payload:
    return task.module, task.function, task.version, pickle.dumps(task.argument, protocol=5)


def self_contained(payload: Payload) -> Callable[[], Reply]:
    """A call that any Python can unpickle and make."""
    return functools.partial(eval, _CALL, None, {"source": _BOOTSTRAP, "payload": payload})


def unpack(reply: Reply) -> Any:
    verdict, content = reply
    if verdict == "failed":
        raise RuntimeError(content.decode())
    if verdict == "unfit":
        raise ClusterError(f"{content.decode()}; {_ADVICE}")
    try:
        return pickle.loads(content)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise ClusterError(f"cannot read a worker's result ({error}); {_ADVICE}") from None
