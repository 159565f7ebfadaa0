"""Sweeps in which each replica has a graph of its own."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_allclose, assert_equal, assert_identical

import sweep
from model import indices
from sweep.readers.specfile import load_spec
from tests.inline import interrupt

FAMILY = "erdos-renyi:30:40"
SWEEP = {"epsilon": [0.4, 0.6], "topology": FAMILY, "L": 1, "rho": 0.3, "replicas": 4}
SWEEP |= {"max_steps": 20}


@pytest.fixture
def results(fresh):
    return fresh(**SWEEP).sel(rho=0.3, L=1)


def test_a_run_is_that_on_the_graph_which_its_replay_gives(results, fresh):
    assert (results.sizes["edge"], results.format_version) == (0, 4)
    assert len(np.unique(results.graph_seed)) == 4  # the points of a sweep share their graphs
    edges = sweep.replay(results, epsilon=0.4, replica=2).edges.values
    fixed = fresh(**SWEEP | {"topology": {"nodes": list(range(30)), "edges": edges.tolist()}})
    names = ["interface", "final_a", "steps"]
    assert_equal(fixed[names].sel(replica=2, rho=0.3, L=1), results[names].sel(replica=2))
    assert not np.array_equal(edges, sweep.replay(results, epsilon=0.4, replica=3).edges)


def test_queries_use_each_runs_own_edges_however_runs_are_selected(results, fresh):
    other = fresh(**SWEEP, seed=5).sel(rho=0.3, L=1)
    runs = xr.concat(
        [results.isel(replica=[3, 0]), other.isel(replica=[1])], "replica", data_vars="minimal"
    )
    films = [
        sweep.replay(ds, epsilon=0.4, replica=k)
        for ds, k in [(results, 3), (results, 0), (other, 1)]
    ]
    expected = [indices.similar(np.array([f.a[-1], f.b[-1]]), f.edges.values) for f in films]
    point = runs.sel(epsilon=0.4)
    assert sweep.measure(point, "similar").similar.values.ravel() == pytest.approx(expected)
    assert sweep.summary(point).similar.item() == pytest.approx(np.mean(expected))
    for k in range(3):
        sizes = sweep.cluster_size_distribution(point.isel(replica=[k]))
        assert sizes.cluster_size[-1] / 30 == point.largest_cluster[k, -1]


def test_earlier_states_are_measured_on_each_runs_own_edges(results):
    def interface(a, b, edges):
        return 1 - ((a - b)[edges].prod(axis=1) > 0).mean()

    found = sweep.measure(results, [interface, "unhappy_by_kind"], time=[0, 20], workers=1)
    assert_allclose(found.interface, results.interface.sel(time=[0, 20]))
    assert_allclose(found.unhappy_by_kind.mean("kind"), results.unhappy_fraction.sel(time=[0, 20]))


def test_runs_of_another_family_are_not_measured_on_the_first(results, fresh):
    other = fresh(**SWEEP | {"topology": "barabasi-albert:30:2"}).sel(rho=0.3, L=1)
    both = xr.concat([results, other], "case", data_vars="all")
    assert sweep.summary(both.assign_coords(noise=0, move="any")).similar.isna().tolist() == [
        0,
        0,
        1,
        1,
    ]
    for selection in both, results.drop_vars("graph_seed"):
        with pytest.raises(sweep.InputError, match=f"no graph_seed of {FAMILY}"):
            sweep.measure(selection, "similar")


def test_it_resumes_and_joins_fixed_graphs(tmp_path, run_into, fresh, command):
    run_into(out := tmp_path / "out.nc", **SWEEP | {"topology": "ring:9", "max_steps": 2})
    both = SWEEP | {"topology": f"ring:9,{FAMILY}"}
    interrupt(out, 2, **both)
    results = run_into(out, **both)[0]
    assert_identical(results, fresh(**both))
    assert results.graph_seed.sel(topology="ring:9").isnull().all()
    assert_equal(results.interface.sel(topology=FAMILY, drop=True), fresh(**SWEEP).interface)
    (tmp_path / "said.csv").write_text(command("summary", out, "--format=csv").out)
    pd.testing.assert_frame_equal(
        pd.read_csv("said.csv"), sweep.summary(results), check_dtype=False
    )
    command("report", out, "-o", "report.html")
    command("plot", out, "skyline", "-o", "skyline.png")


def test_rows_with_seeds_have_graphs_of_their_own(fresh):
    rows = {"seed": [0, 5], "topology": [FAMILY] * 2}
    results = fresh(**SWEEP | {"epsilon": 0.4, "topology": None}, points=rows)
    alone = fresh(**SWEEP, seed=5).isel(epsilon=0).squeeze()
    for name in "graph_seed", "interface":
        np.testing.assert_array_equal(results[name][1], alone[name])


def test_a_resolution_judges_sparse_cities_by_their_own_edges(fresh):
    settings = SWEEP | {"epsilon": [0.4, 1], "topology": "regular:100:4", "replicas": 10}
    results = fresh(**settings | {"max_steps": 200}, resolution=0.1, max_replicas=40)
    found = sweep.transitions(results).sel(transition="soft/mixed").squeeze()
    assert found.high - found.low <= 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"topology": "regular:5:3"}, "no such graph: .* one of the two is even"),
        ({"topology": "erdos-renyi:100:0.05"}, "must be erdos-renyi:NODES:EDGES, but 0.05 is not"),
        ({"topology": "Watts_Strogatz:20:4"}, "must be watts-strogatz:NODES:K:P"),
        ({"topology": "watts-strogatz:20:4:2"}, "2 is not between 0 and 1"),
        ({"topology": "barabasi-albert:9000000:2"}, "a random graph may have 5,000,000"),
        ({"topology": "regular:0:0"}, "no such graph"),
        ({"escape": True}, "needs one graph for all its runs"),
    ],
)
def test_an_impossible_family_is_refused(settings, message):
    with pytest.raises(sweep.InputError, match=message):
        load_spec(None, SWEEP | settings)
