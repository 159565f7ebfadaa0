"""Reading an output at any moment, whether its sweep is finished, running or interrupted."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from cluster.system import files
from model import jams
from sweep.engine.output import open_output
from sweep.errors import InputError
from sweep.storage.chunks.blocks import chunking_to_extend
from sweep.storage.index import Index
from sweep.storage.journal.folder import Journal
from sweep.storage.netcdf import writer
from sweep.storage.netcdf.checks import lagging_rows, open_valid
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
    """Yield the output itself if it has no journal, or else a temporary file that has both.

    With ``scratch`` it is always a temporary file in that folder, which may be held open for long.
    """
    output = output.expanduser().resolve()
    with contextlib.ExitStack() as cleanup:

        def temporary() -> Path:
            folder = tempfile.TemporaryDirectory(
                "", "snapshot-", scratch, ignore_cleanup_errors=True
            )
            return Path(cleanup.enter_context(folder), output.name)

        if view := _with_journal(output, temporary):
            yield view
            return
        if not output.is_file():
            raise InputError(_nameless_runs(output) or f"there is no results file {output}")
        path = temporary() if scratch else output
        if scratch:
            files.duplicate(output, path)
        with open_valid(path) as file:
            caveats = [_nameless_runs(output) or caveat(file.pending), _overconfidence(file)]
            if rows := lagging_rows(file):
                _write_anew(file, path := temporary())
                caveats.append(
                    f"in {output.name} itself, {rows:,} repeated rows lack the later steps of "
                    "their runs. They are whole here, and running the sweep again mends the file"
                )
        yield Snapshot(path, ". ".join(filter(None, caveats)))


def _with_journal(output: Path, temporary: Callable[[], Path]) -> Snapshot | None:
    """Write all that is finished to a temporary file, and let go of the writer's files again."""
    if not (manifest := Journal(output).manifest()):
        return None
    with open_output(output, manifest.request, manifest.replaces) as opened:
        # If the sweep ended meanwhile, its journal may have been gone before it was opened.
        if not Journal(output).manifest():
            return None
        opened.write_copy(path := temporary())
        note = caveat(opened.todo.pending())
    if note and manifest.replaces and output.exists():
        note += f". They are to replace {output.name}, which is still whole; "
        note += f"delete {Journal(output).folder.name} to go back to it"
    return Snapshot(path, note)


def _write_anew(file: ResultFile, path: Path) -> None:
    index = Index(file.spec, chunking_to_extend(file.spec, file.spec, file.chunking))
    index.add(file)
    writer.write(path, index, file.pending)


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
