"""An executor without processes, so that a test can count what its tasks do."""

from concurrent.futures import Future

from cluster.executor import Executor
from sweep.engine.driver import run_sweep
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
