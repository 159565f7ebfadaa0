"""Joining outputs that were computed apart."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from sweep.engine.snapshot import snapshot
from sweep.errors import InputError
from sweep.remedies import Option
from sweep.spec import combine
from sweep.spec.runnable import check_runnable
from sweep.spec.spec import Spec
from sweep.storage import atomic
from sweep.storage.chunks import blocks
from sweep.storage.chunks.encoded import EncodedRuns, Header
from sweep.storage.index import FINISHED, Index
from sweep.storage.journal.folder import Journal, locked
from sweep.storage.netcdf import checks, writer
from sweep.storage.netcdf.reader import ResultFile

_OPEN_FILES = 64  # a job array may leave more files than a process can hold open


def merge(inputs: Sequence[Path], output: Path, overwrite: bool, say: Callable[[str], None]) -> int:
    """Write the union of some results, and return how many runs that is."""
    with locked(output, say) as hold, contextlib.ExitStack() as stack:
        stack.callback(_open.cache_clear)
        _check_output(inputs, output, overwrite)
        parts = []
        for path in inputs:
            view = stack.enter_context(snapshot(path))
            if view.caveat:
                say(f"warning: {path}: {view.caveat}")
            parts.append(_Part(view.path, path, say))
        index = _index_of(parts)
        if index.spec.table:
            say(_about_order(parts, index.spec))
        with atomic.replacing(output, scratch=Journal(output).folder) as temporary:
            writer.write(temporary, index, _pending(parts, index))
            checks.check_written(temporary)
            hold.confirm(within=0)
            Journal(output, hold).clear()  # which may have the spec of a sweep that never ran
            _open.cache_clear()  # Windows cannot replace an open file
        return int(np.count_nonzero(index.state))


@functools.lru_cache(_OPEN_FILES)
def _open(path: Path, stamp: object) -> ResultFile:
    file = ResultFile(path)
    if atomic.stamp(path) != stamp:
        raise InputError(f"{path} was changed during the merge; merge again")
    return file


class _Part:
    """One of the inputs, as a source of encoded runs."""

    def __init__(self, path: Path, name: Path, say: Callable[[str], None]) -> None:
        self.name, self._file = name, functools.partial(_open, path, atomic.stamp(path))
        file = self._file()
        self.spec, self.chunking = file.spec, file.chunking
        self.pending = file.pending
        if addition := next(checks.additions_to(file), None):
            say(f"warning: {name} has {addition} added or edited, which is not merged")

    def headers(self) -> Iterator[tuple[int, Header]]:
        return self._file().headers()

    def runs_at(self, place: int) -> EncodedRuns:
        return self._file().runs_at(place)


def _check_output(inputs: Sequence[Path], output: Path, overwrite: bool) -> None:
    if Journal(output).has_work():
        raise InputError(f"{output} is an unfinished sweep; finish it, or choose another output")
    if overwrite or not output.exists():
        return
    if not any(path.exists() and path.samefile(output) for path in inputs):
        raise InputError(
            f"{output} exists; name it as an input to add to it, or replace it with "
            + Option("overwrite", True)
        )
    with ResultFile(output) as file:
        checks.refuse_additions(file)


def _index_of(parts: Sequence[_Part]) -> Index:
    first, specs = parts[0], [part.spec for part in parts]
    lists = {name for spec in specs for name in spec.coordinates}
    for part in parts[1:]:
        if found := combine.merge_conflicts(part.spec, first.spec, lists):
            raise InputError(
                f"cannot merge: unlike {first.name}, {part.name} has {'; '.join(found)}"
            )
    spec = combine.merged(specs)
    check_runnable(spec)
    largest = max(parts, key=lambda part: part.spec.grid.size)
    index = Index(spec, blocks.chunking_to_extend(spec, largest.spec, largest.chunking))
    for part in parts:
        index.add(part)
    return index


def _about_order(parts: Sequence[_Part], whole: Spec) -> str:
    if whole.table == parts[-1].spec.table:
        return f"the rows are in the order of {parts[-1].name}, which has them all"
    return f"the rows of {parts[0].name} come first, and then those that each later part adds"


def _pending(parts: Sequence[_Part], index: Index) -> int:
    """A file says how many of its runs are pending, but not which; others may have them."""
    asked = index.mask_of(*(part.spec for part in parts if part.pending))
    missing = int(np.count_nonzero(asked & (index.state != FINISHED)))
    return min(missing, sum(part.pending for part in parts))
