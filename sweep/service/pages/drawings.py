"""The tables and figures on the sweeps' pages, at little cost to the sweeps that are running.

Their drivers are threads of this process, so the drawing is left to another: `painter`. There
is one at a time, only for a page that somebody is looking at, and a page never waits for it.
A running sweep is drawn again only after a rest many times as long as the last drawing took.
"""

from __future__ import annotations

import logging
import secrets
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

from cluster.executor import ClusterError, Task, WorkerLost
from cluster.local import LocalExecutor
from sweep.service.pages import painter
from sweep.service.protocol import Status
from sweep.spec.spec import Spec

_log = logging.getLogger(__name__)
_KEPT = 8  # sweeps, at up to 8 MB each
# Runs in the time series, which would take minutes for millions. The end states use them all.
MAX_DRAWN_RUNS, MAX_DRAWN_RUNS_WHILE_RUNNING = 20_000, 5_000
_LEAST_REST = 15  # seconds
_REST_PER_CPU_SECOND = 20
_REST_PER_SECOND = 2  # for a large snapshot, which mostly waits for the disk


class Drawing(NamedTuple):
    spec: Spec
    status: Status  # when it was begun
    version: str = ""  # by which a page says that it has this one already
    html: str = ""
    failed: bool = False

    def shows(self, status: Status) -> bool:
        return (self.status.done, self.status.state) == (status.done, status.state)


class Drawings:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._kept: dict[str, Drawing] = {}
        self._lock = threading.Lock()
        self._busy, self._rested_at = False, 0.0

    def latest(self, status: Status, spec: Spec, output: Path) -> Drawing | None:
        """What there is to show now. Begins a newer drawing if one is due."""
        with self._lock:
            drawing = self._kept.get(status.id)
            if drawing and drawing.spec is not spec:  # extended, or removed and submitted again
                drawing = None
            if status.done and not self._busy and self._is_due(drawing, status):
                self._busy = True
                work = Drawing(spec, status), output
                threading.Thread(target=self._draw, args=work, daemon=True).start()
            return drawing

    def _is_due(self, drawing: Drawing | None, status: Status) -> bool:
        if drawing is None:
            return True
        rested = time.monotonic() >= self._rested_at
        if drawing.shows(status):
            return drawing.failed and rested
        return rested or status.state != "running"

    def _draw(self, drawing: Drawing, output: Path) -> None:
        started, cpu_seconds = time.monotonic(), 0.0
        most_runs = (
            MAX_DRAWN_RUNS_WHILE_RUNNING if drawing.status.state == "running" else MAX_DRAWN_RUNS
        )
        try:
            html, cpu_seconds = _paint(output, self._scratch, most_runs)
            self._keep(drawing._replace(html=html))
        except (OSError, RuntimeError, ClusterError, WorkerLost) as error:
            if output.parent.exists():  # or else it was removed meanwhile
                _log.error("cannot draw sweep %s: %s", drawing.status.id, error)
            self._keep(drawing._replace(failed=True))
        finally:
            now = time.monotonic()
            rest = rest_after(cpu_seconds, now - started)
            with self._lock:
                self._busy = False
                self._rested_at = max(self._rested_at, now + rest)

    def _keep(self, drawing: Drawing) -> None:
        with self._lock:
            self._kept.pop(drawing.status.id, None)
            self._kept[drawing.status.id] = drawing._replace(version=secrets.token_hex(8))
            if len(self._kept) > _KEPT:
                del self._kept[next(iter(self._kept))]


def rest_after(cpu_seconds: float, seconds: float) -> float:
    """Return the seconds for which no running sweep is drawn again, after such a drawing."""
    return max(_LEAST_REST, _REST_PER_CPU_SECOND * cpu_seconds, _REST_PER_SECOND * seconds)


def _paint(output: Path, scratch: Path, most_runs: int) -> painter.Painting:
    with tempfile.TemporaryDirectory(dir=scratch) as folder, LocalExecutor(1) as executor:
        subject = painter.Subject(output, Path(folder), most_runs)
        painting: painter.Painting = executor.submit(
            Task(painter.__name__, "paint", painter.VERSION, subject)
        ).result()
        return painting
