"""Opening what a user names as results: an output at any moment, or a selection saved from one."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.engine.snapshot import caveat, snapshot
from sweep.storage.netcdf.reader import ResultFile, RewrittenFile
from sweep.storage.results import Results

if TYPE_CHECKING:
    import xarray as xr


@contextlib.contextmanager
def arrays_at(path: Path, scratch: Path | None = None) -> Iterator[tuple[Results, str]]:
    """Yield results with their caveat. Only a selection has to wait for the import of xarray."""
    with contextlib.ExitStack() as stack:
        try:
            view = stack.enter_context(snapshot(path, scratch))
            found: tuple[Results, str] = stack.enter_context(ResultFile(view.path)), view.caveat
        except RewrittenFile as refusal:
            from sweep.analysis.selection import saved

            dataset = stack.enter_context(saved.opened(refusal))
            found = saved.whole_runs(dataset, refusal), _caveat_of(dataset)
        yield found


def dataset_at(path: Path) -> tuple[xr.Dataset, str]:
    """Return results with their caveat."""
    from sweep.analysis.selection import saved
    from sweep.storage.netcdf.dataset import as_dataset

    with contextlib.ExitStack() as cleanup:
        try:
            view = cleanup.enter_context(snapshot(path))
        except RewrittenFile as refusal:
            dataset = saved.opened(refusal)
            with contextlib.suppress(saved.PartsOfRuns):  # which a query may not need
                saved.whole_runs(dataset, refusal)
            return dataset, _caveat_of(dataset)
        return as_dataset(view.path, cleanup), view.caveat


def _caveat_of(selection: xr.Dataset) -> str:
    return caveat(int(selection.attrs.get("pending_runs", 0)))
