"""The first use, with an empty cache of kernels."""

import pytest

from model.kernel.folder import folder
from model.kernel.parts import every_part


def kernels_in(cache):
    return sorted(path.name.split("-")[0] for path in cache.rglob("*.kernel"))


@pytest.mark.long
def test_a_first_sweep_says_so_and_compiles_only_what_it_needs(processes, tmp_path):
    settings, env = {"epsilon": 0.5, "replicas": 4}, {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert "compiling the model" in processes.run(settings, "--workers", 1, env=env).ends().err
    needed = ["advance", "lattice_step", "place_uniformly", "plain_sparse_step"]
    assert kernels_in(tmp_path / "cache") == needed
    assert "compiling" not in processes.run(settings | {"replicas": 8}, env=env).ends().err


@pytest.mark.long
def test_a_new_formula_or_parameter_needs_no_compiling(processes, tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    settings = {"epsilon": 0.5, "replicas": 2, "max_steps": 5, "utility": "like"}
    processes.run(settings, "--workers", 1, env=env).ends()
    needed = ["advance_generally", "place_uniformly", "spread"]
    assert kernels_in(tmp_path / "cache") == needed
    utility = "exp(m*like) + log(own)**m + own // 2 + sqrt(own % 3)"
    flags = "--parameter", "m=0.1,0.2", "--radius", 2, "--workers", 1, "--overwrite"
    processes.run(settings | {"utility": utility}, *flags, env=env).ends()
    assert kernels_in(tmp_path / "cache") == needed


def test_the_command_fills_the_cache(processes):
    assert str(folder()) in processes.sweep("compile", "--workers", 1).ends().err
    entries = {"climb", "advance", "advance_generally", "spread"}
    assert {part.__name__ for part in every_part()} | entries <= set(kernels_in(folder()))


@pytest.mark.parametrize("name", ["file", "file/below"])
def test_the_command_fails_if_nothing_can_be_kept(command, tmp_path, monkeypatch, name):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / name))
    assert "set NUMBA_CACHE_DIR" in command("compile", status=1).err
