"""A local worker process: tasks come on standard input, replies go to standard output."""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading

from cluster.bootstrap import run_task
from cluster.payload import Payload


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a stray print cannot garble a reply
    tasks: queue.SimpleQueue[Payload] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    try:
        while True:
            reply = run_task(*tasks.get())
            pickle.dump(reply, replies)
            replies.flush()
            del reply  # may be large
    finally:
        os._exit(1)


def _listen(tasks: queue.SimpleQueue[Payload]) -> None:
    """Read tasks, and end the process, even in mid-task, as soon as the driver is gone."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
