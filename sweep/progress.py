"""Telling the user how a sweep is doing, on standard error."""

from __future__ import annotations

import html
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple, Self


class Progress(NamedTuple):
    done: int
    total: int
    seconds_left: float | None = None
    workers: int = 0
    failed: int = 0
    failures: Sequence[str] = ()  # the first few
    waiting: str = ""  # why nothing is running

    def __str__(self) -> str:
        parts = [f"{self.done:,}/{self.total:,} runs"]
        if self.failed:
            parts.append(f"{self.failed:,} failed")
        if self.waiting:
            parts.append(self.waiting)
        elif self.seconds_left is not None and self.done < self.total:
            parts.append(f"about {duration(self.seconds_left)} left")
        return ", ".join(parts)


def duration(seconds: float) -> str:
    for unit, length in ("days", 86_400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Reporter:
    """Reports nothing. Its subclasses report somewhere."""

    def say(self, message: str) -> None:
        pass

    def update(self, progress: Progress) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass


class _Log(Reporter):
    """Plain lines: after 5 seconds, then ever more rarely, down to one every 10 minutes."""

    def __init__(self) -> None:
        self._pause, self._waiting = 5.0, ""
        self._due = time.monotonic() + self._pause

    def say(self, message: str) -> None:
        self._waiting = message
        say(message)

    def update(self, progress: Progress) -> None:
        if progress.waiting and progress.waiting == self._waiting:
            return  # there is no news
        if time.monotonic() >= self._due:
            self._waiting = progress.waiting
            self._pause = min(1.5 * self._pause, 600)
            self._due = time.monotonic() + self._pause
            say(str(progress))


class _Bar(Reporter):
    def __init__(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.BarColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("starting", total=None)

    def say(self, message: str) -> None:
        self._bar.console.print(message, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def update(self, progress: Progress) -> None:
        self._bar.update(
            self._task, completed=progress.done, total=progress.total, description=str(progress)
        )

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.stop()


class _Notebook(Reporter):
    """A bar that is plain HTML, so that it needs no widgets."""

    def __init__(self, ipython: Any) -> None:
        self._handle = ipython.display.display(self._bar("starting"), raw=True, display_id=True)
        self._shown = ""

    def say(self, message: str) -> None:
        print(message, flush=True)  # a notebook paints standard error red

    def update(self, progress: Progress) -> None:
        if (text := str(progress)) != self._shown:
            self._shown, share = text, progress.done / max(1, progress.total)
            self._handle.update(self._bar(text, f'value="{share:.3f}"'), raw=True)

    @staticmethod
    def _bar(text: str, value: str = "") -> dict[str, str]:
        markup = f'<progress {value} style="width: 20em"></progress> {html.escape(text)}'
        return {"text/html": markup, "text/plain": text}


def reporter(show: bool = True) -> Reporter:
    """A bar on a terminal or in a notebook, and sparse lines anywhere else."""
    if not show:
        return Reporter()
    if (ipython := sys.modules.get("IPython")) and hasattr(ipython.get_ipython(), "kernel"):
        return _Notebook(ipython)
    return _Bar() if sys.stderr.isatty() else _Log()
