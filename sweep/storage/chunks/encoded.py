"""The form in which runs travel and are journalled: compressed, under a label.

The driver reads labels only. A *sealed* piece holds the very chunks of one block of a results
file. A *loose* one holds any runs, and is packed again once its block is complete.
"""

from __future__ import annotations

import io
import json
import struct
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.spec.grid import Cells, Grid
from sweep.storage.chunks.blocks import Chunking

_LENGTH = struct.Struct("<I")
_ENTRY = np.dtype([("cell", "<i8"), ("steps", "<i8"), ("converged", "?")])


class Label(NamedTuple):
    frame: Grid
    cells: Cells  # of the frame, that the piece holds
    steps: NDArray[np.int64]
    converged: NDArray[np.bool_]
    chunking: Chunking | None  # if it is sealed

    def cells_on(self, grid: Grid, max_steps: int) -> Cells:
        """Where the runs belong in a sweep; -1 for those that are off its grid or too long."""
        return np.where(self.steps <= max_steps, grid.find(self.frame, self.cells), -1)

    def finished(self, max_steps: int) -> NDArray[np.bool_]:
        return self.converged | (self.steps >= max_steps)


class Deflated(NamedTuple):
    """An array with a row for each run, cut into chunks of ``side`` columns."""

    dtype: str
    shape: tuple[int, ...]
    side: int
    chunks: list[bytes]


class Piece(NamedTuple):
    label: Label
    arrays: dict[str, Deflated]  # by variable

    def only(self, names: Iterable[str]) -> Piece:
        """With some variables, and ``steps``, which tells the states of a run apart."""
        return Piece(self.label, {name: self.arrays[name] for name in (*names, "steps")})

    def to_bytes(self) -> bytes:
        """The length of a JSON header, that header, an entry for each run, and the chunks."""
        label = self.label
        entries = np.empty(len(label.cells), _ENTRY)
        entries["cell"], entries["steps"], entries["converged"] = label[1:4]
        header = {
            "values": label.frame.values,
            "replicas": [label.frame.replicas.start, label.frame.replicas.stop],
            "runs": len(entries),
            "chunking": label.chunking,
            "arrays": {
                name: [*array[:3], [len(chunk) for chunk in array.chunks]]
                for name, array in self.arrays.items()
            },
        }
        text = json.dumps(header, separators=(",", ":")).encode()
        chunks = (chunk for array in self.arrays.values() for chunk in array.chunks)
        return b"".join([_LENGTH.pack(len(text)), text, entries.tobytes(), *chunks])


def label_from(data: bytes) -> Label:
    return _read_label(io.BytesIO(data))[0]


def piece_from(data: bytes) -> Piece:
    stream = io.BytesIO(data)
    label, contents = _read_label(stream)
    arrays = {
        name: Deflated(dtype, tuple(shape), side, [stream.read(size) for size in sizes])
        for name, (dtype, shape, side, sizes) in contents.items()
    }
    return Piece(label, arrays)


def _read_label(stream: io.BytesIO) -> tuple[Label, dict[str, Any]]:
    header = json.loads(stream.read(*_LENGTH.unpack(stream.read(_LENGTH.size))))
    entries = np.frombuffer(stream.read(header["runs"] * _ENTRY.itemsize), _ENTRY)
    frame = Grid.of(header["values"], range(*header["replicas"]))
    chunking = header["chunking"] and Chunking(*header["chunking"])
    label = Label(frame, entries["cell"], entries["steps"], entries["converged"], chunking)
    return label, header["arrays"]
