"""A local worker process: tasks come on standard input, replies go to standard output."""

from __future__ import annotations

import os
import pickle
import queue
import threading
from typing import BinaryIO

from cluster.bootstrap import run_task
from cluster.payload import Payload
from cluster.system import processes


def serve() -> None:
    processes.fill_closed_streams()
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, a library that looks at standard input as it loads would wait for our reading.
    processes.point_at_nothing(0)
    os.dup2(2, 1)  # so that a stray print cannot garble a reply
    tasks: queue.SimpleQueue[Payload] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, tasks), daemon=True).start()
    try:
        while True:
            reply = run_task(*tasks.get())
            pickle.dump(reply, replies)
            replies.flush()
            del reply  # may be large
    finally:
        os._exit(1)


def _listen(orders: BinaryIO, tasks: queue.SimpleQueue[Payload]) -> None:
    """Read tasks, and end the process, even in mid-task, as soon as the driver is gone."""
    try:
        while True:
            tasks.put(pickle.load(orders))
    finally:
        os._exit(0)
