"""Running a sweep, and opening its results, from Python."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from sweep import progress as reporting
from sweep.engine.driver import Stopped, run_sweep
from sweep.engine.sources import dataset_at
from sweep.errors import SweepError, warn
from sweep.executors import RECONNECT_SECONDS, choose_executor
from sweep.keywords import Keywords, StrPath, listing_settings
from sweep.readers.specfile import load_spec
from sweep.remedies import Option
from sweep.spec.spec import Spec
from sweep.storage import atomic
from sweep.storage.netcdf.dataset import as_dataset
from sweep.storage.netcdf.reader import ResultFile
from sweep.threads import called_by_a_program

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


class RunArguments(Keywords, total=False):
    """All that `run` takes by keyword."""

    output: StrPath | None
    overwrite: bool
    workers: int | None
    client: Client | StrPath | None
    progress: bool


@listing_settings
def run(
    spec: StrPath | None = None,
    *,
    output: StrPath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    client: Client | StrPath | None = None,
    progress: bool = True,
    **settings: Unpack[Keywords],
) -> xr.Dataset:
    """Run a sweep, or what is missing of it, and return its results.

    Parameters
    ----------
    spec : str or path, optional
        A TOML file of settings.
    output : str or path, optional
        The netCDF file to create, continue or extend. Without one, nothing is kept on disk.
    overwrite : bool
        Replace the output, once the new sweep is complete, instead of extending it.
    workers : int, optional
        The number of local processes. By default there is one for each usable CPU.
    client : distributed.Client, str or path, optional
        A Dask client, a scheduler's address or a scheduler file, instead of local processes.
    progress : bool
        Whether to report on standard error.
    **settings
        Any of the other parameters. They override those in the file. A setting of the model
        that is given as a list, or as a range such as "0.3:0.7:0.1", becomes a dimension.

    Returns
    -------
    xarray.Dataset
        The observables of every run over time, and its final state.

    Other Parameters
    ----------------
    {settings}

    Raises
    ------
    InputError
        Before any work, if a setting or the output cannot be used.
    SweepError
        If runs failed or the cluster was lost. The finished runs are saved in the output.

    Examples
    --------
    >>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
    >>> results.magnetization.dims
    ('epsilon', 'rho', 'L', 'replica', 'time')
    >>> table = [{"epsilon": 0.3, "L": 50}, {"epsilon": 0.5, "L": 80}]
    >>> sweep.run(points=table, replicas=10).L.values.tolist()
    [50, 80]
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
        warn_of_order(checked, path)
        return as_dataset(path, cleanup)


def escape(spec: StrPath | None = None, **arguments: Unpack[RunArguments]) -> xr.Dataset:
    """Estimate the mean convergence time at each point, with a 95% interval.

    A replica is an independent repeat of the estimate, and ``max_steps`` is the budget of each.

    Parameters
    ----------
    spec : str or path, optional
        A TOML file of settings.
    **arguments
        What `run` takes, except ``time`` and ``resolution``.

    Returns
    -------
    xarray.Dataset
        ``convergence_time`` with its ``_low`` and ``_high`` ends. Where the variable
        ``unresolved`` gives a reason, there is no estimate.

    Examples
    --------
    >>> found = sweep.escape(epsilon=0.3, topology="ring:6", L=3, rho=0.65)
    >>> round(found.convergence_time.item(), 1)
    4.0
    """
    arguments["escape"] = True
    return run(spec, **arguments)


def open(path: StrPath) -> xr.Dataset:
    """Open results, with all that is finished if the sweep is running or was interrupted.

    Parameters
    ----------
    path : str or path
        The output of a sweep, or a selection from it that was saved with ``to_netcdf``.

    Returns
    -------
    xarray.Dataset
        The results. If they take more than 256 MB, they are read lazily.

    Examples
    --------
    >>> _ = sweep.run(epsilon=0.5, replicas=10, output="out.nc")
    >>> int(sweep.open("out.nc").completed.sum())
    10
    """
    with called_by_a_program():
        results, caveat = dataset_at(Path(path))
        if caveat:
            warn(caveat, stacklevel=2)
        return results


def warn_of_order(request: Spec, path: Path) -> None:
    """Warn the caller's caller if results do not begin with the rows that were asked for."""
    if not request.table:
        return
    with ResultFile(path) as file:
        if file.spec.grid.misplaces(request.grid):
            warn(
                "these results do not begin with the rows of your table, in its order; find the "
                "rows by their settings, not by their positions",
                stacklevel=3,
            )


@contextlib.contextmanager
def destination(output: StrPath | None) -> Iterator[tuple[Path, contextlib.ExitStack]]:
    """A path to write results to, and what removes it again if it is temporary."""
    with contextlib.ExitStack() as cleanup:
        if output is None:
            folder = tempfile.TemporaryDirectory(prefix="sweep-", ignore_cleanup_errors=True)
            output = Path(cleanup.enter_context(folder), "results.nc")
        yield atomic.writable(output), cleanup
