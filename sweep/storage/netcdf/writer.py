"""Writing a results file, by copying in the chunks of each block."""

from __future__ import annotations

from pathlib import Path

from sweep.storage.index import Index
from sweep.storage.netcdf import hdf5, layout
from sweep.storage.netcdf.definition import define
from sweep.storage.netcdf.estimates import estimates


def write(path: Path, index: Index, pending: int) -> None:
    """Write a new file. A block without runs takes no room in it."""
    spec = index.spec
    index.sort_scattered()  # now, since signals are held back while a block is written
    by_point = estimates(index) if spec.sweep_type.per_point else {}
    define(path, layout.definition(spec, index.chunking, pending, by_point))
    with hdf5.writing(path, "r+") as (file, keep_up):
        variables = {name: file[name].id for name in spec.variables}
        for block, encoded in index.aligned_blocks():
            corner = index.blocks.corner(block)
            for name, array in encoded.arrays.items():
                offsets = layout.chunk_offsets(corner, array.shape, array.side)
                for offset, chunk in zip(offsets, array.chunks, strict=True):
                    variables[name].write_direct_chunk(offset, chunk)
            keep_up()
