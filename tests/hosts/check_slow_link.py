"""A driver on a laptop's link: part of `make hosts`, which runs these alone and prints figures."""

import time
import tomllib

import pytest
from xarray.testing import assert_identical

import sweep
from tests.hosts.dask_site import Jobs, Site
from tests.processes import ROOT

DOWN, UP = 1e6, 1e5
PAPER = tomllib.loads((ROOT / "examples/paper.toml").read_text("utf-8")) | {"replicas": 1000}
LARGE = {"epsilon": 0.1, "topology": "torus:500x500", "replicas": 2, "max_steps": 400}
LARGE |= {"time": [0]}


@pytest.fixture
def laptop(network):
    return network.behind_slow_link("laptop", round_trip=0.08, down=DOWN, up=UP)


def test_each_kind_of_work(network, laptop, run_into, fresh):
    site = Site(network)
    site.start()
    jobs = Jobs(site, laptop, run_into, fresh)
    jobs.finish_all(jobs.start_all())


@pytest.mark.parametrize("settings", [PAPER, LARGE], ids=["paper", "paused runs"])
def test_little_goes_up_the_link(network, laptop, settings):
    site, nearby = Site(network), network.host("nearby")
    site.start()
    site.sweep(nearby, {"epsilon": 0.5}, "warm.nc").ends()
    seconds = {}
    for host in nearby, laptop:
        start = time.monotonic()
        assert site.wait(site.sweep(host, settings, "out.nc")) == 0
        seconds[host] = time.monotonic() - start
    assert_identical(sweep.open(laptop.folder / "out.nc"), sweep.open(nearby.folder / "out.nc"))
    size, (down, up) = (laptop.folder / "out.nc").stat().st_size, laptop.traffic()
    need = max(size / DOWN, seconds[nearby])
    print(
        f"\n{seconds[laptop]:.1f} s, or {seconds[laptop] / need:.2f} times the longer of "
        f"{seconds[nearby]:.1f} s on a fast link and the file's {size / 1e6:.1f} MB at 1 MB/s; "
        f"{down / 1e6:.1f} MB came down and {up / 1e6:.2f} MB went up"
    )
    assert down < 4 * size
    assert up < (2 * size if settings is LARGE else size / 10)
