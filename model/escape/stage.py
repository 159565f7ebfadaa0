"""A repeat is a few stages, each worked at in short slices.

    Pilot -> Plain
          -> ProbeFlux -> ProbeClimb -> Flux -> Climb

A stage is a dataclass, and between slices its fields are all that there is to save.
"""

from __future__ import annotations

import dataclasses
import io
import typing
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from model.escape.point import Point


class Ended(NamedTuple):
    steps: int
    values: dict[str, Any]


class Stage(Protocol):
    def work(self, point: Point, budget: int) -> Stage | Ended:
        """Do a slice of work; return this stage, the next, or the result."""

    def steps(self, point: Point) -> int:
        """The work of the repeat so far, rounded up."""

    def values(self) -> dict[str, Any]:
        """What has been measured so far."""


def save(stage: Stage) -> bytes:
    file = io.BytesIO()
    arrays: dict[str, Any] = dict(_leaves(stage, type(stage).__name__))
    np.savez(file, **arrays)
    return zlib.compress(file.getbuffer(), 1)


def load(state: bytes, *stages: type[Stage]) -> Stage:
    """The stage that was saved, which is one of ``stages``."""
    with np.load(io.BytesIO(zlib.decompress(state)), allow_pickle=False) as arrays:
        name = arrays.files[0].partition(".")[0]
        stage: Stage = _build({s.__name__: s for s in stages}[name], name, arrays)
    return stage


def _fields(kind: Any) -> dict[str, Any]:
    """The types of the fields of a dataclass or named tuple. Numbers and arrays have none."""
    nested = dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")
    return typing.get_type_hints(kind) if nested else {}


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if not (fields := _fields(type(value))):
        yield path, value
    for name in fields:
        yield from _leaves(getattr(value, name), f"{path}.{name}")


def _build(kind: Any, path: str, arrays: Mapping[str, Any]) -> Any:
    if fields := _fields(kind):
        return kind(**{name: _build(of, f"{path}.{name}", arrays) for name, of in fields.items()})
    return arrays[path].item() if kind in (int, float, bool) else arrays[path]
