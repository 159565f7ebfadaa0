"""Run a sweep on SLURM jobs that come and go with the work. If it is cut short, run it again.

Start this on a login node, in an environment and a folder that the compute nodes can see too.
"""

import argparse
from pathlib import Path
from typing import Any

from dask_jobqueue.slurm import SLURMCluster
from distributed import Client

import sweep

# A dashboard has neither TLS nor a password. Reach it with `ssh -L 8787:127.0.0.1:8787`.
SCHEDULER = {"dashboard_address": "127.0.0.1:8787"}
WORKER = ["--dashboard-address", "127.0.0.1:0"]


def make_cluster(cores: int = 16, walltime: str = "01:00:00", **site: Any) -> Any:
    """``site`` takes what your centre needs, such as queue, account or interface."""
    site.setdefault("shared_temp_directory", ".")  # where the jobs find their keys
    return SLURMCluster(
        job_name="schelling-sweep",
        cores=cores,
        processes=cores,
        memory=f"{cores}GB",
        walltime=walltime,
        security=True,  # TLS with throwaway keys: other users share this network
        scheduler_options=SCHEDULER | site.pop("scheduler_options", {}),
        worker_extra_args=WORKER + site.pop("worker_extra_args", []),
        **site,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default=Path(__file__).with_name("paper.toml"))
    parser.add_argument("-o", "--output", default="paper.nc")
    parser.add_argument("--jobs", type=int, default=4, help="at most so many at once")
    parser.add_argument("--cores", type=int, default=16, help="of each job")
    parser.add_argument("--walltime", default="01:00:00", help="of each job")
    parser.add_argument("--queue", help="the partition")
    parser.add_argument("--account")
    parser.add_argument("--interface", help="the network to use, such as ib0")
    options = vars(parser.parse_args())
    spec, output, jobs = options.pop("spec"), options.pop("output"), options.pop("jobs")

    with make_cluster(**options) as cluster, Client(cluster) as client:
        cluster.adapt(minimum_jobs=0, maximum_jobs=jobs)
        sweep.run(spec, output=output, client=client)


if __name__ == "__main__":
    main()
