"""Queries and figures from several threads give what they give alone, and leave no trace."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pytest
from xarray.testing import assert_identical

import sweep
from sweep.plots import style
from sweep.plots.draw import Choices, draw
from tests.cases import MIXED


@pytest.fixture
def threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    with ThreadPoolExecutor(8) as pool:
        yield pool
    sys.setswitchinterval(interval)


def test_queries(fresh, threads):
    ds = fresh(**MIXED).sel(rho=0.9, L=50)
    queries = [
        sweep.end_state,
        sweep.transitions,
        sweep.coarsening,
        sweep.cluster_size_distribution,
        lambda ds: sweep.replay(ds, epsilon=0.3),
        lambda _: sweep.mean_field(0.6, nodes=20, time=[0, 5]),
    ]
    alone, filters = [query(ds) for query in queries], list(warnings.filters)
    # All end before any is compared: comparing changes the filters too, and takes no turn.
    together = list(threads.map(lambda query: query(ds), 4 * queries))
    for found, expected in zip(together, 4 * alone, strict=True):
        assert_identical(found, expected)
    assert warnings.filters == filters


def test_figures(fresh, threads, tmp_path):
    ds, settings = fresh(**MIXED), mpl.rcParams.copy()

    def picture(number):
        draw(ds, "phase", tmp_path / f"{number}.png", {"L": [50]}, Choices())
        return (tmp_path / f"{number}.png").read_bytes()

    assert list(threads.map(picture, [1, 2, 3])) == 3 * [picture(0)]
    assert mpl.rcParams.copy() == settings


def test_drawing_keeps_what_another_thread_sets(threads):
    with mpl.rc_context():
        with style.styled():
            threads.submit(mpl.rc, "grid", linewidth=7).result()
        assert mpl.rcParams["grid.linewidth"] == 7
