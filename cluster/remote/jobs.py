"""Lets an adaptive cluster replace the batch jobs that have ended.

Dask drops a job from its cluster's books when the job's only worker is gone, and an adaptive
cluster then submits another. It overlooks a job with several workers, as dask-jobqueue makes by
default, and so believes itself at full size with no worker left. We drop those in the same way.
"""

from __future__ import annotations

import asyncio
import time
from typing import Any
from weakref import WeakKeyDictionary

import dask.config
from dask.utils import parse_timedelta
from distributed import SpecCluster, Status

from cluster.executor import NO_WORKERS


class Jobs:
    def __init__(self, cluster: Any) -> None:
        self._cluster: Any = cluster if isinstance(cluster, SpecCluster) else None
        # No entry for a job that is still queued. Weak, because dask-jobqueue never marks a job as
        # closed, and a closing cluster raises an error for each such job that still exists.
        self._last_seen: WeakKeyDictionary[object, float] = WeakKeyDictionary()

    def explain_absence(self) -> str:
        """Why there are no workers. Dask cannot tell a queued job from one that failed to start."""
        jobs = list(self._cluster.workers.values()) if self._cluster is not None else []
        if any(getattr(job, "job_id", None) for job in jobs):
            return (
                "no workers are connected; waiting for the cluster's jobs to start. "
                "If they have left the queue, their logs will tell why"
            )
        return NO_WORKERS

    def review(self) -> None:
        """Have the cluster's own loop drop the jobs that have ended. This returns at once."""
        if self._cluster is not None and self._cluster.status.name == "running":
            asyncio.run_coroutine_threadsafe(self._drop_ended(), self._cluster.loop.asyncio_loop)

    async def _drop_ended(self) -> None:
        cluster, now = self._cluster, time.monotonic()
        grace = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        present, ended = cluster.observed, []
        for name, job in list(cluster.workers.items()):
            suffixes = cluster.worker_spec.get(name, {}).get("group", ())
            if any(f"{name}{suffix}" in present for suffix in suffixes):
                self._last_seen[job] = now
            elif now - self._last_seen.get(job, now) > grace:
                job.status = Status.closing  # the cluster may close before this job has
                ended.append(cluster.workers.pop(name))
        await asyncio.gather(*(job.close() for job in ended))
