"""Whether what is saved at an output may be extended or replaced."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sweep.errors import InputError
from sweep.spec import values
from sweep.spec.grid import VARIANTS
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
def open_journal(journal: Journal, request: Spec, stream_version: int) -> None:
    """Open a journal, unless it holds the work of another sweep."""
    header = journal.header()
    if header and journal.has_work():
        _check_same_runs(
            journal.folder, header.spec, header.stream_version, request, stream_version
        )
        if header.spec.time != request.time:
            raise InputError(f"{journal.folder} was begun with other values of time")
    journal.open(request, stream_version)
    if header is None and (
        journal.has_other_salt(request, stream_version) or _has_other_variants(journal, request)
    ):
        raise InputError(
            f"{journal.folder} has lost its spec, and holds runs with another seed, topology, "
            "variant or values of time"
        )


def _has_other_variants(journal: Journal, request: Spec) -> bool:
    ours = {name: set(request.grid.values[name]) for name in VARIANTS}
    return any(
        not ours[name].issuperset(label.frame.values[name])
        for _, label in journal.labels()
        for name in VARIANTS
    )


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
    if found := differences(saved, saved_stream, request, stream):
        raise InputError(f"{path} holds a sweep with {'; '.join(found)}")


def differences(
    spec: Spec, stream: int, other: Spec, other_stream: int, in_time: bool = False
) -> list[str]:
    """Why the runs of a spec cannot stand in one file with those of another."""
    own, others = spec.identity(stream), other.identity(other_stream)
    in_words = {
        "topology": f"another topology ({spec.topology.label}; now {other.topology.label})",
        "weights": "other weights",
    }
    found = [
        in_words.get(name, f"{name} = {own[name]}, not {others[name]}")
        for name in own
        if own[name] != others[name]
    ]
    if in_time and spec.max_steps != other.max_steps:
        advice = "run the sweep with the lower one again, with the higher"
        found.append(f"max_steps = {spec.max_steps}, not {other.max_steps} ({advice})")
    elif in_time and not np.array_equal(spec.times, other.times):
        found.append("other values of time")
    return found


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
