"""`sweep run`, `sweep.run` and the dataset that they make."""

import csv
import io
import json

import numpy as np
import pytest
import xarray as xr
from xarray.testing import assert_equal, assert_identical

import sweep
from model.graph import Graph
from model.rules import ALWAYS_RECORDED, Rules
from tests.cases import MIXED
from tests.model.paths import simulator
from tests.processes import ROOT, free_port


def test_plain_xarray_reads_the_file(processes, tmp_path, fresh):
    run = processes.run(MIXED, "--workers", 1).ends()
    assert run.out.split()[:5] == ["epsilon", "rho", "L", "runs", "converged"]
    assert [path.name for path in tmp_path.glob("*out*")] == ["out.nc"]
    ds = xr.load_dataset(tmp_path / "out.nc")
    assert_identical(ds, fresh(**MIXED))  # which ran on two processes
    assert ds.magnetization.dims == ("epsilon", "rho", "L", "replica", "time")
    assert ds.time.values.tolist() == [*range(101), 112, 126, 130]
    assert (ds.completed.dtype, ds.converged.dtype) == (bool, bool)
    assert ds.completed.all()
    assert_equal(ds.convergence_time.notnull(), ds.converged)
    assert (ds.convergence_time.sel(epsilon=1) == 0).all()
    assert not ds.converged.sel(epsilon=0.1).any()
    assert all({"long_name", "units"} <= ds[name].attrs.keys() for name in ds.variables)
    assert len(np.unique(ds.final_a.values.reshape(-1, 36), axis=0)) == ds.completed.size


@pytest.mark.parametrize("epsilon", [0.1, 0.5])
def test_the_file_holds_the_models_own_run(fresh, epsilon):
    stored = fresh(**MIXED).sel(epsilon=epsilon, rho=0.8, L=50, replica=2)
    sim = simulator(Graph((6, 6)), Rules(epsilon, 0.8, 50), seed=1)
    for step in 0, 3, 112, 130:
        run = sim.run(2, step)
        assert [stored[name].sel(time=step) for name in ALWAYS_RECORDED] == run.series[-1].tolist()
    np.testing.assert_array_equal([stored.final_a, stored.final_b], run.counts)
    np.testing.assert_array_equal(stored.convergence_time, run.convergence_time)


def test_a_point_does_not_depend_on_the_grid_or_on_what_is_recorded(fresh):
    alone = fresh(**MIXED | {"epsilon": 0.3, "rho": 0.9, "L": 50, "replicas": 2, "time": "0:99:7"})
    assert_equal(alone, fresh(**MIXED).sel({dim: alone[dim] for dim in alone.indexes}))


def test_results_can_be_regenerated_from_their_own_metadata(fresh):
    graph = {"nodes": ["lone"], "edges": [["007", "Zoë"], ["Zoë", "7"]]}
    weights = {"lone": 1, "007": 2, "Zoë": 0.5, "7": 1}
    ds = fresh(
        epsilon=1 / 3, topology=graph, weights=weights, replicas=3, delta=0.01, seed=2**64 - 1
    )
    assert ds.node.values.tolist() == ["007", "7", "Zoë", "lone"]
    assert ds.edges.values.tolist() == [[0, 2], [1, 2]]
    assert_identical(sweep.run(**json.loads(ds.attrs["spec"]), progress=False), ds)


@pytest.mark.parametrize("topology", ["ring:1", "ring:2", "torus:1x3"])
def test_the_smallest_graphs(fresh, topology):
    ds = fresh(epsilon=0.3, topology=topology, replicas=2, max_steps=5)
    assert ds.sizes["edge"] == {"ring:1": 0, "ring:2": 1, "torus:1x3": 3}[topology]
    assert ds.interface.notnull().all()


def test_flags_override_the_file_and_a_dry_run_writes_nothing(command, tmp_path):
    out = command("run", ROOT / "examples/paper.toml", "--replicas", 7, "--dry-run").out
    assert "84 runs to compute, 0 reused" in out
    assert "size: 1.03 MB" in out
    assert not list(tmp_path.iterdir())


def test_summary_respects_censoring(command, run_into, tmp_path):
    ds, _ = run_into(tmp_path / "out.nc", epsilon=[0.3, 0.5], replicas=40, max_steps=45)
    cut, whole = json.loads(command("summary", "out.nc", "--format", "json").out)
    times = ds.convergence_time.squeeze()
    assert 0 < cut["converged"] == float(times[0].notnull().mean()) < 1
    assert cut["convergence_time"] is None
    assert cut["convergence_time_at_least"] == pytest.approx(float(times[0].fillna(45).mean()))
    assert whole["convergence_time"] == pytest.approx(float(times[1].mean()))
    end = ds.interface.sel(epsilon=0.5, time=45)
    assert whole["interface_sem"] == pytest.approx(float(end.std(ddof=1)) / 40**0.5)

    table = command("summary", "out.nc")
    assert table.out.splitlines()[1].split()[5].startswith(">")
    assert "hit max_steps = 45" in table.err
    assert "--max-steps 450" in table.err
    (row,) = csv.DictReader(
        io.StringIO(command("summary", "out.nc", "--epsilon", ".30", "--format", "csv").out)
    )
    assert row == {name: "" if value is None else str(value) for name, value in cut.items()}
    assert "which have 0.3, 0.5" in command("summary", "out.nc", "--epsilon", 0.4, status=2).err


def test_a_script_needs_no_main_guard(processes, tmp_path):
    (tmp_path / "script.py").write_text(
        "import sweep\nprint(int(sweep.run(epsilon=0.5, replicas=3, workers=2).completed.sum()))"
    )
    assert processes.start("python", "script.py").ends().out == "3\n"


def test_beside_a_users_own_model_py(processes, tmp_path):
    (tmp_path / "model.py").write_text("raise SystemExit('the wrong model')")
    processes.run(MIXED).ends()
    script = processes.start("python", "-c", "import sweep")
    script.says(r"model\.py hides the package 'model'")


@pytest.mark.parametrize("arguments", [["--help"], ["status", "--url", "127.0.0.1:{port}"]])
def test_light_commands_import_no_heavy_library(processes, arguments):
    arguments = [argument.format(port=free_port()) for argument in arguments]
    process = processes.start("python", "-X", "importtime", "-m", "sweep", *arguments)
    process.wait()
    imported = {line.rpartition("|")[2].strip() for line in process.err.splitlines()}
    assert "sweep.cli.main" in imported
    assert not imported & {"numba", "xarray", "distributed"}
