"""The interface that every executor offers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Self

NO_WORKERS = "no workers are connected; waiting for one"


@dataclass(frozen=True)
class Task:
    """A call of ``module.function(argument)`` on a worker. It may be made more than once."""

    module: str
    function: str
    version: str  # that the worker's ``module.VERSION`` must equal
    argument: Any
    urgent: bool = False  # goes ahead of waiting tasks that are not


class WorkerLost(Exception):
    """A task did not finish because its worker or scheduler died. It can be tried again."""


class ClusterError(Exception):
    """The executor cannot go on: its scheduler is gone, or a worker has the wrong software."""


class Executor(ABC):
    """Runs tasks. Several threads may share one."""

    @abstractmethod
    def slots(self) -> int:
        """How many tasks can run at once just now, perhaps 0. May raise `ClusterError`."""

    @abstractmethod
    def submit(self, task: Task) -> Future[Any]:
        """Start a task. Its future may raise `WorkerLost` or `ClusterError`."""

    @abstractmethod
    def close(self) -> None:
        """Abandon all tasks, and stop whatever this executor started."""

    def expect(self, owner: object, tasks: int, seconds: float | None) -> None:  # noqa: B027
        """Say what one of the executor's users has left, so that a cluster can size itself.

        That is work for up to ``tasks`` slots at once, and ``seconds`` of worker time if known.
        Each call replaces the owner's last, and one with no tasks withdraws it.
        """

    def trouble(self) -> str:
        """Why there are no slots."""
        return NO_WORKERS

    def warning(self) -> str:
        """What is wrong with some of the workers while others work, if anything."""
        return ""

    def upload_rate(self) -> float:
        """The bytes a second at which tasks get to the workers."""
        return math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
