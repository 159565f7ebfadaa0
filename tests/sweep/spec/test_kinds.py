"""The table of kinds: what it means, its one spelling, and what is refused."""

import json

import pandas as pd
import pytest

from model.population import initial_population
from sweep import InputError
from sweep.readers.specfile import load_spec
from sweep.service.protocol import sweep_id
from sweep.spec.sentence import rule_in_words
from sweep.storage.versions import format_of

OAKS = [
    {"name": "strict", "group": "oak", "share": "f", "epsilon": 0.3},
    {"name": "easy", "group": "oak"},
    {"name": "elm", "share": 0.5},
]
PEOPLE = {"0": [30, 10, 5], "1": [10, 20, 5], "2": [0, 10, 30]}
REAL = {"topology": {"lattice": "ring:3", "residents": PEOPLE, "kinds": ["oak", "elm", "ash"]}}


def spec(**settings):
    return load_spec(None, {"epsilon": 0.5} | settings)


def agents(**settings):
    return initial_population(*spec(**settings).point_at(0)).agents


def test_shares_are_exact_and_the_rest_is_split_equally():
    assert agents(kinds=OAKS, parameters={"f": 0.1}) == (400, 1600, 2000)
    assert agents(kinds=3, rho=0.7, L=3) == (120, 120, 120)
    assert agents(kinds=[{"share": "0.1 + 0.2*rho/rho"}, {}, {}]) == (1200, 1400, 1400)
    assert agents(kinds=[{"share": "f/3"}, {"share": "1 - f/3"}], parameters={"f": 0.1234567}) == (
        164,
        3835,
    )


def test_a_group_of_residents_without_a_row_is_one_plain_kind():
    table = [{"name": "shy", "group": "elm", "share": 0.25}, {"name": "bold", "group": "elm"}]
    found = spec(**REAL, kinds=table, rho=0.5, L=80)
    assert [kind.name for kind in found.kinds] == ["shy", "bold", "oak", "ash"]
    assert found.groups == ("oak", "elm", "ash")
    assert initial_population(*found.point_at(0)).agents == (10, 30, 40, 40)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"kinds": 2}, {}),
        ({"kinds": "3"}, {"kinds": [{}, {"name": "b"}, {"group": "c", "share": None}]}),
        (REAL | {"kinds": 3}, REAL),
        ({"kinds": [{"share": "1/4"}, {}]}, {"kinds": [{"Share ": "1 - (0.75)"}, {"epsilon": ""}]}),
        (
            {"kinds": OAKS, "parameters": {"f": 0.1}},
            {"kinds": pd.DataFrame(OAKS).set_index("name"), "parameters": {"f": 0.1}},
        ),
    ],
)
def test_spellings_of_one_table_are_one_sweep(one, other):
    assert sweep_id(spec(**one)) == sweep_id(spec(**other))
    assert spec(**json.loads(spec(**one).to_json())).same_as(spec(**other))


def test_only_kinds_need_the_new_format():
    assert [format_of(spec(**each)) for each in ({"kinds": 2}, {"kinds": 3}, REAL)] == [2, 4, 4]


def test_the_sentence_names_the_kinds():
    sentence = rule_in_words(spec(kinds=OAKS, parameters={"f": [0.1, 0.2]}))
    assert "(with epsilon = 0.5), unless its kind has its own epsilon;" in sentence
    assert sentence.endswith(
        "The kinds are strict (in the group oak, share = f, epsilon = 0.3); easy (in the group "
        "oak); elm (share = 0.5), with f = 0.1 or 0.2."
    )
    own = rule_in_words(spec(epsilon=None, kinds=[{"epsilon": 0.3}, {"epsilon": 0.6}]))
    assert "below 1 - the epsilon of its kind; and an unhappy agent draws" in own


ALL_OWN = [{"epsilon": 0.3, "utility": "like"}] * 2
REFUSED = [
    ({"kinds": [{"share": 0.6}, {"share": 0.5}, {}]}, r"row 2 \(b\): the shares add up to 1.1"),
    ({"kinds": OAKS, "parameters": {"f": [0.1, 0.6]}}, r"row 3 \(elm\): .* 1.1 .*\(at f = 0.6\)"),
    ({"kinds": OAKS, "parameters": {"f": [0.1, 0.5]}}, r"row 2 \(easy\): .* no agents .*f = 0.5"),
    ({"kinds": OAKS, "points": {"f": [0.1, -1]}}, r"points, row 1 .*row 1 \(strict\): .*f is -1"),
    (
        {"kinds": [{"share": "abs(f - 0.2)"}, {}], "parameters": "f=0:0.4:0.1"},
        "no agents .*f = 0.2",
    ),
    ({"kinds": 8, "topology": "ring:7", "L": 10}, r"row 1 \(a\): with rho = 0.9 and L = 10"),
    ({"kinds": [{"epsilon": "3*epsilon"}, {}]}, r"row 1 \(a\): its epsilon 3\*epsilon is 1.5"),
    ({"kinds": [{"name": "x"}, {}, {"name": "x"}]}, "row 3: the name 'x' is that of row 1"),
    ({"kinds": [{"group": "oak"}, {}, {"group": "Oak"}]}, "row 3: the group 'Oak' is nearly 'oak'"),
    ({"kinds": 3, "share_b": 0.3}, r"share_b is for two plain kinds; .* row 2 \(b\)"),
    ({"kinds": 3, "epsilon_b": [0.3, "none"]}, "epsilon_b is for two plain kinds"),
    (REAL | {"epsilon_b": 0.3}, r"epsilon_b .* row 2 \(elm\)"),
    ({"kinds": 9}, "kinds = 9: must be a number from 2 to 8"),
    ({"kinds": [3, 4]}, "cannot be swept"),
    ({"kinds": [{}] * 9}, "row 9: 'i' is one group too many"),
    ({"kinds": [{"group": "x"}] * 17}, "has 17 rows"),
    ({"kinds": [{"group": "x"}] * 2}, "only the group 'x'"),
    ({"kinds": [{"shar": 0.3}, {}]}, "row 1: unknown column 'shar'; did you mean share"),
    ({"kinds": [{}, {"share": 30}]}, "row 2, column share: 30 is not between 0 and 1"),
    ({"kinds": [{}, {"utility": "like ^ 2"}]}, r"row 2, column utility: write a power"),
    ({"kinds": [{}, {"utility": "lik"}]}, r"row 2 \(b\), column utility: .* did you mean like"),
    ({"kinds": [{}, {"share": "like"}]}, "a kind's share cannot use like"),
    ({"kinds": [{}, {"epsilon": "count('a')"}]}, "only a utility can count"),
    ({"kinds": [{}, {"utility": "count('oak')"}]}, r"row 2 \(b\), .* unknown group 'oak'"),
    ({"kinds": OAKS, "parameters": {"f": 0.1, "g": 1}}, "the share f does not use g"),
    ({"kinds": ALL_OWN}, "epsilon has no effect, since every row"),
    ({"kinds": ALL_OWN, "epsilon": None, "utility": "own"}, "utility has no effect"),
    ({"kinds": [{"epsilon": 0.3}, {}], "epsilon": None}, r"row 2 \(b\): epsilon is missing"),
    ({"kinds": [{"epsilon": "epsilon/2"}] * 2, "epsilon": None}, "epsilon is left out"),
    ({"kinds": 3, "rho": 0.3, "delta": 0.11}, "at most 0.1,"),
    ({"kinds": 3, "escape": True}, "no escape estimates .* cannot take kinds$"),
    (REAL | {"kinds": 4}, "kinds = 4, but the residents are oak, elm and ash"),
    (REAL | {"kinds": [{"group": "Oak"}]}, r"row 1 \(a\): .* did you mean oak"),
    (REAL | {"kinds": [{"group": "oak", "share": 0.5}]}, "group 'oak' add up to 0.5"),
    (REAL | {"kinds": [{"name": "elm", "group": "oak"}]}, "the name of another group"),
    ({"topology": [REAL["topology"], "ring:4"]}, "all cities need the same groups"),
    ({"topology": "ring:2", "residents": {0: [1, 2, 3], 1: [1, 2]}}, "0 has 3 counts, and 1 has 2"),
    ({"topology": "ring:2", "residents": {0: [1, 2, 0], 1: [1, 2, 0]}}, "'c' has none"),
]


@pytest.mark.parametrize(("settings", "message"), REFUSED, ids=[m[:30] for _, m in REFUSED])
def test_a_mistake_is_refused_with_its_row(settings, message):
    with pytest.raises(InputError, match=message):
        spec(**settings)
