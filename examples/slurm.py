"""Run the paper's sweep on SLURM jobs. If it is cut short, run it again.

Start this on a login node, in an environment that the compute nodes can see too.
"""

from pathlib import Path
from typing import Any

from dask_jobqueue.slurm import SLURMCluster
from distributed import Client

import sweep


def make_cluster(**site: Any) -> Any:
    """``site`` takes what your centre needs, such as queue, account or interface."""
    return SLURMCluster(
        job_name="schelling-sweep",
        cores=16,
        processes=16,
        memory="16GB",
        walltime="01:00:00",
        security=True,  # TLS with throwaway keys: other users share this network
        **site,
    )


if __name__ == "__main__":
    with make_cluster() as cluster, Client(cluster) as client:
        cluster.scale(jobs=4)
        sweep.run(Path(__file__).with_name("paper.toml"), output="paper.nc", client=client)
