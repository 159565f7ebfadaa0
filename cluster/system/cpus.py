"""How many CPUs this process may use.

`dask.system.cpu_count` does much of this. But it reads one cgroup and not those above it, where
containers and systemd's slices often set the quota, and importing it takes 0.14 s.
"""

from __future__ import annotations

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _HIERARCHIES = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cpus() -> int:
    """Count the CPUs within this process's affinity mask, its cgroups and its SLURM job."""
    count = os.cpu_count() or 1
    if sys.platform == "linux":
        count = len(os.sched_getaffinity(0))
    limits = [count, *_quotas()]
    with contextlib.suppress(KeyError, ValueError):  # not every site confines its jobs
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    return min(limit for limit in limits if limit > 0)


def _quotas() -> Iterator[int]:
    """Yield the quota, in CPUs, of each cgroup that this process is in, directly or not."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers:  # version 2
                files = ["cpu.max"]
            elif "cpu" in controllers.split(","):
                files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
            else:
                continue
            own = PurePosixPath(group.lstrip("/"))
            for level in own, *own.parents:
                folder = _HIERARCHIES / ("cpu" if controllers else "") / level
                with contextlib.suppress(OSError, ValueError):  # not mounted here, or "max"
                    quota, period = " ".join((folder / name).read_text() for name in files).split()
                    yield math.ceil(int(quota) / int(period))
