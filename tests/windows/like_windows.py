"""Every Python under Wine imports this at its start, for two things that Wine gets wrong.

Windows' clock ticks 64 times a second, and Dask waits for ever for one that does. And Wine cannot
send Ctrl-Break without a console, so a process raises it when a file with its id appears.
"""

import _thread
import os
import signal
import time
from pathlib import Path


def coarse_time(real=time.time):
    return int(real() * 64) / 64


def break_at(path):
    while True:
        time.sleep(0.05)
        if path.exists():
            path.unlink()
            signal.raise_signal(signal.SIGBREAK)


time.time = coarse_time
if folder := os.environ.pop("BREAK_FOLDER", None):
    _thread.start_new_thread(break_at, (Path(folder, f"break-{os.getpid()}"),))
