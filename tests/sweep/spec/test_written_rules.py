"""Specs with a written rule: what is refused before any run, and what is one sweep."""

import json

import numpy as np
import pandas as pd
import pytest

from model.rules import Rules
from sweep.errors import InputError
from sweep.readers.specfile import load_spec
from sweep.service.protocol import sweep_id
from sweep.spec.runnable import runnable_spec
from sweep.storage.versions import format_of

TOWN = {"topology": "ring:2", "residents": {"0": [30, 5], "1": [5, 30]}}
NAMED = {"topology": {"lattice": "ring:2", "residents": TOWN["residents"], "kinds": ["oak", "elm"]}}


def spec(**settings):
    return load_spec(None, {"epsilon": 0.5} | settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"utility": "1 - lik"}, r"'lik'; did you mean like\?.*\n    1 - lik\n {8}\^"),
        ({"utility": "Like"}, r"did you mean like\? \("),
        ({"utility": "m*like"}, "give the parameter a value, as in m=0.5"),
        ({"utility": "alpah*like", "parameters": {"alpha": 1}}, "did you mean alpha"),
        ({"utility": "like*noise"}, "a utility cannot use noise"),
        ({"utility": "like*exp"}, "exp is a function"),
        ({"utility": "like ^ 2"}, r"utility: write a power with \*\*"),
        ({"utility": ["like", "own"]}, "must be a formula in quotes"),
        ({"utility": lambda like: like}, "must be a formula in quotes"),
        ({"utility": "count('c')"}, "unknown group 'c'; use one of a, b"),
        ({"utility": "count('oka')", **NAMED}, "did you mean oak"),
        ({"utility": "like", "parameters": {"m": 1}}, "does not use m"),
        ({"parameters": {"m": 1}}, "there is no utility to use m"),
        ({"utility": "Rho", "parameters": {"Rho": 1}}, "Rho is the name of a setting"),
        ({"utility": "steps", "parameters": {"steps": 1}}, "steps is the name of"),
        ({"utility": "node", "parameters": {"node": 1}}, "node is the name of"),
        ({"utility": "m*M", "parameters": "m=1 M=2"}, "differ only in letter case"),
        ({"utility": "m", "parameters": "m=1 m=2"}, "m is given twice"),
        ({"utility": "m", "parameters": "0.5"}, "as in m=0.2,0.8"),
        ({"utility": "m", "parameters": {"m": "inf"}}, "m: must be a finite number"),
        ({"utility": "m", "parameters": {"../m": 1}}, "is no name"),
        ({"parameters": {f"p{k}": "0:1:1e-5" for k in range(99)}}, "the limit is 20"),
        ({"parameters": "m=0:1:1e-5 k=0:1:1e-5"}, "runs; the limit is"),
        ({"temperature": 0.1}, "temperature has no effect without move = logit"),
        ({"radius": [1, 2], "fitness": "node"}, "radius has no effect"),
        ({"move": "logit"}, "needs a temperature"),
        ({"move": ["any", "logit"], "temperature": ["none", 1]}, "needs a temperature"),
        ({"move": "logit", "temperature": 0}, "must be above 0"),
        ({"radius": [2, 900], "topology": "moore:2000x2000"}, "radius = 900: .* the limit is"),
        ({"reach": "none,900", "topology": "ring:9,torus:2000x2000"}, "reach = 900: .* torus"),
        ({"radius": 0}, "not a whole number from 1"),
        ({"reach": 1.5}, "not a whole number"),
        ({"count_self": "perhaps"}, "must be true or false"),
        ({"epsilon": None, "move": "better"}, "epsilon is missing; give a number"),
        ({"epsilon": None, "utility": "like"}, "nobody would move"),
        ({"epsilon": ["none", 1], "utility": "like", "move": "happy"}, "nobody would move"),
        ({"epsilon": None, "utility": "like - epsilon", "move": "better"}, "epsilon is left out"),
        ({"epsilon": None, "utility": "like", "move": "better", "epsilon_b": 0.3}, "no effect"),
        ({"precision": "mean_utility=0.1"}, "only where a utility is given"),
        (
            {"epsilon": "none,0.5", "utility": "like", "move": "better", "resolution": 0.1},
            "left out",
        ),
        ({"points": {"move": ["any", "logit"]}}, r"row 1 .* needs a temperature"),
        ({"points": {"m": [1]}, "utility": "m", "parameters": {"m": 1}}, "m is given twice"),
        ({"points": {"L": [9]}, "utility": "m", "parameters": {"m": [1, 2]}}, "make it a column"),
        ({"points": {"alfa": [1]}, "utility": "alpha"}, "did you mean alpha"),
        ({"points": {"X": [1]}, "utility": "x"}, "the parameter x or the names of the rows"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        spec(**settings)


def test_spellings_are_one_sweep():
    ids = {
        sweep_id(spec(utility=utility, parameters=parameters))
        for utility, parameters in [
            ("min(k*like,m)", {"m": [0.8, 0.1 + 0.2], "k": 2}),
            (" min( (k) * like, (m) )\n", "k = 2.0, m=0.3,0.8"),
            ("min(k*like, m)", "m=0.3:0.8:0.5; k=2"),
        ]
    }
    assert len(ids) == 1
    assert sweep_id(spec(utility="like")) != sweep_id(spec())


def test_the_names_of_groups_are_part_of_a_sweep_only_if_it_counts_them():
    swapped = {"topology": NAMED["topology"] | {"kinds": ["elm", "oak"]}}
    for utility, ids in ("like", 1), ("count('oak')", 2):
        assert len({sweep_id(spec(utility=utility, **city)) for city in (NAMED, swapped)}) == ids


@pytest.mark.parametrize(
    ("settings", "version"),
    [
        ({"radius": 1, "count_self": True, "reach": "none", "parameters": {}}, 2),
        ({"radius": [1]}, 4),
        ({"count_self": False}, 4),
        ({"utility": "like"}, 4),
        ({"points": {"L": [9]}}, 3),
        ({"points": {"reach": [None]}}, 4),
    ],
)
def test_only_a_spec_that_needs_format_4_has_it(settings, version):
    assert format_of(given := spec(**settings)) == version
    assert version > 2 or given.to_json() == spec().to_json()


RULE = {"utility": "x*like + id", "move": "logit", "epsilon": None, "replicas": 1}
ROW = {"x": -1 / 3, "id": 1e-20, "temperature": 2.5, "count_self": False, "radius": 2, "reach": 3}
EXPECTED = Rules(
    None, 0.9, 100, move="logit", temperature=2.5, count_self=False, radius=2, reach=3,
    utility="x*like + id", parameters=(("id", 1e-20), ("x", -1 / 3)),
)  # fmt: skip
CSV = '"X","x","id","Temperature","count.self","radius","reach"\n"1",-1/3,1e-20,2.5,FALSE,2,3\n'


@pytest.mark.parametrize("form", ["values", "lists", "rows", "frame", "file"])
def test_every_form_gives_the_same_rules_and_survives_json(form, tmp_path):
    (tmp_path / "rows.csv").write_text(CSV)
    row = {name: [value] if form == "lists" else value for name, value in ROW.items()}
    tables = {"rows": [ROW], "frame": pd.DataFrame([ROW]), "file": tmp_path / "rows.csv"}
    flat = {"parameters": {name: row.pop(name) for name in ("x", "id")}} | row
    given = spec(**RULE | ({"points": tables[form]} if form in tables else flat))
    again = runnable_spec(json.loads(given.to_json()))
    assert repr(given.rules_at(0)) == repr(again.rules_at(0)) == repr(EXPECTED)
    assert sweep_id(again) == sweep_id(given)
    assert ("x" in given.coordinates) == (form != "values")


def test_a_flag_overrides_one_parameter_of_a_file(tmp_path):
    (tmp_path / "spec.toml").write_text('epsilon = 1\nutility = "m*k"\nparameters = {m = 1, k = 2}')
    given = load_spec(tmp_path / "spec.toml", {"parameters": "m=3,4"})
    assert given.settings["parameters"] == {"k": 2, "m": (3, 4)}
    assert np.shape(given.at_points("m")) == (2, 1, 1, 1)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('epsilon,m\n0.5,"-1,500"\n', -1500),
        ("epsilon,m\n0.5,1.500\n", 1.5),
        ("epsilon;m\n0,5;1.500\n", 1500),
        ("epsilon;m\n0,5;-1,500\n", -1.5),
        ("m\n1.125\n", 1.125),
        ("epsilon;m\n1;1,500\n", None),
        ('epsilon,m\n1,"1,500"\n', None),
    ],
)
def test_a_parameter_with_two_readings_follows_its_file_or_is_refused(tmp_path, text, value):
    (tmp_path / "rows.csv").write_text(text)
    settings = {"points": tmp_path / "rows.csv", "utility": "m*like", "move": "better"}
    if value is None:
        with pytest.raises(InputError, match="could mark decimals or thousands"):
            load_spec(None, settings)
    else:
        assert load_spec(None, settings).labels("m") == (value,)
