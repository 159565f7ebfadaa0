"""Sorting runs into the blocks of a grid, where they were saved in quite another order.

If the rows of a table are shuffled, each new block has a few runs from every old one. Decoding the
old blocks again for each new one would take quadratic time. So each is decoded once, and its runs
are dealt out to their blocks in a temporary file.
"""

from __future__ import annotations

import array
import functools
import os
import struct
import tempfile
import weakref
import zlib
from collections import defaultdict
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.errors import SweepError
from sweep.spec.grid import Cells, Grid
from sweep.storage.chunks import codec
from sweep.storage.chunks.blocks import Blocks
from sweep.storage.chunks.encoded import EncodedRuns
from sweep.storage.chunks.table import RunTable

_HEAD = struct.Struct("<IQ")  # of a piece: the number of its type of record, and its length
_CELL = "cell"


class Dealt(NamedTuple):
    """Runs as records, and where they go. One run may go to a great many repeated rows."""

    records: NDArray[np.void]
    rows: Cells  # of the records, one for each of the cells
    cells: Cells  # in order


def deal(encoded: EncodedRuns, grid: Grid, max_steps: int) -> Dealt:
    """Decode the runs that a sweep can use, of which there must be some."""
    runs, cells = encoded.header.matches(grid, max_steps)
    order = cells.argsort()
    distinct, rows = np.unique(runs[order], return_inverse=True)
    columns = codec.columns_of(encoded, distinct)
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    records = np.empty(len(distinct), [(_CELL, np.int64), *fields])
    for name, column in columns.items():
        records[name] = column
    return Dealt(records, rows, cells[order])


class Spool:
    """A run is one record here, and a *piece* holds the records that one table has for a block."""

    def __init__(self, blocks: Blocks, compress: bool) -> None:
        self._blocks, self._compress = blocks, compress
        self._types: dict[np.dtype[np.void], int] = {}
        self._offsets: dict[int, array.array[int]] = defaultdict(lambda: array.array("q"))

    def add(self, dealt: Dealt) -> None:
        try:
            self._write(dealt)
        except OSError as error:
            raise SweepError(
                f"cannot sort the saved runs in {tempfile.gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with more room"
            ) from None

    def _write(self, dealt: Dealt) -> None:
        records, rows, cells = dealt
        number = self._types.setdefault(records.dtype, len(self._types))
        self._file.seek(0, os.SEEK_END)
        edges = self._blocks.edges(cells)
        for own_rows, own_cells in zip(np.split(rows, edges), np.split(cells, edges), strict=True):
            piece = records[own_rows]
            piece[_CELL] = own_cells
            data = zlib.compress(piece.data, 1) if self._compress else piece.view(np.uint8).data
            self._offsets[self._blocks.of(int(own_cells[0]))].append(self._file.tell())
            self._file.writelines([_HEAD.pack(number, len(data)), data])
        self._file.flush()

    def tables(self, block: int) -> list[RunTable]:
        """Return the runs of a block, with their cells counted from its first."""
        pieces: dict[int, list[bytes]] = defaultdict(list)
        for offset in self._offsets.get(block, ()):
            self._file.seek(offset)
            number, length = _HEAD.unpack(self._file.read(_HEAD.size))
            data = self._file.read(length)
            pieces[number].append(zlib.decompress(data) if self._compress else data)
        types = list(self._types)
        return [_as_table(np.frombuffer(b"".join(pieces[k]), types[k]), block) for k in pieces]

    @functools.cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile(prefix="sweep-")  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file


def _as_table(records: NDArray[np.void], block: int) -> RunTable:
    columns = {name: records[name] for name in records.dtype.names or ()}
    return RunTable(columns.pop(_CELL) - block, columns)
