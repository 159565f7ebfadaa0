"""The outlines of a city's nodes, as one short text that travels in its spec.

Points are rounded to a grid of 2^24 steps across the map, and stored as deflated differences:
the number of rings of each node, the number of points of each ring, and then the points.
"""

from __future__ import annotations

import base64
import contextlib
import json
import math
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ring = NDArray[np.float64]
"""Shape (points, 2). Outer rings run anticlockwise, and holes clockwise."""

_STEPS = 2**24
MAX_BYTES = 1 << 28


class Shapes(NamedTuple):
    rings: Sequence[Sequence[Ring]]  # by node
    in_degrees: bool  # of longitude and latitude


def encode(shapes: Shapes) -> str:
    rings = [ring for node in shapes.rings for ring in node]
    counts, lengths = list(map(len, shapes.rings)), list(map(len, rings))
    return encode_flat(counts, lengths, np.concatenate(rings), shapes.in_degrees)


def encode_flat(ring_counts: ArrayLike, lengths: ArrayLike, points: Ring, in_degrees: bool) -> str:
    origin, step = points.min(axis=0), float(np.ptp(points, axis=0).max()) / _STEPS or 1.0
    moves = np.diff(np.round((points - origin) / step), axis=0, prepend=0)
    numbers = np.concatenate([ring_counts, lengths, moves.ravel()])
    data = zlib.compress(numbers.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes())
    return json.dumps([*origin.tolist(), step, in_degrees, base64.b64encode(data).decode()])


def unpacked_size(text: str) -> int:
    """Count the bytes that `decode` would unpack, without holding them. 0 if it cannot."""
    size, unpacker = 0, zlib.decompressobj()
    with contextlib.suppress(TypeError, ValueError, LookupError, zlib.error):
        rest = base64.b64decode(json.loads(text)[-1])
        while size < MAX_BYTES and (part := unpacker.decompress(rest, 1 << 20)):
            size, rest = size + len(part), unpacker.unconsumed_tail
    return size


def decode(text: str, nodes: int) -> Shapes:
    """Read outlines, and raise ValueError unless they are those of so many nodes."""
    try:
        x, y, step, in_degrees, data = json.loads(text)
        shuffled = zlib.decompressobj().decompress(base64.b64decode(data), MAX_BYTES)
        numbers = np.frombuffer(shuffled, np.uint8).reshape(4, -1).T.copy().view("<i4").ravel()
        ring_counts, rest = np.split(numbers.astype(np.int64), [nodes])
        lengths, moves = np.split(rest, [ring_counts.sum()])
        points = np.cumsum(moves.reshape(-1, 2), axis=0) * float(step) + [float(x), float(y)]
        counted = len(ring_counts) == nodes and ring_counts.min() >= 0 and lengths.min() > 0
        valid = bool(counted and lengths.sum() == len(points) and math.isfinite(points.sum()))
    except (TypeError, ValueError, zlib.error):
        valid = False
    if not valid:
        raise ValueError("its shapes are not those that a map gave it")
    rings, ends = np.split(points, np.cumsum(lengths)[:-1]), np.cumsum(ring_counts)
    by_node = [rings[end - count : end] for end, count in zip(ends, ring_counts, strict=True)]
    return Shapes(by_node, bool(in_degrees))
