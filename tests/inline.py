"""An executor without processes, so that a test can count what its tasks do."""

import threading
from concurrent.futures import Future
from dataclasses import replace

import pytest

from cluster.executor import Executor
from sweep.engine.driver import Cancelled, run_sweep
from sweep.engine.worker import run_batch
from sweep.progress import Reporter
from sweep.readers.specfile import load_spec


class Inline(Executor):
    def slots(self):
        return 1

    def submit(self, task):
        future = Future()
        future.set_result(run_batch(task.argument))
        return future

    def close(self):
        pass


def run_inline(path, overwrite=False, **settings):
    run_sweep(load_spec(None, settings), path, Inline(), Reporter(), overwrite)


def interrupt(path, tasks, **settings):
    with pytest.raises(Cancelled):
        run_few_tasks(path, tasks, **settings)


def run_few_tasks(path, tasks, **settings):
    """Stop a sweep after so many tasks, each of which does one run or one slice of it."""
    stop, sent = threading.Event(), []

    class Few(Inline):
        def submit(self, task):
            if len(sent) == tasks:
                stop.set()
                return Future()
            sent.append(task)
            return super().submit(replace(task, argument=task.argument._replace(seconds=0)))

    run_sweep(load_spec(None, settings), path, Few(), Reporter(), stop=stop)
