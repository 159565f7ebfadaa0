"""The command's summary and Python's are the same table."""

import io

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.cases import MIXED
from tests.inline import interrupt

pytestmark = pytest.mark.filterwarnings("ignore:partial results")


def both_summaries(command):
    text = command("summary", "out.nc", "--format", "csv").out
    table = sweep.summary(sweep.open("out.nc"))
    printed = pd.read_csv(io.StringIO(text)).fillna({"regime": ""})
    pd.testing.assert_frame_equal(table, printed, check_dtype=False, rtol=1e-12)
    return table


def test_of_a_finished_sweep(command, run_into, tmp_path):
    run_into(tmp_path / "out.nc", **MIXED | {"noise": [0, 0.1]})
    table = both_summaries(command)
    assert table.runs.tolist() == [3] * 32
    assert table.convergence_time_at_least.isna().equals(table.noise > 0)


def test_while_a_raise_of_max_steps_stands_interrupted(command, run_into, tmp_path):
    settings = {"epsilon": [0.3, 1], "replicas": 8, "max_steps": 40}
    ds, _ = run_into(tmp_path / "out.nc", **settings)
    assert 0 < ds.converged.sel(epsilon=0.3).sum() < 7
    interrupt(tmp_path / "out.nc", tasks=1, **settings | {"max_steps": 400})
    np.testing.assert_array_equal(both_summaries(command).converged, [np.nan, 1])
    assert command("summary", "out.nc").out.splitlines()[1].split()[4] == "-"
