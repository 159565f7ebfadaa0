"""What looking at a sweep on the service costs that sweep."""

from __future__ import annotations

import contextlib
import os
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import httpx
import psutil

import sweep
from benchmarks.measure import BIN, scratch
from model.simulator import warm_up
from sweep.service.pages.drawings import rest_after

_SWEEP: dict[str, Any] = {
    "epsilon": "0.3:0.75:0.05",
    "topology": "torus:40x40",
    "replicas": 100_000,
}
_GROWTH_SECONDS = 10  # before anything is measured, so that there is much to draw
_WINDOW_SECONDS = 10
_POLL_SECONDS = 2  # as in live.js


class Use(NamedTuple):
    """Seconds on the clock, and of CPU time in each kind of process."""

    clock: float
    workers: float
    service: float
    painter: float

    def since(self, earlier: Use) -> Use:
        return Use(*(now - then for now, then in zip(self, earlier, strict=True)))

    def then(self, later: Use, times: float = 1) -> Use:
        return Use(*(own + times * more for own, more in zip(self, later, strict=True)))

    @property
    def cost(self) -> float:
        """All CPU time for a second of the workers'."""
        return (self.workers + self.service + self.painter) / self.workers


class Page:
    """Asks as live.js does."""

    def __init__(self, browser: httpx.Client, id: str) -> None:
        self._browser, self._path = browser, f"/ui/sweeps/{id}"
        self._version, self.figures = "", 0

    def poll(self) -> None:
        response = self._browser.get(self._path, headers={"Sweep-Drawing": self._version})
        text = response.raise_for_status().text
        if "could not be drawn" in text:
            raise RuntimeError("the service could not draw the sweep")
        self._version = re.findall(r'data-version="(\w*)"', text)[0]
        self.figures += text.count("<img alt")
        time.sleep(_POLL_SECONDS)

    def until_drawn(self) -> None:
        while not self.figures:
            self.poll()

    def for_a_while(self) -> None:
        for _ in range(_WINDOW_SECONDS // _POLL_SECONDS):
            self.poll()


def open_page() -> None:
    """A million runs on a service with 2 workers, with their page open against closed."""
    warm_up()
    with _service() as (url, process), httpx.Client(base_url=url, timeout=60) as browser:
        submission = sweep.Service(url, token="").submit(None, **_SWEEP)
        page = Page(browser, submission.id)
        time.sleep(_GROWTH_SECONDS)
        before = _use_during(process, lambda: time.sleep(_WINDOW_SECONDS))
        runs = submission.status().done
        drawing = _use_during(process, page.until_drawn)
        resting = _use_during(process, page.for_a_while)
        closed = before.then(_use_during(process, lambda: time.sleep(_WINDOW_SECONDS)))
        if (end := submission.status()).state != "running" or end.done == end.total:
            raise RuntimeError("the sweep ended before the measurement did")
    rest = rest_after(drawing.painter, drawing.clock)
    print(
        f"the charts of {runs:,} runs came after {drawing.clock:.0f} s, and took "
        f"{drawing.painter:.1f} s of CPU time; the next are due {rest:.0f} s later"
    )
    left_open = drawing.then(resting, times=rest / resting.clock)
    for name, use in {"drawing": drawing, "resting": resting, "both in turn": left_open}.items():
        pace = use.workers / use.clock / (closed.workers / closed.clock)
        print(
            f"{name}: {use.cost / closed.cost:.3f}x the CPU time for the same work, "
            f"and the workers get {pace:.3f}x their share of the cores"
        )


@contextlib.contextmanager
def _service() -> Iterator[tuple[str, psutil.Process]]:
    with scratch() as folder:
        command = BIN / "sweep", "serve", "--data", folder, "--port", "0", "--workers", "2"
        env = os.environ | {"SWEEP_TOKEN": ""}
        with psutil.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process:
            try:
                yield re.findall(r"http://\S+", process.stderr.readline())[0], process
            finally:
                process.terminate()


def _use_during(service: psutil.Process, action: Callable[[], None]) -> Use:
    start = _use(service)
    action()
    return _use(service).since(start)


def _use(service: psutil.Process) -> Use:
    """Painters lower their priority, and are the only children that end."""
    workers = painters = 0.0
    for child in service.children():
        with contextlib.suppress(psutil.NoSuchProcess):
            if child.nice() == service.nice():
                workers += sum(child.cpu_times()[:2])
            else:
                painters += sum(child.cpu_times()[:2])
    own = service.cpu_times()
    painters += own.children_user + own.children_system
    return Use(time.monotonic(), workers, own.user + own.system, painters)
