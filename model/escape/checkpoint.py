"""The stored form of a paused repeat: its stage as a compressed archive of NumPy arrays.

Each array is named by a path of tags, such as ``Flux.trail.ladder.levels``. Journals of released
versions hold these paths, so a tag never changes. The classes and fields can be renamed freely.
"""

from __future__ import annotations

import io
import typing
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from model.escape.climb import Climb, Start
from model.escape.flux import Flux
from model.escape.pilot import Pilot
from model.escape.plain import Plain
from model.escape.probe import ProbeClimb, ProbeFlux
from model.escape.stage import Stage
from model.escape.walkers import Trail
from model.escape.workspace import PlainRuns
from model.kernel.escape_trials import Crowd, Ladder

STAGE_TAGS: dict[type, str] = {
    Pilot: "Pilot",
    Plain: "Plain",
    ProbeFlux: "ProbeFlux",
    ProbeClimb: "ProbeClimb",
    Flux: "Flux",
    Climb: "Climb",
}
FIELD_TAGS: dict[type, str] = {
    Pilot: "repeat runs scores happy",
    Plain: "spent runs time",
    ProbeFlux: "repeat flux",
    ProbeClimb: "repeat climb",
    Flux: "spent runs trail crowd phase wanted settled settling inside",
    Climb: "spent start trail below above parents shifts levels begun chance outside_time "
    "lost walked",
    PlainRuns: "repeat number step steps counts",
    Start: "settling_time settled_share inside_time",
    Trail: "replica ladder counts walkers tallies",
    Ladder: "basin levels",
    Crowd: "counts walkers",
}
"""The tags of each class's fields, in the order in which the class declares them."""


def save(stage: Stage) -> bytes:
    file = io.BytesIO()
    arrays: dict[str, Any] = dict(_leaves(stage, STAGE_TAGS[type(stage)]))
    np.savez(file, allow_pickle=False, **arrays)
    return zlib.compress(file.getbuffer(), 1)


def load(state: bytes) -> Stage:
    with np.load(io.BytesIO(zlib.decompress(state)), allow_pickle=False) as arrays:
        tag = arrays.files[0].partition(".")[0]
        (kind,) = (kind for kind, known in STAGE_TAGS.items() if known == tag)
        stage: Stage = _build(kind, tag, arrays)
    return stage


def _fields(kind: type) -> Iterator[tuple[str, str, Any]]:
    """Yield the tag, the name and the type of each field of a class."""
    declared = typing.get_type_hints(kind).items()
    for tag, (name, field_type) in zip(FIELD_TAGS[kind].split(), declared, strict=True):
        yield tag, name, field_type


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if type(value) not in FIELD_TAGS:
        yield path, value
        return
    for tag, name, _ in _fields(type(value)):
        yield from _leaves(getattr(value, name), f"{path}.{tag}")


def _build(kind: Any, path: str, arrays: Mapping[str, Any]) -> Any:
    if kind in FIELD_TAGS:
        return kind(*(_build(of, f"{path}.{tag}", arrays) for tag, _, of in _fields(kind)))
    return arrays[path].item() if kind in (int, float, bool) else arrays[path]
