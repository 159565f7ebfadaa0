"""The process that draws one sweep for its page: ``python -m ... OUTPUT SCRATCH MAX_RUNS``.

It prints a line of JSON with the table, and then another with the figures as well.
"""

from __future__ import annotations

import contextlib
import json
import os
import sys
import threading
import time
from pathlib import Path

from sweep.errors import InputError
from sweep.service.pages.advice import for_a_page

# A quarter of a core that a worker wants too. At 19 it would be a seventieth, and the first
# figures of a sweep on local workers would take many minutes.
_NICENESS = 5


def paint(output: Path, scratch: Path, most_runs: int) -> None:
    # Imported here, because that is much of the work and should be done at the lower priority.
    from sweep.pages import render
    from sweep.plots.report import contents

    with contents(output, scratch, most_runs) as report:
        report |= {"notes": list(map(for_a_page, report["notes"])), "is_served": True}
        _send(render("results.html", **report | {"figures": []}), is_whole=False)
        _send(render("results.html", **report), is_whole=True)


def _send(html: str, is_whole: bool) -> None:
    stage = {"html": html, "is_whole": is_whole, "cpu_seconds": time.process_time()}
    print(json.dumps(stage), flush=True)


def _give_way() -> None:
    if sys.platform == "win32":
        return
    os.nice(_NICENESS)
    # Linux may share a core evenly among sessions, whatever their processes' niceness. Each local
    # worker is a session, and so is this process if the service has started it.
    if os.getsid(0) == os.getpid():
        with contextlib.suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))


def _end_with_the_service() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    _give_way()
    threading.Thread(target=_end_with_the_service, daemon=True).start()
    output, scratch, most_runs = sys.argv[1:]
    try:
        paint(Path(output), Path(scratch), int(most_runs))
    except InputError as error:
        sys.exit(str(error))
    os._exit(0)  # an orderly end of all those libraries takes a second of CPU time
