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
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import SweepError
from sweep.storage.chunks.blocks import Blocks
from sweep.storage.chunks.table import RunTable

_HEAD = struct.Struct("<IQ")  # of a piece: the number of its type of record, and its length
_CELL = "cell"


class Spool:
    """A run is one record here, and a *piece* holds the records that one table has for a block."""

    def __init__(self, blocks: Blocks, compress: bool) -> None:
        self._blocks, self._compress = blocks, compress
        self._types: dict[np.dtype[np.void], int] = {}
        self._offsets: dict[int, array.array[int]] = defaultdict(lambda: array.array("q"))

    def add(self, table: RunTable) -> None:
        """Take runs whose cells are those of the whole grid."""
        try:
            self._write(_as_records(table))
        except OSError as error:
            raise SweepError(
                f"cannot sort the saved runs in {tempfile.gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with more room"
            ) from None

    def _write(self, records: NDArray[np.void]) -> None:
        number = self._types.setdefault(records.dtype, len(self._types))
        self._file.seek(0, os.SEEK_END)
        for piece in np.split(records, self._blocks.edges(records[_CELL])):
            data = zlib.compress(piece.data, 1) if self._compress else piece.view(np.uint8).data
            self._offsets[self._blocks.of(int(piece[_CELL][0]))].append(self._file.tell())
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


def _as_records(table: RunTable) -> NDArray[np.void]:
    """Make a record of each run, in the order of their cells."""
    columns: dict[str, NDArray[Any]] = {_CELL: table.cells, **table.columns}
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    records, ranks = np.empty(len(table.cells), fields), table.cells.argsort().argsort()
    for name, column in columns.items():
        records[name][ranks] = column
    return records


def _as_table(records: NDArray[np.void], block: int) -> RunTable:
    columns = {name: records[name] for name in records.dtype.names or ()}
    return RunTable(columns.pop(_CELL) - block, columns)
