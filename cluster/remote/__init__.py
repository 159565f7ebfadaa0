"""Workers of a Dask cluster.

executor   the thread that keeps a connection, and what other threads see of it
contact    where the scheduler is: an address, a scheduler file or a caller's client
dispatch   tasks out, results back
workers    which workers can work, or why none can
callbacks  which workers admit the calls that collect their results
link       how fast we can send to the scheduler
demand     what an adaptive cluster is asked for
jobs       batch jobs that have ended, or not begun, without Dask noticing
log        Dask's log, less what we report ourselves
"""

from cluster.remote.contact import Unusable
from cluster.remote.executor import DaskExecutor

__all__ = ["DaskExecutor", "Unusable"]
