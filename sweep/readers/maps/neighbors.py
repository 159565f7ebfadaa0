"""Which areas of a map are neighbours, and what casts doubt on that."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from sweep.errors import InputError, warn
from sweep.readers.maps.areas import Areas
from sweep.readers.options import counted, some
from sweep.remedies import Option

Pairs = NDArray[np.intp]
"""Shape (2, pairs): positions among the areas."""
Mask = NDArray[np.bool_]

_HAIR = 1e-4  # of the width of a typical area
_LARGE_OVERLAP = 0.1  # of the smaller area


class Neighbors:
    """Queen neighbours share a point, and rook neighbours a stretch of border."""

    def __init__(self, where: str, areas: Areas, names: NDArray[Any], in_degrees: bool) -> None:
        self._where, self._names = where, names
        sizes = shapely.area(areas)
        typical = math.sqrt(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        self._hair = float(f"{_HAIR * typical:.0e}")
        # The areas just east of 180 degrees appear again, beside those just west of it.
        west, _, east, _ = shapely.bounds(areas).T
        again = np.flatnonzero(in_degrees & (west + 360 <= np.nanmax(east) + self._hair))
        copies = shapely.transform(areas[again], lambda xy: np.add(xy, [360, 0]))
        self._rows = np.append(np.arange(len(areas)), again)
        self._areas = np.append(areas, copies)
        self._bounds, self._sizes = shapely.bounds(self._areas), sizes[self._rows]

    def find(self, contiguity: str, snap: float | None) -> Pairs:
        """Return the rows of each pair. Areas within ``snap`` of each other count as touching."""
        reach = snap or self._hair
        pairs = self._candidates(reach)
        meet = shapely.intersects(*self._areas[pairs])
        self._check_overlaps(pairs[:, meet])
        if contiguity == "rook":
            meet[meet] = self._share_a_border(pairs[:, meet])
        near = ~meet
        if snap != 0:
            near[near] = self._nearly_meet(pairs[:, near], reach, contiguity)
        if snap is None and near.any():
            self._warn_of_misses(pairs[:, near])
        return self._rows[pairs[:, meet | near if snap else meet]]

    def _candidates(self, reach: float) -> Pairs:
        boxes = shapely.box(*(self._bounds + reach * np.array([-1, -1, 1, 1])).T)
        pairs: Pairs = shapely.STRtree(self._areas).query(boxes)
        first, second = self._rows[pairs]
        return pairs[:, (first < second) & (pairs.min(axis=0) < len(self._names))]

    def _common_box(self, pairs: Pairs) -> NDArray[np.float64]:
        """Return the width and the height of what two bounding boxes have in common."""
        bounds = self._bounds[pairs]
        return np.asarray(bounds[..., 2:].min(axis=0) - bounds[..., :2].max(axis=0))

    def _share_a_border(self, pairs: Pairs) -> Mask:
        """Their interiors overlap, or their borders share a line."""
        shares = (self._common_box(pairs) > 0).sum(axis=1) > 0
        relations = shapely.relate(*self._areas[pairs[:, shares]])
        shares[shares] = [code[0] == "2" or code[4] == "1" for code in relations]
        return np.asarray(shares)

    def _nearly_meet(self, pairs: Pairs, reach: float, contiguity: str) -> Mask:
        near: Mask = shapely.dwithin(*self._areas[pairs], reach)
        if contiguity == "rook":
            stretch = max(4 * reach, 100 * self._hair)  # more than corners have within reach
            near &= self._common_box(pairs).max(axis=1, initial=0) > stretch / 2
            one, other = self._areas[pairs[:, near]]
            along = shapely.intersection(
                shapely.boundary(one), shapely.buffer(other, reach, quad_segs=2)
            )
            near[near] = shapely.length(along) > stretch
        return near

    def _check_overlaps(self, pairs: Pairs) -> None:
        """Each test is dearer than the last, and sees only the pairs that passed that one."""
        least = _LARGE_OVERLAP * self._sizes[pairs].min(axis=0)
        large = self._common_box(pairs).prod(axis=1) > least
        large[large] = ~shapely.touches(*self._areas[pairs[:, large]])
        common = shapely.area(shapely.intersection(*self._areas[pairs[:, large]]))
        same = pairs[:, large][:, common >= (1 - 1e-6) * self._sizes[pairs[:, large]].max(axis=0)]
        if same.size:
            raise InputError(
                f"{self._where}: the same shape is in two rows, {counted(same.shape[1], 'time')}: "
                f"{self._named(same)}; keep one row for each area, such as one year of a join"
            )
        large[large] = common > least[large]
        if large.any():
            warn(
                f"{self._where}: {counted(int(large.sum()), 'pair')} of areas overlap by over a "
                f"tenth, and count as neighbours: {self._named(pairs[:, large])}; "
                "a map should hold one kind of area, of one year"
            )

    def _warn_of_misses(self, pairs: Pairs) -> None:
        warn(
            f"{self._where}: {counted(pairs.shape[1], 'pair')} of areas miss each other by a hair, "
            f"as after a reprojection, and so are no neighbours: {self._named(pairs)}; "
            "to join them give " + Option("snap", self._hair)
        )

    def _named(self, pairs: Pairs) -> str:
        rows = sorted(self._rows[pairs].T.tolist())
        return some((" and ".join(map(str, self._names[pair])) for pair in rows), 3)
