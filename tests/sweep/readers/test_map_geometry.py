"""Shapes that would give a wrong city without a word."""

import geopandas
import pandas as pd
import pytest
from shapely import Polygon, box

from sweep import InputError
from sweep.plots.states import tallness
from tests.sweep.readers.census import read, tracts

pytestmark = pytest.mark.filterwarnings("error")


def test_a_repeated_shape_is_refused_however_its_ring_runs():
    twice = pd.concat(
        [tracts(), tracts()[4:5].set_geometry(tracts()[4:5].reverse())], ignore_index=True
    )
    with pytest.raises(InputError, match="the same shape is in two rows, 1 time: 4 and 9"):
        read(twice)


def test_a_large_overlap_is_named_and_a_sliver_is_not():
    city = tracts()
    city.loc[0, "geometry"] = box(0, 0, 1.02, 1)
    assert len(read(city).edges()) == 20
    city.loc[0, "geometry"] = box(0, 0, 1.5, 1)
    with pytest.warns(UserWarning, match="1 pair of areas overlap .*: 0 and 3;"):
        read(city)


@pytest.mark.parametrize("contiguity", ["queen", "rook"])
def test_borders_that_miss_by_a_hair(contiguity):
    lefts = [
        (550_000 + 150 * (y % 2) + 300 * x, 4_180_000 + 200 * y) for y in range(8) for x in range(8)
    ]
    exact = geopandas.GeoDataFrame(
        geometry=[box(x, y, x + 300, y + 200) for x, y in lefts], crs=32610
    )
    expected = read(exact, contiguity=contiguity)
    assert len(expected.edges()) == 161
    moved = exact.to_crs(4326).to_crs(32610)
    with pytest.warns(UserWarning, match=r"miss each other by a hair.*snap=0\.02") as caught:
        missed = 161 - len(read(moved, contiguity=contiguity).edges())
    assert f"{missed} pairs" in str(caught[0].message)
    assert read(moved, contiguity=contiguity, snap=0.02) == expected
    assert len(read(moved, contiguity=contiguity, snap=0).edges()) == 161 - missed
    assert read(exact.to_crs(4326), contiguity=contiguity, snap=2e-7) == expected


def test_snapping_makes_no_rook_neighbours_of_corners():
    apart = tracts().set_geometry(tracts().buffer(-0.01, join_style="mitre"))
    assert len(read(apart, snap=0.05).edges()) == 20
    assert len(read(apart, snap=0.05, contiguity="rook").edges()) == 12


@pytest.mark.parametrize(("contiguity", "edges"), [("queen", 16), ("rook", 10)])
def test_a_city_across_180_degrees(contiguity, edges):
    def city(wests):
        areas = [box(x, y, x + 1, y + 1) for x in wests for y in (51, 52)]
        return read(geopandas.GeoDataFrame(geometry=areas, crs=4326), contiguity=contiguity)

    across, elsewhere = city([178, 179, -180, -179]), city([8, 9, 10, 11])
    assert across == elsewhere
    assert len(across.edges()) == edges
    assert tallness(across) == pytest.approx(tallness(elsewhere), rel=1e-3)


def test_one_area_across_180_degrees():
    astride = Polygon([(179, 51), (-179, 51), (-179, 52), (179, 52)])
    areas = [box(178, 51, 179, 52), astride, box(-179, 51, -178, 52), box(170, 51, 171, 52)]
    assert read(geopandas.GeoDataFrame(geometry=areas, crs=4326)).edges().tolist() == [
        [0, 1],
        [1, 2],
    ]
