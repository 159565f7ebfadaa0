"""Counts as the Census, tidycensus and spreadsheets hand them out."""

import pandas as pd
import pytest

from sweep import InputError
from tests.sweep.readers.census import read, tracts

pytestmark = pytest.mark.filterwarnings("error")
PEOPLE = pd.DataFrame(tracts().drop(columns="geometry"))
MORE = {"TOTAL": PEOPLE.OAK + PEOPLE.ELM, "ELM-1": PEOPLE.ELM - 50, "elm 2": 50}
LONG = PEOPLE.melt("GEOID", value_name="estimate").assign(moe=120)
ELSEWHERE = pd.DataFrame({"GEOID": ["01003000100", "01003000200"], "OAK": 900, "ELM": 40})
CITY = read(tracts(), node_name="GEOID", residents="OAK,ELM")


@pytest.fixture
def beside(tmp_path):
    def city(table, said=None, **settings):
        table.to_csv(path := tmp_path / "people.csv", index=False)
        return read(tracts(), said, node_name="GEOID", residents=path, **settings)

    return city


@pytest.mark.parametrize(
    "sums", ["TOTAL-ELM,ELM", "oak, ELM-1 + elm 2", "total - elm-1-elm 2,TOTAL-OAK"]
)
def test_sums_and_differences(beside, sums):
    wide = PEOPLE.assign(**MORE)
    assert read(tracts().assign(**MORE), node_name="GEOID", residents=sums) == CITY
    assert beside(wide, resident_columns=sums) == CITY
    assert beside(wide.melt("GEOID"), resident_columns=sums) == CITY
    frame = {"residents": wide, "resident_columns": f"GEOID,{sums}"}
    assert read(tracts(), node_name="GEOID", **frame) == CITY


@pytest.mark.parametrize(
    ("sums", "message"),
    [
        ("ELM-OAK,ELM", "ELM-OAK is -2400 at node 0, below 0"),
        ("OAK+,ELM", "lacks a column"),
        ("OAK+ASH,ELM", "there is no column 'ASH'"),
        ("OAK*2,ELM", r"there is no column 'OAK\*2'"),
        ("__import__('os'),ELM", "there is no column"),
    ],
)
def test_a_bad_sum(sums, message):
    with pytest.raises(InputError, match=message):
        read(tracts(), residents=sums)


SHARE = PEOPLE.OAK / MORE["TOTAL"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": (100 * SHARE).round(), "b": 100 - (100 * SHARE).round()}, "percentages"),
        ({"a": 0.8 * SHARE, "b": 0.8 * (1 - SHARE)}, "percentages or shares"),
        ({"a": PEOPLE.OAK, "pct_elm": 12}, "of pct_elm look like percentages"),
        ({"TOT_POP": MORE["TOTAL"], "b": PEOPLE.ELM}, r"include b, .*'TOT_POP-b', 'b'"),
        ({"a": PEOPLE.ELM, "B02001_001E": MORE["TOTAL"]}, r"'a', 'B02001_001E-a'"),
        ({"B02001_002E": PEOPLE.OAK, "B02001_003M": 45}, "B02001_003M looks like a margin"),
    ],
)
def test_what_is_no_count_of_a_kind_is_doubted(beside, columns, message):
    with pytest.warns(UserWarning, match=message):
        read(tracts().assign(**columns), residents=list(columns))
    with pytest.warns(UserWarning, match=message):
        beside(PEOPLE[["GEOID"]].assign(**columns), resident_columns=list(columns))


def test_a_total_is_known_by_its_values_too():
    with pytest.warns(UserWarning, match="EINWOHNER seems to include ELM"):
        read(tracts().assign(EINWOHNER=MORE["TOTAL"]), residents="EINWOHNER,ELM")


@pytest.mark.parametrize(
    ("table", "told"),
    [
        (PEOPLE.assign(GEOID="1400000US" + PEOPLE.GEOID), "apart from the Census's prefix"),
        (PEOPLE.assign(GEOID=PEOPLE.GEOID.astype(int)), "apart from leading zeros"),
        (pd.concat([ELSEWHERE, PEOPLE]), "left out 2 rows of other places"),
    ],
)
def test_ids_as_they_come(beside, table, told):
    for form in table, table.melt("GEOID").assign(NAME="A tract, in a county"):
        assert beside(form, said := []) == CITY
        assert told.removeprefix("left out 2") in said[1]
    assert read(tracts(), said := [], node_name="GEOID", residents=table.set_index("GEOID")) == CITY
    assert told in said[1]


def test_margins_are_never_chosen(beside):
    wide = PEOPLE[["GEOID"]].assign(oakE=PEOPLE.OAK, oakM=120, elmE=PEOPLE.ELM, elmM=45)
    assert beside(wide) == beside(LONG) == CITY
    for table in wide[["GEOID", "oakE", "oakM"]], LONG[:9], LONG[:9].drop(columns="variable"):
        with pytest.raises(InputError, match="a margin of error is no kind"):
            beside(table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.concat([ELSEWHERE, PEOPLE[1:]]), "no row for 1 node: 01001000100"),
        (LONG[1:], "no row has OAK for node 01001000100"),
        (PEOPLE.assign(ASH=3).melt("GEOID"), "has the variables OAK, ELM, ASH; choose two"),
        (pd.concat([LONG, LONG.assign(estimate=7)]), "two different counts"),
    ],
)
def test_a_table_that_leaves_a_question(beside, table, message):
    with pytest.raises(InputError, match=message):
        beside(table)
