"""Tasks that need no model, and clusters within the test's process: both cost little."""

import contextlib
import time

from distributed import Client, LocalCluster, get_worker

from cluster.executor import Task

VERSION = "version 1"
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def task(function, argument=None):
    return Task("tests.cluster.chores", function.__name__, VERSION, argument)


def nap(seconds):
    time.sleep(seconds)
    return get_worker().name


@contextlib.contextmanager
def threaded_cluster(workers, **options):
    """A real scheduler and real workers of a thread each, and a client."""
    options = LOOPBACK | {"protocol": "tcp", "worker_dashboard_address": "127.0.0.1:0"} | options
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, processes=False, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.address = cluster.scheduler_address  # for `Processes.worker`
        yield cluster, client
