"""What it costs to read a large graph, and to refuse what is far too large. All in CPU time."""

from __future__ import annotations

import contextlib
import gzip
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import best_of, scratch
from sweep.errors import InputError
from sweep.readers.specfile import load_graph, load_spec

EDGES, NODES = 1_000_000, 250_000
BLOCKS = 100_000
LAYOUTS = {
    "numbers": ("source,target", "{},{}", ","),
    "census ids": ("from,to", "06067{:06},06067{:06}", ","),
    "names": ("source,target", "tract {},tract {}", ","),
    "R, quoted": ('"","from","to"', '"{2}","t{0}","t{1}"', ","),
    "weighted": ("source,target,weight", "{},{},0.25", ","),
    "networkx": ("# edges", "{} {} {{}}", " "),
}


def _cpu_seconds(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


def _peak_mb(action: Callable[[], object]) -> float:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _load(**settings: Any) -> None:
    with warnings.catch_warnings(action="ignore"):
        load_spec(None, {"epsilon": 0.5, "replicas": 1} | settings)


def _write_edges(path: Path, header: str, row: str) -> None:
    ends = np.random.default_rng(0).integers(NODES, size=(EDGES, 2)).tolist()
    path.write_text("\n".join([header, *(row.format(u, v, k) for k, (u, v) in enumerate(ends))]))


def against_pandas() -> None:
    """A million edges, from the file to a checked spec, against pandas.read_csv alone."""
    import pandas as pd

    with scratch() as folder:
        path = folder / "edges.csv"
        for name, (header, row, separator) in LAYOUTS.items():
            _write_edges(path, header, row)
            read_csv = partial(pd.read_csv, path, sep=separator)
            rivals = partial(_load, topology=path), read_csv, partial(read_csv, dtype=str)
            ours, plain, text = best_of(5, *(partial(_cpu_seconds, rival) for rival in rivals))
            print(
                f"{name:>10}: {ours:.2f} s, {ours / plain:.1f} times pandas, "
                f"{ours / text:.1f} times with dtype=str; {_peak_mb(rivals[0]):.0f} MB at most, "
                f"for a file of {path.stat().st_size / 1e6:.0f} MB"
            )


def _write_blocks(path: Path) -> None:
    """Irregular blocks that fill a square, with a point every 30 m along their borders."""
    import geopandas
    import shapely

    random, side = np.random.default_rng(0), 100 * BLOCKS**0.5
    centres = shapely.multipoints(random.uniform(0, side, (BLOCKS, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(centres))
    blocks = shapely.segmentize(shapely.clip_by_rect(cells, 0, 0, side, side), 30)
    counts = {kind: random.integers(1, 90, BLOCKS) for kind in ("OAK", "ELM")}
    ids = [f"06067{k:010}" for k in range(BLOCKS)]
    geopandas.GeoDataFrame({"GEOID": ids, **counts}, geometry=blocks, crs=32610).to_file(path)


def against_libpysal() -> None:
    """A map of 100,000 blocks, read and checked, against geopandas and libpysal's queen weights."""
    import geopandas
    from libpysal import graph, weights

    with scratch() as folder, warnings.catch_warnings(action="ignore"):
        _write_blocks(path := folder / "blocks.shp")
        settings = {"topology": path, "node_name": "GEOID", "residents": "OAK,ELM"}
        rivals = (
            lambda: load_graph(settings, lambda _: None),
            lambda: weights.Queen.from_dataframe(geopandas.read_file(path), use_index=False),
            lambda: graph.Graph.build_contiguity(geopandas.read_file(path), rook=False),
        )
        ours, queen, newer = best_of(2, *(partial(_cpu_seconds, rival) for rival in rivals))
    print(f"{ours:.1f} s, {ours / queen:.2f} times Queen and {ours / newer:.2f} times Graph")


def _refuse(**settings: Any) -> None:
    with contextlib.suppress(InputError):
        _load(**settings)
        raise AssertionError(f"{settings} was accepted")


def refusals() -> None:
    """Refusing a line of 1 GB and a grid of 10^15 points, against reading a million edges."""
    with scratch() as folder:
        edges, line, packed = folder / "edges.csv", folder / "line.csv", folder / "line.csv.gz"
        _write_edges(edges, *LAYOUTS["numbers"][:2])
        block = b"1,2," * 250_000
        with line.open("wb") as file:
            file.writelines([block] * 1000)
        packed.write_bytes(gzip.compress(block) * 1000)
        (options,) = best_of(2, partial(_cpu_seconds, partial(_load, topology=edges)))
        cases: dict[str, dict[str, Any]] = {
            "a 1 GB line": {"topology": line},
            "the same, gzipped": {"topology": packed},
            "10^15 points": {"epsilon": "0:1:1e-5", "rho": "1e-5:0.99999:1e-5", "L": "1:1e5:1"},
        }
        for name, settings in cases.items():
            seconds = _cpu_seconds(partial(_refuse, **settings))
            print(f"{name:>17}: {seconds:.3f} s, {seconds / options:.2f} times the reading")
