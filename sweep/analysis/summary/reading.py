"""The arrays that a summary needs, straight from a file. Importing xarray would double the wait."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import jams
from model.population import start_dissimilarities
from sweep.analysis.regimes import Sortedness, sortedness
from sweep.analysis.statistics import Floats, Mask, is_pending, never_ends
from sweep.analysis.summary.columns import COLUMNS, Arrays
from sweep.spec.grid import Slab, slab_shape, slabs
from sweep.storage.netcdf.reader import ResultFile

_RUNS_AT_ONCE = 20_000
_COUNTS_AT_ONCE = 1 << 20


class Points:
    """The points of an open file. Each array here has one value for each of them."""

    def __init__(self, file: ResultFile) -> None:
        self._file, self._spec = file, file.spec
        self.runs = file.read("completed").sum(-1)
        self.endless = self.spread("noise", never_ends(self._spec.labels("noise")))

    def spread(self, name: str, values: Any) -> NDArray[Any]:
        """Turn one value for each value of a setting into one for each point."""
        shape = [-1 if axis == name else 1 for axis in self._spec.axes]
        return np.broadcast_to(np.reshape(values, shape), self.runs.shape)

    @cached_property
    def city_size(self) -> NDArray[Any]:
        return self.spread("topology", [graph.size for graph in self._spec.graphs.values()])

    @cached_property
    def crowded(self) -> Mask:
        axes = {name: self._spec.labels(name) for name in jams.SETTINGS}
        settings = {
            name: self.spread(name, [np.nan if value is None else value for value in axis])
            for name, axis in axes.items()
        }
        irregular = self.spread(
            "topology", list(map(jams.is_irregular, self._spec.graphs.values()))
        )
        return np.asarray(jams.is_crowded(settings, self.city_size, irregular))

    @cached_property
    def start_dissimilarity(self) -> Floats:
        """NaN where a city has no residents."""
        graphs = self.spread("topology", np.array(list(self._spec.graphs.values()), object))
        rho, L = (self.spread(name, self._spec.labels(name)) for name in ("rho", "L"))
        return start_dissimilarities(graphs, rho, L)

    def numbers(self, marked: Mask) -> Arrays:
        """Compute the numbers of a summary at some points with runs, in the order of the grid."""
        kind, shape = self._spec.kind, marked.shape
        recipe, parts = COLUMNS[kind], []
        points = min(_RUNS_AT_ONCE // self._spec.replicas, marked.size // len(self._spec.graphs))
        for slab in slabs(shape, slab_shape(shape, points)):  # none spans two graphs
            if marked[slab].any():
                stored = [self._file.read(name, slab) for name in kind.per_point]
                found = *recipe.compute(self._runs_in(slab)), *stored
                parts.append([column[marked[slab]] for column in found])
        names = *recipe.numbers, *kind.per_point
        columns = (
            map(np.concatenate, zip(*parts, strict=True)) if parts else [np.empty(0)] * len(names)
        )
        return dict(zip(names, columns, strict=True))

    def _runs_in(self, slab: Slab) -> Arrays:
        kind, read = self._spec.kind, self._file.read
        stored, derived, *_ = COLUMNS[kind]
        # After a precision, most points have far fewer replicas than the file has room for.
        used = (*slab, slice(0, np.nonzero(read("completed", slab))[-1].max() + 1))
        runs = {n: read(n, (*used, -1) if kind.per_cell[n].along else used) for n in stored}
        if not derived:
            return runs
        progress = runs["completed"], runs["converged"], runs["steps"]
        return {
            **runs,
            "pending": is_pending(*progress, self._spec.max_steps),
            "endless": self.endless[slab][..., None],
            "crowded": self.crowded[slab][..., None],
            "city_size": self.city_size[slab][..., None],
            **self._sortedness(used, runs["dissimilarity"])._asdict(),
        }

    def _sortedness(self, slab: Slab, dissimilarity: Floats) -> Sortedness:
        graph = self._spec.graphs[self._spec.grid.part(slab).values["topology"][0]]
        shape, edges = dissimilarity.shape, graph.edges()
        measures = np.full((2, *shape), np.nan)
        for part in slabs(shape, slab_shape(shape, _COUNTS_AT_ONCE // graph.size)):
            if (known := ~np.isnan(dissimilarity[part])).any():
                cuts = zip(slab, part, strict=True)
                cells = (slice(cut.start + own.start, cut.start + own.stop) for cut, own in cuts)
                index = *cells, slice(graph.size)
                a, b = (self._file.read(name, index)[known] for name in ("final_a", "final_b"))
                measures[:, *part][:, known] = sortedness(a, b, dissimilarity[part][known], edges)
        return Sortedness(*measures)
