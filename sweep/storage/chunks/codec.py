"""Encoding tables of runs, and decoding them. This is the costly part of saving, so workers do it.

Chunks are shuffled and deflated just as HDF5's filters of those names would do it.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import SweepError
from sweep.spec.grid import Cells, Grid
from sweep.spec.variables import PER_CELL
from sweep.storage.chunks.blocks import Chunking
from sweep.storage.chunks.encoded import Deflated, EncodedRuns, Header
from sweep.storage.chunks.table import RunTable, with_width

DEFLATE_LEVEL = 1


def encode_unaligned(subgrid: Grid, table: RunTable) -> EncodedRuns:
    arrays = {name: _deflate(column) for name, column in table.columns.items()}
    return EncodedRuns(_header(subgrid, table, None), arrays)


def encode_aligned(
    subgrid: Grid, table: RunTable, chunking: Chunking, times: NDArray[np.int64]
) -> EncodedRuns:
    """Make the chunks of the block that ``subgrid`` spans. Empty cells get the fill values."""
    # A converged run holds its last value. Any other is unknown beyond its last step.
    unknown = ~table.columns["converged"][:, None] & (times > table.columns["steps"][:, None])
    arrays = {}
    for name, column in table.columns.items():
        along, fill = PER_CELL[name].along, PER_CELL[name].fill or 0
        if along == "time":
            column = with_width(column, len(times))
            column = np.where(unknown, fill, column) if unknown.any() else column
        block = np.full((chunking.runs, *column.shape[1:]), fill, column.dtype)
        block[table.cells] = column
        arrays[name] = _deflate(block, chunking.side(along), fill)
    return EncodedRuns(_header(subgrid, table, chunking), arrays)


def decode(parts: Iterable[EncodedRuns], subgrid: Grid, max_steps: int) -> list[RunTable]:
    """Decode those runs that are in a subgrid, and are no longer than ``max_steps``."""
    tables = []
    for encoded in parts:
        runs, cells = encoded.header.matches(subgrid, max_steps)
        if len(cells):
            tables.append(RunTable(cells, columns_of(encoded, runs)))
    return tables


def columns_of(encoded: EncodedRuns, runs: Cells) -> dict[str, NDArray[Any]]:
    """Decode the runs at some positions of a header."""
    header, arrays = encoded
    rows, last_step = header.cells[runs] if header.chunking else runs, int(header.steps[runs].max())
    return {name: _inflate(_until(last_step, name, array))[rows] for name, array in arrays.items()}


def _until(step: int, name: str, array: Deflated) -> Deflated:
    """Leave out the end of a series, where runs that ended by a step only hold their values."""
    if name not in PER_CELL or PER_CELL[name].along != "time":
        return array
    chunks = array.chunks[: step // array.side + 1]  # since at most every step is recorded
    width = min(array.shape[1], len(chunks) * array.side)
    return array._replace(shape=(array.shape[0], width), chunks=chunks)


def _header(subgrid: Grid, table: RunTable, chunking: Chunking | None) -> Header:
    return Header(
        subgrid, table.cells, table.columns["steps"], table.columns["converged"], chunking
    )


def _deflate(array: NDArray[Any], side: int | None = None, fill: float = 0) -> Deflated:
    matrix = array.reshape(-1, array.shape[-1] if array.ndim > 1 else 1)
    side = side or matrix.shape[1]
    chunks: list[bytes] = []
    previous = b""
    for start in range(0, matrix.shape[1], side):
        chunk = np.full((len(matrix), side), fill, array.dtype)
        part = matrix[:, start : start + side]
        chunk[:, : part.shape[1]] = part
        if (plain := chunk.tobytes()) == previous:  # as in a series whose runs have all converged
            chunks.append(chunks[-1])
            continue
        previous, shuffled = plain, chunk.view(np.uint8).reshape(-1, array.itemsize).T
        chunks.append(zlib.compress(shuffled.tobytes(), DEFLATE_LEVEL))
    return Deflated(array.dtype.str, array.shape, side, chunks)


def _inflate(array: Deflated) -> NDArray[Any]:
    dtype, parts = np.dtype(array.dtype), []
    for chunk in array.chunks:
        try:
            shuffled = np.frombuffer(zlib.decompress(chunk), np.uint8).reshape(dtype.itemsize, -1)
        except zlib.error as error:
            raise SweepError(f"saved runs are damaged ({error})") from None
        parts.append(np.ascontiguousarray(shuffled.T).view(dtype).reshape(-1, array.side))
    matrix = np.concatenate(parts, axis=1)
    return matrix[:, : array.shape[-1] if len(array.shape) > 1 else 1].reshape(array.shape)
