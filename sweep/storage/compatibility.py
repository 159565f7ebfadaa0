"""Whether what is saved at an output may be extended or replaced."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Container, Iterator
from pathlib import Path

import numpy as np

from model.graph import Graph
from sweep.errors import InputError
from sweep.remedies import (
    Abandon,
    Remedy,
    Replace,
)
from sweep.spec.grid import VARIANTS
from sweep.spec.settings import Spec
from sweep.storage.journal.folder import Journal
from sweep.storage.netcdf import checks
from sweep.storage.netcdf.reader import ResultFile


@contextlib.contextmanager
def _with_way_out(way_out: Remedy) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.message + ". " + way_out) from None


@_with_way_out(Abandon())
def open_journal(journal: Journal, request: Spec, stream_version: int) -> None:
    """Open a journal, unless it holds the work of another sweep."""
    manifest = journal.manifest()
    if manifest and journal.has_work():
        _check_same_runs(
            journal.folder, manifest.spec, manifest.stream_version, request, stream_version
        )
        if manifest.spec.time != request.time:
            raise InputError(f"{journal.folder} was begun with other values of time")
    journal.open(request, stream_version)
    if manifest is None and (
        journal.has_other_salt(request, stream_version) or _has_other_variants(journal, request)
    ):
        raise InputError(
            f"{journal.folder} has lost its spec, and holds runs with another seed, topology, "
            "variant or values of time"
        )


def _has_other_variants(journal: Journal, request: Spec) -> bool:
    ours = {name: set(request.grid.values[name]) for name in VARIANTS}
    return any(
        not ours[name].issuperset(header.subgrid.values[name])
        for _, header in journal.headers()
        for name in VARIANTS
    )


@_with_way_out(Replace())
def open_extendable(path: Path, request: Spec, stream_version: int) -> ResultFile:
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(checks.open_valid(path))
        _check_same_runs(path, file.spec, file.stream_version, request, stream_version)
        if not _continues_times(request, file.spec):
            raise InputError(f"{path} was recorded at other values of time")
        if addition := next(checks.additions_to(file), None):
            raise InputError(f"{path} has {addition} added or edited, which would be lost")
        stack.pop_all()
        return file


def _continues_times(spec: Spec, saved: Spec) -> bool:
    """Whether a spec records at the times of a saved one, as far as that goes."""
    return np.array_equal(spec.changed(max_steps=saved.max_steps).times, saved.times)


def _check_same_runs(
    path: Path, saved: Spec, saved_stream: int, request: Spec, stream: int
) -> None:
    if found := differences(saved, saved_stream, request, stream, lists=request.grid.dims):
        advice = ""
        if not differences(saved, saved_stream, request, stream, lists=VARIANTS):
            advice = ". To have both in one file, give a list of both values"
        raise InputError(f"{path} holds a sweep with {'; '.join(found)}{advice}")


def differences(
    spec: Spec, stream: int, other: Spec, other_stream: int, lists: Container[str]
) -> list[str]:
    """Why the runs of another spec cannot be added to those of a spec.

    A setting may take a new value only if it is among those that are given as ``lists``.
    """
    fixed = {"stream version": (stream, other_stream), "seed": (spec.seed, other.seed)}
    found = [f"{name} = {own}, not {new}" for name, (own, new) in fixed.items() if own != new]
    if spec.escape != other.escape:
        found.append("escape estimates, not runs" if spec.escape else "runs, not escape estimates")
    for name in VARIANTS:
        own, (new, *_) = spec.grid.values[name], other.grid.values[name]
        if name in lists or new in own:
            continue
        if name != "topology":
            found.append(f"{name} = {','.join(map(str, own))}, not {new}")
        elif _without_weights(other) & _without_weights(spec):
            found.append("other residents" if _has_residents(spec, other) else "other weights")
        else:
            found.append(f"another topology ({spec.cities}; now {other.cities})")
    return found


def _has_residents(*specs: Spec) -> bool:
    return any(graph.residents for spec in specs for graph in spec.graphs.values())


def _without_weights(spec: Spec) -> set[Graph]:
    return {
        dataclasses.replace(graph, weights=None, residents=None) for graph in spec.graphs.values()
    }


@_with_way_out(Replace())
def check_replaceable(old: Path, new: Path) -> None:
    """A download may take a file's place if nothing is lost, as when a sweep is fetched again."""
    occupied = old.exists() and old.stat().st_size > 0
    if Journal(old).has_work() or (occupied and not _is_part_of(old, new)):
        raise InputError(f"{old} holds other data")


def _is_part_of(old: Path, new: Path) -> bool:
    try:
        with checks.open_valid(old) as before, ResultFile(new) as after:
            earlier, later = before.spec, after.spec
            streams = before.stream_version, after.stream_version
            if differences(later, streams[1], earlier, streams[0], lists=()):
                return False
            if not _continues_times(later, earlier):
                return False
            steps = after.read("steps").ravel()
            for _, header in before.headers():
                cells = header.cells_on(later.grid, later.max_steps)
                if (cells < 0).any() or (steps[cells] < header.steps).any():
                    return False
            return True
    except InputError:
        return False
