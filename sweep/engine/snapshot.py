"""Reading an output at any moment, whether its sweep is finished, running or interrupted."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from model import jams
from sweep.engine.output import open_output
from sweep.errors import InputError
from sweep.storage.journal.folder import Journal
from sweep.storage.netcdf.checks import open_valid
from sweep.storage.netcdf.estimates import overconfident
from sweep.storage.netcdf.reader import ResultFile


class Snapshot(NamedTuple):
    path: Path  # a results file with all that is finished
    caveat: str  # why it is not the whole story, or ""


def caveat(pending: int) -> str:
    if not pending:
        return ""
    return (
        f"partial results: {pending:,} runs are not finished. "
        "Quick runs finish first, so means may still shift"
    )


@contextlib.contextmanager
def snapshot(output: Path, scratch: Path | None = None) -> Iterator[Snapshot]:
    """The output itself if it has no journal, else a temporary file with the journal merged in."""
    output = output.expanduser().resolve()
    if manifest := Journal(output).manifest():
        with open_output(output, manifest.request, manifest.replaces) as opened:
            # If the sweep ended meanwhile, its journal may have been gone before it was opened.
            if Journal(output).manifest():
                folder = Path(tempfile.mkdtemp(prefix="snapshot-", dir=scratch))
                try:
                    opened.write_copy(folder / output.name)
                    note = caveat(opened.todo.pending())
                    if note and manifest.replaces and output.exists():
                        note += f". They are to replace {output.name}, which is still whole; "
                        note += f"delete {Journal(output).folder.name} to go back to it"
                    yield Snapshot(folder / output.name, note)
                finally:
                    shutil.rmtree(folder, ignore_errors=True)
                return
    if not output.is_file():
        raise InputError(_nameless_runs(output) or f"there is no results file {output}")
    with open_valid(output) as file:
        caveats = _nameless_runs(output) or caveat(file.pending), _overconfidence(file)
    yield Snapshot(output, ". ".join(filter(None, caveats)))


def _overconfidence(file: ResultFile) -> str:
    if not (count := overconfident(file)):
        return ""
    return (
        f"{count:,} of these estimates may be far too low: {jams.REASON}. "
        "Running their sweep again marks them as unresolved"
    )


def _nameless_runs(output: Path) -> str:
    if not (journal := Journal(output)).is_nameless():
        return ""
    return (
        f"the runs in {journal.folder} cannot be shown, because its spec is damaged; "
        "run that sweep's command again to recover them"
    )
