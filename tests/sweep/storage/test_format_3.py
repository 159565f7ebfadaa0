"""A stored table of points still opens, extends and replays, and keeps its id."""

import shutil

from xarray.testing import assert_equal

import sweep
from sweep.service.protocol import sweep_id
from sweep.spec.spec import parse_spec
from tests.samples.format3 import FOLDER, ID, TABLE


def test_the_sample(tmp_path, run_into, fresh):
    path = tmp_path / "table.nc"
    shutil.copy(FOLDER / "table.nc", path)
    assert_equal(stored := sweep.open(path), fresh(**TABLE))
    assert (sweep.replay(stored, point=1).a[-1] == stored.final_a[1, 0, :5]).all()
    results, said = run_into(path, **TABLE | {"replicas": 3})
    assert said.startswith("2 runs to compute, 4 reused")
    assert_equal(results, fresh(**TABLE | {"replicas": 3}))
    assert sweep_id(parse_spec(TABLE)) == ID
