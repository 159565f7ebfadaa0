"""Running a sweep, and opening its results, from Python."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep import progress as reporting
from sweep.engine.driver import Stopped, run_sweep
from sweep.engine.snapshot import snapshot
from sweep.errors import SweepError, warn
from sweep.executors import RECONNECT_SECONDS, choose_executor
from sweep.readers.specfile import load_spec
from sweep.remedies import Option
from sweep.storage import atomic
from sweep.storage.netcdf.dataset import as_dataset
from sweep.threads import called_by_a_program

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

StrPath = str | os.PathLike[str]


def run(
    spec: StrPath | None = None,
    *,
    output: StrPath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    client: Client | StrPath | None = None,
    progress: bool = True,
    **settings: Any,
) -> xr.Dataset:
    """Run a sweep, or what is missing of it, and return its results.

    Parameters
    ----------
    spec
        A TOML file of settings.
    output
        The netCDF file to create, continue or extend. Without one, nothing is kept on disk.
    overwrite
        Replace the output, once the new sweep is complete, instead of extending it.
    workers
        The number of local processes; by default one per usable CPU.
    client
        A Dask client, a scheduler's address or a scheduler file, instead of local processes.
    progress
        Whether to report on standard error.
    **settings
        Override the file's: epsilon, rho, L, replicas, max_steps, seed, topology, precision and
        all others that ``sweep run --help`` lists.

    Raises
    ------
    InputError
        Before any work, if a setting or the output cannot be used.
    SweepError
        If runs failed or the cluster was lost. The finished runs are saved in the output.
    """
    checked = load_spec(spec, settings, reporting.teller(progress))
    with called_by_a_program(), destination(output) as (path, cleanup):
        with (
            choose_executor(workers, client, RECONNECT_SECONDS) as executor,
            reporting.reporter(progress) as reporter,
        ):
            try:
                shortfall = run_sweep(checked, path, executor, reporter, overwrite)
            except Stopped as error:
                if output is not None:
                    raise
                advice = "\nNo run is kept. To keep them next time, give " + Option("output")
                raise SweepError(error.cause + advice) from None
        if shortfall:
            warn(shortfall, stacklevel=2)
        return as_dataset(path, cleanup)


def escape(spec: StrPath | None = None, **arguments: Any) -> xr.Dataset:
    """Estimate the mean convergence time at each point, with a 95% interval.

    It takes what `run` takes, except ``time`` and ``resolution``. A replica is an independent
    repeat of the estimate, and ``max_steps`` is the budget of each. Where the variable
    ``unresolved`` gives a reason, there is no estimate.
    """
    arguments["escape"] = True
    return run(spec, **arguments)


def open(path: StrPath) -> xr.Dataset:
    """Open results, with all that is finished if the sweep is running or was interrupted.

    Results of more than 256 MB are opened lazily.
    """
    with called_by_a_program(), contextlib.ExitStack() as cleanup:
        view = cleanup.enter_context(snapshot(Path(path)))
        if view.caveat:
            warn(view.caveat, stacklevel=2)
        return as_dataset(view.path, cleanup)


@contextlib.contextmanager
def destination(output: StrPath | None) -> Iterator[tuple[Path, contextlib.ExitStack]]:
    """A path to write results to, and what removes it again if it is temporary."""
    with contextlib.ExitStack() as cleanup:
        if output is None:
            folder = tempfile.TemporaryDirectory(prefix="sweep-", ignore_cleanup_errors=True)
            output = Path(cleanup.enter_context(folder), "results.nc")
        yield atomic.writable(output), cleanup
