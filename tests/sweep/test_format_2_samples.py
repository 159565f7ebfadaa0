"""Files of format 2 as they were first written. Every later release must open and extend them."""

import shutil

import pytest
from xarray.testing import assert_equal

import sweep
from tests.processes import ROOT

TOWN = {"name": "town", "edges": [["a", "b"], ["b", "c"]]}
TOWN["residents"] = {"a": [9, 1], "b": [4, 4], "c": [2, 7]}
LISTS = {"epsilon": [0.3, 0.6], "topology": ["grid:2x3", TOWN], "move": ["any", "better"]}
LISTS |= {"L": 12, "rho": 0.6, "replicas": 2, "max_steps": 8}
GOAL = {"epsilon": 0.5, "topology": "ring:5", "replicas": 10, "max_steps": 8}
GOAL["precision"] = "interface=0.1"
ESCAPE = {"escape": True, "epsilon": 0.3, "topology": "ring:6", "L": 3, "rho": 0.65, "replicas": 5}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("lists.nc", LISTS | {"replicas": 3, "max_steps": 12}),
        ("goal.nc", GOAL),  # an interrupted journal
        ("escape.nc", ESCAPE | {"replicas": 6}),
    ],
)
@pytest.mark.filterwarnings("ignore:partial results")
def test_a_sample_opens_and_extends(tmp_path, run_into, fresh, name, settings):
    shutil.copytree(ROOT / "tests/data/format-2", tmp_path, dirs_exist_ok=True)
    before = sweep.open(tmp_path / name)
    ds, said = run_into(tmp_path / name, **settings)
    assert before.completed.any()
    assert ", 0 reused" not in said
    assert_equal(ds, fresh(**settings))
