"""Whether what is saved at an output may be extended or replaced."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sweep.errors import InputError
from sweep.spec import values
from sweep.spec.settings import Spec
from sweep.storage import checks
from sweep.storage.journal import Journal
from sweep.storage.netcdf import ResultFile

_REPLACE = "Choose another output, or replace this one with --overwrite"
_ABANDON = (
    "That sweep is unfinished: run its command again, or delete that folder to abandon it "
    "(--overwrite would replace the output file too)"
)


@contextlib.contextmanager
def _with_way_out(way_out: str = _REPLACE) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}. {way_out}") from None


@_with_way_out(_ABANDON)
def check_journal(journal: Journal, request: Spec, stream_version: int) -> None:
    header = journal.header()
    if header is None and journal.is_foreign_to(request, stream_version):
        raise InputError(
            f"{journal.folder} has lost its spec, and holds runs with another seed, topology, "
            "variant or values of time"
        )
    if header and journal.has_work():
        _check_same_runs(
            journal.folder, header.spec, header.stream_version, request, stream_version
        )
        if header.spec.time != request.time:
            raise InputError(f"{journal.folder} was begun with other values of time")


@_with_way_out()
def open_extendable(path: Path, request: Spec, stream_version: int) -> ResultFile:
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(checks.open_sound(path))
        _check_same_runs(path, file.spec, file.stream_version, request, stream_version)
        if not np.array_equal(values.schedule(request.time, file.spec.max_steps), file.spec.times):
            raise InputError(f"{path} was recorded at other values of time")
        if addition := next(checks.additions_to(file), None):
            raise InputError(f"{path} has {addition} added or edited, which would be lost")
        stack.pop_all()
        return file


def _check_same_runs(
    path: Path, saved: Spec, saved_stream: int, request: Spec, stream: int
) -> None:
    theirs, ours = saved.identity(saved_stream), request.identity(stream)
    in_words = {
        "topology": f"another topology ({saved.topology.label}; now {request.topology.label})",
        "weights": "other weights",
    }
    for name in ours:
        if ours[name] != theirs[name]:
            difference = in_words.get(name, f"{name} = {theirs[name]}, not {ours[name]}")
            raise InputError(f"{path} holds a sweep with {difference}")


@_with_way_out()
def check_replaceable(old: Path, new: Path) -> None:
    """A download may take a file's place if nothing is lost, as when a sweep is fetched again."""
    occupied = old.exists() and old.stat().st_size > 0
    if Journal(old).has_work() or (occupied and not _is_part_of(old, new)):
        raise InputError(f"{old} holds other data")


def _is_part_of(old: Path, new: Path) -> bool:
    try:
        with checks.open_sound(old) as before, ResultFile(new) as after:
            same = before.spec.to_json() == after.spec.to_json()
            same &= before.stream_version == after.stream_version
            return same and bool((before.read("completed") <= after.read("completed")).all())
    except InputError:
        return False
