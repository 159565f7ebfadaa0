"""What commit f2d68da wrote of tables still opens, resumes, extends and replays."""

import json
import shutil

import pytest
from xarray.testing import assert_equal

import sweep
from sweep.service.protocol import sweep_id
from sweep.spec.spec import parse_spec
from tests.samples.format3 import (
    EXTENSIONS,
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


def test_an_interrupted_table_opens_and_resumes(tmp_path, run_into, fresh):
    before = sweep.open(out := copy_sample(SAMPLES / "begun", tmp_path))
    assert 0 < before.completed.sum() < before.completed.size
    assert_equal(before.final_a, fresh(**REPEATED).final_a.where(before.completed))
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
    for name in SERVED.keys() - {"lagging"}:
        whole = SERVED[name] | EXTENSIONS.get(name, {})
        assert_equal(service.get(ids[name]).result(), fresh(**whole))
