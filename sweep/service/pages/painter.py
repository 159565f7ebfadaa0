"""The worker's function that draws one sweep for its page, in a process of its own."""

from __future__ import annotations

import time
from pathlib import Path
from typing import NamedTuple

from cluster.system import processes
from sweep.service.wording import for_pages

VERSION = "painter format 2"


class Subject(NamedTuple):
    output: Path
    scratch: Path
    most_runs: int


class Painting(NamedTuple):
    html: str
    cpu_seconds: float  # of this process so far


def paint(subject: Subject) -> Painting:
    processes.give_way()
    # Imported here, because that is much of the work and should be done at the lower priority.
    from sweep.pages import render
    from sweep.report.page import contents

    name = f"{subject.output.parent.name}.nc"  # as it is downloaded
    values = contents(subject.output, name, for_pages, subject.scratch, subject.most_runs)
    return Painting(render("results.html", **values), time.process_time())
