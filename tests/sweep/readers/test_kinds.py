"""A table of kinds in a file, and residents of more than two groups."""

import pandas as pd
import pytest

from model.rules import Kind
from sweep import InputError
from sweep.readers.specfile import load_graph, load_spec
from sweep.readers.tables.kinds import read_kinds

KINDS = (
    Kind("strict", "oak", 0.1, "epsilon/2", "min(like, 0.5)"),
    Kind("easy", "oak"),
    Kind("elm", "elm", 0.5, "epsilon"),
)
HEAD = "name,group,share,epsilon,utility\n"
ROWS = 'strict,oak,0.1,epsilon / 2,"min(like,0.5)"\neasy,oak\nelm,,0.5,epsilon,\n'
SAVED = {
    "plain": HEAD + ROWS,
    "titled, with blank rows": f"# kinds\n\n{HEAD.upper()},,,,\n{ROWS}".replace("\n", "\r\n"),
    "German Excel": "Name;Group;Share;Epsilon;Utility\nstrict;oak;0,1;epsilon/2;min(like, 0.5)\n"
    "easy;oak;;;\nelm;;50 %;epsilon;\n",
    "R": '"","name","group","share","epsilon","utility"\n'
    '"1","strict","oak",0.1,"epsilon/2","min(like, 0.5)"\n"2","easy","oak",NA,NA,NA\n'
    '"3","elm",NA,0.5,"epsilon",NA\n',
    "epsilon in the first row": "epsilon,name,share,group,utility\n"
    'epsilon/2,strict,10%,oak,"min(like, 0.5)"\n,easy,,oak\nepsilon,elm,1/2\n',
}


@pytest.fixture
def saved(tmp_path):
    def path_of(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return path_of


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("way", SAVED)
def test_kinds_read_alike_however_they_were_saved(saved, way, encoding):
    assert read_kinds(saved(SAVED[way], encoding)) == KINDS


def test_remarks_and_a_total_are_no_part_of_the_table(saved):
    with pytest.warns(UserWarning, match="line 4: .* is skipped as the total"):
        found = read_kinds(saved("name,share,Notes\nx,0.4,a guess\ny,0.6\nTotal,1\n"))
    assert found == (Kind("x", "x", 0.4), Kind("y", "y", 0.6))


def test_a_group_may_be_called_na(saved):
    assert [kind.group for kind in read_kinds(saved("name,share\nNA,0.1\nEU,\n"))] == ["NA", "EU"]


def test_a_spec_file_names_its_table_or_holds_it(saved, tmp_path):
    saved(SAVED["plain"])
    (tmp_path / "a.toml").write_text('epsilon = 0.5\nkinds = "table.csv"')
    (tmp_path / "b.toml").write_text('epsilon = 0.5\n[[kinds]]\nshare = 0.2\n[[kinds]]\nname = "x"')
    assert load_spec(tmp_path / "a.toml", {}).kinds == KINDS
    assert load_spec(tmp_path / "b.toml", {}).kinds == (Kind("a", "a", 0.2), Kind("x", "x"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,share\n\nx,0.2\nx,0.3\n", r"table.csv, row 2 \(line 4\): the name 'x' is that of"),
        ("name,share\nx,0,2\ny,0,3\n", "line 2: there are 3 cells under 2 headings"),
        ("name,tolerance\nx,0.2\ny,0.3\n", "column 2: unknown column 'tolerance'"),
        ("id,share\nx,0.2\ny,0.3\n", "column 1: unknown column 'id'"),
        ("name,share\nx,#DIV/0!\ny,0.3\n", r"row 1 \(line 2\), column share"),
        ("name,share\n", "has 0 rows"),
    ],
)
def test_a_faulty_file_is_refused_by_line(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_kinds(saved(text))


CENSUS = pd.DataFrame(
    {"tract": [2, 0, 1], "oak": [5, 40, 7], "elm": [6, 3, 50], "ash": [70, 0, 2], "fir": [1, 2, 3]}
)
LONG = CENSUS.melt("tract")
THREE = ((40, 3, 2), (7, 50, 5), (5, 6, 71))


@pytest.mark.parametrize("columns", ["tract,oak,elm,ash+fir", "oak,elm,ash+fir"])
@pytest.mark.parametrize("form", ["file", "long file", "frame"])
def test_residents_may_be_three_groups_with_or_without_their_ids(saved, form, columns):
    frame = CENSUS if "tract" in columns else CENSUS.set_index("tract")
    table = (
        frame
        if form == "frame"
        else saved((LONG if "long" in form else CENSUS).to_csv(index=False))
    )
    settings, said = {"topology": "ring:3", "residents": table, "resident_columns": columns}, []
    graph = load_graph(settings, said.append)
    assert (graph.residents, graph.groups) == (THREE, ("oak", "elm", "ash+fir"))
    assert "52 residents of oak, 59 of elm and 78 of ash+fir" in str(said[0])


@pytest.mark.parametrize("heading", ["tract", "code"])
def test_the_first_of_three_columns_is_the_id_if_it_names_the_nodes(saved, heading):
    path = saved(CENSUS.rename(columns={"tract": heading}).to_csv(index=False))
    settings = {"topology": "ring:3", "residents": path, "resident_columns": f"{heading},oak,elm"}
    assert load_graph(settings, lambda _: None).groups == ("oak", "elm")


def test_faulty_ids_are_never_taken_for_a_group(saved):
    path = saved(CENSUS.assign(GEOID=[7, 8, 9]).to_csv(index=False))
    settings = {"topology": "ring:3", "residents": path, "resident_columns": "GEOID,oak,elm"}
    with pytest.raises(InputError, match="the graph has no node '7'"):
        load_graph(settings, lambda _: None)


def test_a_total_among_the_groups_is_noticed(saved):
    path = saved(CENSUS.assign(people=CENSUS.oak + CENSUS.elm).to_csv(index=False))
    settings = {"topology": "ring:3", "residents": path, "resident_columns": "tract,oak,people,elm"}
    with pytest.warns(UserWarning, match="people seems to include oak and elm"):
        load_graph(settings, lambda _: None)


def test_nine_groups_are_too_many():
    frame = pd.DataFrame({f"g{k}": [5, 6, 7 + k] for k in range(9)})
    settings = {"topology": "ring:3", "residents": frame, "resident_columns": list(frame)}
    with pytest.raises(InputError, match="has 9 groups, and the limit is 8"):
        load_graph(settings, lambda _: None)
