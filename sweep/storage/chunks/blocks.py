"""How a results file is cut up.

Consecutive cells form a *block*, which is named by its first cell. Each variable has one chunk
for a block, or several along ``time`` or ``node``. Workers make these chunks, so a block should
be large enough that the driver's cost per chunk is small, and small enough to fit in one task.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeVar

import numpy as np

from model.escape.results import LEVELS
from sweep.spec.grid import Cells, Grid, Slab, slab_shape
from sweep.spec.spec import Spec

_BLOCK_RUNS = 512
_GROWING_BLOCK_RUNS = 128  # with a goal, where many points end with a few
_BLOCK_BYTES = 8 << 20
_OWN_BLOCK = 64  # replicas that fill a block without the next point, so that they can grow
_CHUNK_VALUES = 24_576  # of a series; reading the end state unpacks only the last chunk
_SHORTEST_TIME_CHUNK = 48
_LONGEST_NODE_CHUNK = 1 << 20

_Numbers = TypeVar("_Numbers", int, Cells)


class Chunking(NamedTuple):
    """Files that agree in this can exchange the chunks of a block unopened.

    Journals store these fields by position, so their order never changes.
    """

    runs: int  # in a block
    time: int  # values in a chunk along that dimension
    node: int
    max_steps: int  # which fixes the time axis

    def side(self, dim: str | None) -> int:
        """Return the side of a chunk along `Variable.along`."""
        return {None: 1, "time": self.time, "node": self.node, "level": LEVELS}[dim]


def chunking_for(spec: Spec) -> Chunking:
    most = _GROWING_BLOCK_RUNS if spec.goal else _BLOCK_RUNS
    most = min(most, max(1, _BLOCK_BYTES // spec.run_bytes), _runs_per_graph(spec))
    if spec.goal or spec.replicas >= min(most, _OWN_BLOCK):
        runs = _even_side(spec.replicas, most)
    else:
        runs = math.prod(slab_shape(spec.grid.shape, most))
    rows = _BLOCK_RUNS if spec.goal else runs  # a goal's small blocks are as quick to read
    time = _even_side(len(spec.times), max(_SHORTEST_TIME_CHUNK, _CHUNK_VALUES // rows))
    # Chunks past a graph's last node are not written, so small graphs need small ones.
    sizes = [
        graph.size if spec.sweep_type.lies_along("node") else 1 for graph in spec.graphs.values()
    ]
    node = min(max(min(sizes), max(sizes) // 64), _LONGEST_NODE_CHUNK)
    return Chunking(runs, time, node, spec.max_steps)


def chunking_to_extend(spec: Spec, old_spec: Spec, old: Chunking | None) -> Chunking:
    """Choose an old file's chunking if that lets many of its chunks be copied, or else anew."""
    best = chunking_for(spec)
    if old is None or old.max_steps != spec.max_steps or old.runs > _runs_per_graph(spec):
        return best
    fits = math.prod(slab_shape(spec.grid.shape, old.runs)) == old.runs
    fits &= old.runs * spec.run_bytes <= max(4 * _BLOCK_BYTES, best.runs * spec.run_bytes)
    pays = 4 * old.runs >= best.runs or 4 * old_spec.grid.size >= spec.grid.size
    return old if fits and pays and 4 * old.node >= best.node else best


def _runs_per_graph(spec: Spec) -> int:
    """No block spans two graphs, unless the rows of a table mix them."""
    return spec.grid.size // spec.sizes.get("topology", 1)


def _even_side(length: int, most: int) -> int:
    """The side that needs as few parts as ``most`` does, and pads the last one least."""
    return math.ceil(length / math.ceil(length / most))


class Blocks:
    """The blocks of one grid."""

    def __init__(self, grid: Grid, runs: int) -> None:
        self.grid, self.box = grid, slab_shape(grid.shape, runs)
        self._runs = runs
        # Blocks follow each other without gaps for a stretch, of which the last may be short.
        cut = [axis for axis, side in enumerate(self.box) if side < grid.shape[axis]]
        self._stretch = math.prod(grid.shape[max(cut, default=0) :])

    def of(self, cells: _Numbers) -> _Numbers:
        return cells - cells % self._stretch % self._runs

    def cells(self, block: int) -> slice:
        return slice(block, block + min(self._runs, self._stretch - block % self._stretch))

    def corner(self, block: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(block, self.grid.shape)))

    def slab(self, block: int) -> Slab:
        parts = zip(self.corner(block), self.box, self.grid.shape, strict=True)
        return tuple(slice(start, min(start + side, length)) for start, side, length in parts)

    def subgrid(self, block: int) -> Grid:
        return self.grid.part(self.slab(block))

    def split(self, cells: Cells) -> list[Cells]:
        """Cut a list of cells wherever it passes from one block to another."""
        return np.split(cells, self.edges(cells))

    def edges(self, cells: Cells) -> Cells:
        return np.flatnonzero(np.diff(self.of(cells))) + 1
