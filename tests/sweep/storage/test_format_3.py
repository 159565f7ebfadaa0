"""What commit f2d68da wrote of tables still opens, resumes, extends and replays."""

import json
import shutil

import pytest
import xarray as xr
from xarray.testing import assert_equal

import sweep
from sweep.service.protocol import sweep_id
from sweep.spec.parsing import parse_spec
from tests.samples.checks import assert_part_of
from tests.samples.format3 import (
    EXTENSIONS,
    FILES,
    INTERRUPTED,
    REPEATED,
    SAMPLES,
    SERVED,
    TABLE,
    TABLE_ID,
)
from tests.samples.writing import copy_sample

pytestmark = pytest.mark.filterwarnings("ignore:partial results")


@pytest.mark.parametrize(
    ("name", "settings", "counts"),
    [
        ("table", TABLE, "2 runs to compute, 4 reused"),
        ("repeated", REPEATED, "3 runs to compute, 12 reused"),
    ],
)
def test_a_file_opens_replays_and_extends(tmp_path, run_into, fresh, name, settings, counts):
    assert_equal(
        stored := sweep.open(out := copy_sample(SAMPLES / name, tmp_path)), fresh(**settings)
    )
    end = sweep.replay(stored, point=1).a[-1]
    assert (end == stored.final_a[1, 0, : len(end)]).all()
    more = settings | {"replicas": settings["replicas"] + 1}
    results, said = run_into(out, **more)
    assert said.startswith(counts)
    assert_equal(results, fresh(**more))


def test_a_table_keeps_its_id():
    assert sweep_id(parse_spec(TABLE)) == TABLE_ID


@pytest.mark.parametrize("name", ["lagging", "lagging-escape"])
def test_rows_that_were_left_behind_open_whole_and_are_mended(tmp_path, run_into, fresh, name):
    out, settings = copy_sample(SAMPLES / name, tmp_path), FILES[name][-1]
    assert not xr.load_dataset(out).equals(fresh(**settings))
    with pytest.warns(UserWarning, match="repeated rows lack .* running the sweep again"):
        assert_equal(sweep.open(out), fresh(**settings))
    assert run_into(out, **settings)[1].startswith("0 runs to compute")
    assert_equal(xr.load_dataset(out), fresh(**settings))


@pytest.mark.parametrize("name", INTERRUPTED)
def test_an_interrupted_table_opens_and_resumes(tmp_path, run_into, fresh, name):
    before = sweep.open(out := copy_sample(SAMPLES / name, tmp_path))
    assert 0 < assert_part_of(before, fresh(**REPEATED)) < before.completed.size
    results, said = run_into(out, **REPEATED)
    assert ", 0 reused" not in said
    assert_equal(results, fresh(**REPEATED))


def test_a_service_carries_on(processes, tmp_path, fresh):
    shutil.copytree(SAMPLES / "service", tmp_path / "data")
    ids = json.loads((SAMPLES / "ids.json").read_text("utf-8"))
    service = sweep.Service(processes.service("--workers", 1).url)
    assert {status.id for status in service.statuses()} == set(ids.values())
    assert service.get(ids["cancelled"]).status().state == "cancelled"
    for name in SERVED.keys() - {"reordered"}:
        assert service.submit(**SERVED[name]).id == ids[name]
    for name in SERVED:
        whole = SERVED[name] | EXTENSIONS.get(name, {})
        assert_equal(service.get(ids[name]).result(), fresh(**whole))
