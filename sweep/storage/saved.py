"""Reading what is saved at an output, and refusing it if a request cannot build on it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sweep.errors import InputError
from sweep.remedies import Abandon, Remedy, Replace
from sweep.spec import combine
from sweep.spec.spec import Spec
from sweep.storage import atomic
from sweep.storage.journal.folder import Journal
from sweep.storage.netcdf import checks
from sweep.storage.netcdf.reader import ResultFile


class Saved(NamedTuple):
    path: Path
    journal: Journal
    begun: Spec | None  # the journal's sweep, if it has done any work
    file: ResultFile | None  # unless there is none, or it is to be overwritten
    stamp: object  # of that path when it was read

    def finished_runs(self) -> Iterator[combine.Extent]:
        """Yield the runs that the journal holds."""
        for _, header in self.journal.headers():
            yield combine.Extent(header.subgrid, header.cells, int(header.steps.max()))


@contextlib.contextmanager
def read_saved(output: Path, request: Spec, overwrite: bool) -> Iterator[Saved]:
    """Open the journal and the file of an output. This changes nothing on disk."""
    with contextlib.ExitStack() as stack:
        # The journal comes first: if its sweep ends just now, the file has what the journal had.
        journal = stack.enter_context(contextlib.closing(Journal(output)))
        try:
            begun = _open_journal(journal, request)
        except InputError:
            if not overwrite:
                raise
            journal.close()  # an unopened journal is discarded when the sweep begins
            begun, journal = None, stack.enter_context(contextlib.closing(Journal(output)))
        stamp, file = atomic.stamp(output), None
        if output.exists() and not overwrite:
            with _advising(Replace()):
                file = stack.enter_context(checks.open_valid(output))
                _check_no_conflict(output, file.spec, request)
                checks.refuse_additions(file)
        yield Saved(output, journal, begun, file, stamp)


@contextlib.contextmanager
def _advising(remedy: Remedy) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.message + ". " + remedy) from None


@_advising(Abandon())
def _open_journal(journal: Journal, request: Spec) -> Spec | None:
    """Return the sweep whose work it holds, if that is known."""
    manifest = journal.manifest()
    if manifest and journal.has_work():
        journal.open(request, manifest)
        # Checkpoints that are kept from an earlier command may go further than the last one.
        steps = [int(saved.header.steps[0]) for saved in journal.checkpoints()]
        reached = manifest.spec.changed(max_steps=max([manifest.spec.max_steps, *steps]))
        _check_no_conflict(journal.folder, reached, request)
        return manifest.spec
    journal.open(request)
    if journal.has_other_salt(request) or _has_other_variants(journal, request):
        raise InputError(
            f"{journal.folder} has lost its spec, and holds runs with another seed, topology, "
            "variant or values of time"
        )
    return None


def _has_other_variants(journal: Journal, request: Spec) -> bool:
    ours = {name: set(request.grid.values_of(name)) for name in request.grid.variants}
    return any(
        not ours[name].issuperset(header.subgrid.values_of(name))
        for _, header in journal.headers()
        for name in ours
    )


def _check_no_conflict(path: Path, saved: Spec, request: Spec) -> None:
    if found := combine.conflicts(saved, request):
        would_fit_as_lists = not combine.conflicts(saved, request, lists=request.sweepable)
        advice = f". To have both in one file, {request.grid.how_to_vary}" * would_fit_as_lists
        raise InputError(f"{path} holds a sweep with {'; '.join(found)}{advice}")


@_advising(Replace())
def check_replaceable(old: Path, new: Path) -> None:
    """Refuse to let a file take another's place, unless it has all that the other has."""
    is_occupied = old.exists() and old.stat().st_size > 0
    if Journal(old).has_work() or (is_occupied and not _is_part_of(old, new)):
        raise InputError(f"{old} holds other data")
    if is_occupied:
        with ResultFile(old) as file:
            checks.refuse_additions(file)


def _is_part_of(old: Path, new: Path) -> bool:
    try:
        with checks.open_valid(old) as before, ResultFile(new) as after:
            if combine.conflicts(before.spec, after.spec):
                return False
            steps = after.read("steps").ravel()
            for _, header in before.headers():
                cells = header.cells_on(after.spec.grid, after.spec.max_steps)
                if (cells < 0).any() or (steps[cells] < header.steps).any():
                    return False
            return True
    except InputError:
        return False
