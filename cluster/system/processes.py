"""Starting and stopping processes, and their standard streams."""

from __future__ import annotations

import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

# A quarter of a core that a worker wants too. At 19 it would be a seventieth, and the first
# figures of a sweep on local workers would take many minutes.
_NICENESS = 5


def out_of_reach_of_ctrl_c() -> dict[str, Any]:
    """Return the options with which `subprocess` starts a process that hears no Ctrl-C."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def interrupt_at_every_request_to_stop() -> None:
    """Treat as Ctrl-C the end of a job, and a closed terminal unless nohup says to ignore that."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, signal.default_int_handler)


def give_way() -> None:
    """Lower the priority of this process."""
    if sys.platform == "win32":
        import psutil

        with contextlib.suppress(OSError, psutil.Error):
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)
        # Linux may share a core evenly among sessions, whatever their processes' niceness. Each
        # local worker is a session.
        with contextlib.suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))


def fill_closed_streams() -> None:
    """Open the null device in the place of each standard stream that is closed.

    The next file to be opened would otherwise get that number, and with it any stray output.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def point_at_nothing(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    os.dup2(null, descriptor)
    os.close(null)


def quoted(word: str) -> str:
    """Quote a word for the shell. Windows' command prompt knows no single quotes."""
    if sys.platform == "win32":
        is_plain = re.fullmatch(r"[\w@+=:,./\\-]+", word)
        return word if is_plain else '"{}"'.format(word.replace('"', '""'))
    return shlex.quote(word)
