"""`make map-check`: our neighbours against libpysal's, on the maps that it is installed with."""

from pathlib import Path

import geopandas
import libpysal
import pytest
import shapely

from sweep import InputError
from sweep.readers.specfile import load_graph

pytestmark = pytest.mark.filterwarnings("ignore")
SHAPEFILES = sorted(Path(libpysal.__file__).with_name("examples").rglob("*.shp"))
MAPS = [path for path in SHAPEFILES if path.read_bytes()[32] in (5, 15)]  # of polygons


@pytest.mark.parametrize("contiguity", ["queen", "rook"])
@pytest.mark.parametrize("path", MAPS, ids=lambda path: path.stem)
def test_neighbours_equal_libpysals(path, contiguity):
    """libpysal compares corners, so it misses areas that meet where only one has a corner."""
    table = geopandas.read_file(path)
    settings = {"topology": path, "contiguity": contiguity}
    if table.geometry.normalize().duplicated().any():
        with pytest.raises(InputError, match="the same shape"):
            load_graph(settings, lambda _: None)
        return
    ours = set(map(tuple, load_graph(settings, lambda _: None).edges().tolist()))
    rule = getattr(libpysal.weights, contiguity.title()).from_dataframe(table, use_index=False)
    theirs = {(u, v) for u, others in rule.neighbors.items() for v in others if u < v}
    print(f"\n{path.stem} {contiguity}: {len(theirs)} edges, and {len(ours - theirs)} more of ours")
    assert theirs <= ours
    areas = shapely.make_valid(table.geometry.values)
    for u, v in ours - theirs:
        common = areas[u].intersection(areas[v])
        assert common.length > 0 if contiguity == "rook" else not common.is_empty
