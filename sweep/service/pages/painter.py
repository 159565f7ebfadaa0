"""The worker's function that draws one sweep for its page, in a process of its own.

The first call returns the table, and the second the whole page with its figures.
"""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cluster.system import processes
from sweep.service.wording import for_pages

VERSION = "painter format 1"
STAGES = 2


class Subject(NamedTuple):
    output: Path
    scratch: Path
    most_runs: int


class Painting(NamedTuple):
    html: str
    cpu_seconds: float  # of this process so far


def paint_next(subject: Subject) -> Painting:
    return Painting(next(_stages(subject)), time.process_time())


@functools.cache  # so that the second call goes on with the snapshot of the first
def _stages(subject: Subject) -> Iterator[str]:
    processes.give_way()
    # Imported here, because that is much of the work and should be done at the lower priority.
    from sweep.pages import render
    from sweep.plots.report import contents

    with contents(subject.output, for_pages, subject.scratch, subject.most_runs) as report:
        yield render("results.html", **report | {"figures": []}, is_served=True)
        yield render("results.html", **report, is_served=True)
