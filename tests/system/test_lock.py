"""No function changes the warning filters without the lock. A race would show that only rarely."""

import threading
import traceback
import warnings

import geopandas
import pandas as pd
import pytest
from shapely import box

import sweep
from sweep.threads import LOCK
from tests.cases import MIXED

SMALL = {"epsilon": 0.5, "L": 10, "replicas": 2, "max_steps": 3}
QUERIES = {
    "cluster_size_distribution": {},
    "coarsening": {},
    "convergence_quantiles": {},
    "end_state": {},
    "measure": {"measures": "moran", "time": [1, 130], "workers": 1, "progress": False},
    "plot": {"kind": "phase"},
    "population_distribution": {},
    "regime": {},
    "replay": {"epsilon": 0.3},
    "summary": {},
    "transitions": {},
}


@pytest.fixture
def unlocked(monkeypatch):
    """The places at which this thread saves the filters, to change them, without the lock."""
    places, enter, tester = [], warnings.catch_warnings.__enter__, threading.current_thread()

    def has_lock():
        try:
            threading.Condition(LOCK).notify()
        except RuntimeError:
            return False
        return True

    def watched(context):
        if threading.current_thread() is tester and not has_lock():
            stack = traceback.extract_stack()
            if not any("importlib" in frame.filename for frame in stack):
                places.append(f"{stack[-2].filename}:{stack[-2].lineno}")
        return enter(context)

    def during(function, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(warnings.catch_warnings, "__enter__", watched)
            function(*arguments, **options)
        return places

    return during


def test_xarray_alone_takes_no_lock(fresh, unlocked):
    assert unlocked(fresh(**MIXED).magnetization.mean)


@pytest.mark.parametrize("name", QUERIES)
def test_queries(fresh, unlocked, name):
    ds = fresh(**MIXED).sel(rho=0.9, L=50)
    assert unlocked(getattr(sweep, name), ds, **QUERIES[name]) == []


def test_the_mean_field(unlocked):
    assert unlocked(sweep.mean_field, 0.6, nodes=20, time=[0, 5]) == []
    assert unlocked(sweep.mean_field_approximation, 0.6) == []


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_sweep_from_a_map_and_a_table(run_into, tmp_path, unlocked):
    areas = [box(x, 0, x + 1, 1) for x in range(4)]
    geopandas.GeoDataFrame(geometry=areas).to_file(tmp_path / "city.gpkg")
    residents = pd.DataFrame({"oak": [1, 2, 3, 4], "elm": [4, 3, 2, 1]})
    city = {"topology": tmp_path / "city.gpkg", "residents": residents}
    assert unlocked(run_into, tmp_path / "out.nc", **SMALL, **city) == []
