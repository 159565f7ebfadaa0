"""What Dask logs when a scheduler goes at the worst moment."""

import logging
import threading

import pytest
from distributed import Client

from cluster.executor import NO_WORKERS, ClusterError, Task
from cluster.remote import DaskExecutor
from tests.cluster.chores import threaded_cluster
from tests.processes import wait_for


@pytest.fixture
def dask_log(caplog):
    logger = logging.getLogger("distributed")
    logger.addHandler(caplog.handler)
    yield caplog
    logger.removeHandler(caplog.handler)


@pytest.fixture
def scheduler(processes):
    return processes.scheduler()


@pytest.fixture
def executor(scheduler):
    """Has a connection of its own."""
    with DaskExecutor(scheduler.address, reconnect=60) as executor:
        wait_for(lambda: executor.trouble() == NO_WORKERS)
        yield executor


def kill_in_mid_message(scheduler, client):
    """End the connection after a message is queued and before it is sent."""
    queue = client.scheduler_comm

    def cut():
        queue.send({"op": "heartbeat-client"})
        scheduler.kill()
        queue.comm.abort()

    client.loop.add_callback(cut)
    wait_for(queue.stopped.is_set)


def test_a_lost_scheduler_is_reported_by_us_alone(scheduler, executor, dask_log):
    kill_in_mid_message(scheduler, executor._dispatcher._client)
    wait_for(lambda: "cannot reach the scheduler" in executor.trouble())
    assert dask_log.text == ""


def test_leaving_a_frozen_scheduler_leaves_nothing_behind(scheduler, executor, dask_log):
    client = executor._dispatcher._client
    loop = client.loop.asyncio_loop
    scheduler.suspend()
    # More than the sockets hold, so that it can never be flushed.
    client.loop.add_callback(client.scheduler_comm.send, {"filler": bytes(50_000_000)})
    stream = client.scheduler_comm.comm.stream
    wait_for(stream.writing)
    executor.close()
    executor._thread.join()
    assert client.status == "closed"
    assert loop.is_closed()
    assert stream.closed()
    assert dask_log.text == ""


def test_an_unexpected_error_is_still_logged(executor, dask_log):
    client = executor._dispatcher._client
    client.loop.add_callback(client.scheduler_comm.send, {"unpicklable": threading.Lock()})
    wait_for(lambda: "Error in batched write" in dask_log.text)


def test_a_callers_client_keeps_its_log(scheduler, executor, dask_log):
    with Client(scheduler.address, set_as_default=False) as client, DaskExecutor(client, 60):
        kill_in_mid_message(scheduler, client)
        assert "CommClosedError" in dask_log.text


def test_a_large_task_draws_no_advice_from_dask(recwarn):
    task = Task("math", "sqrt", "no such version", bytes(11_000_000))
    with threaded_cluster(1) as (_, client), DaskExecutor(client, 60) as executor:
        wait_for(executor.slots)
        with pytest.raises(ClusterError, match="no such version"):
            executor.submit(task).result(60)
    assert not [warning for warning in recwarn if "large graph" in str(warning.message)]
