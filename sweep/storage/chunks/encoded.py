"""The form in which runs travel and are journalled: compressed arrays under a header.

The driver reads headers only. *Chunk-aligned* runs are the very chunks of one block of a results
file. *Unaligned* ones are any runs, and are encoded again once their block is complete.
"""

from __future__ import annotations

import io
import json
import struct
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.spec.grid import Cells, Grid, ProductGrid
from sweep.spec.table import PointTable, TableGrid
from sweep.storage.chunks.blocks import Chunking
from sweep.storage.chunks.table import progress

_LENGTH = struct.Struct("<I")
_ENTRY = np.dtype([("cell", "<i8"), ("steps", "<i8"), ("converged", "?")])


class Header(NamedTuple):
    subgrid: Grid
    cells: Cells  # of the subgrid, that have runs here
    steps: NDArray[np.int64]
    converged: NDArray[np.bool_]
    chunking: Chunking | None  # if the runs are chunk-aligned

    def cells_on(self, grid: Grid, max_steps: int) -> Cells:
        """Return each run's cell in a sweep, or -1 if it is off that grid or too long."""
        return np.where(self.steps <= max_steps, grid.find(self.subgrid, self.cells), -1)

    def matches(self, grid: Grid, max_steps: int) -> tuple[Cells, Cells]:
        """Return runs by their positions, and cells of a sweep that they fill, repeats included.

        Repeated rows may hold several states of one run. The latest then fills all its cells.
        """
        latest_first = np.argsort(-progress(self.steps, self.converged), kind="stable")
        positions, cells = grid.with_repeats(self.cells_on(grid, max_steps)[latest_first])
        return latest_first[positions], cells

    def finished(self, max_steps: int) -> NDArray[np.bool_]:
        return self.converged | (self.steps >= max_steps)


class Deflated(NamedTuple):
    """An array with a row for each run, cut along its last axis into chunks of ``side``."""

    dtype: str
    shape: tuple[int, ...]
    side: int
    chunks: list[bytes]


class EncodedRuns(NamedTuple):
    header: Header
    arrays: dict[str, Deflated]  # by variable

    @property
    def nbytes(self) -> int:
        return sum(len(chunk) for array in self.arrays.values() for chunk in array.chunks)

    def only(self, names: Iterable[str]) -> EncodedRuns:
        """Keep some variables, and those that tell the states of a run apart."""
        kept = *names, "steps", "converged"
        return EncodedRuns(self.header, {name: self.arrays[name] for name in kept})

    def to_bytes(self) -> bytes:
        """Join the length of some JSON, that JSON, an entry for each run, and the chunks."""
        header = self.header
        entries = np.empty(len(header.cells), _ENTRY)
        entries["cell"], entries["steps"], entries["converged"] = header[1:4]
        fields = {
            **header.subgrid.fields(),
            "replicas": [header.subgrid.replicas.start, header.subgrid.replicas.stop],
            "runs": len(entries),
            "chunking": header.chunking,
            "arrays": {
                name: [*array[:3], [len(chunk) for chunk in array.chunks]]
                for name, array in self.arrays.items()
            },
        }
        text = json.dumps(fields, separators=(",", ":")).encode()
        chunks = (chunk for array in self.arrays.values() for chunk in array.chunks)
        return b"".join([_LENGTH.pack(len(text)), text, entries.tobytes(), *chunks])


def header_from(data: bytes) -> Header:
    return _read_header(io.BytesIO(data))[0]


def runs_from(data: bytes) -> EncodedRuns:
    stream = io.BytesIO(data)
    header, contents = _read_header(stream)
    arrays = {
        name: Deflated(dtype, tuple(shape), side, [stream.read(size) for size in sizes])
        for name, (dtype, shape, side, sizes) in contents.items()
    }
    return EncodedRuns(header, arrays)


def _read_header(stream: io.BytesIO) -> tuple[Header, dict[str, Any]]:
    fields = json.loads(stream.read(*_LENGTH.unpack(stream.read(_LENGTH.size))))
    entries = np.frombuffer(stream.read(fields["runs"] * _ENTRY.itemsize), _ENTRY)
    replicas = range(*fields["replicas"])
    subgrid: Grid
    if "values" in fields:
        subgrid = ProductGrid.of(fields["values"], replicas)
    else:
        subgrid = TableGrid(PointTable.of(fields["columns"], fields["constants"]), replicas)
    chunking = fields["chunking"] and Chunking(*fields["chunking"])
    header = Header(subgrid, entries["cell"], entries["steps"], entries["converged"], chunking)
    return header, fields["arrays"]
