"""Tables of species by species whose names differ, or that hold more than species."""

import pytest
from support.webs import links

from ecosweep.errors import InputError, InputWarning
from ecosweep.inputs.options import Options
from ecosweep.inputs.web import read_web

pytestmark = pytest.mark.filterwarnings("error")

CHAIN = {("Baetis rhodani", "moss"), ("Salmo trutta", "Baetis rhodani")}
DIETS = ",hare,fox\ngrass,1,0\nhare,0,1\n"
MEADOW = {("hare", "grass"), ("fox", "hare")}
ROWS = "moss,{}1,0\nBaetis rhodani,{}0,1\nSalmo trutta,{}0,0\n"


def stream(mayfly, square):
    """A chain of three, in which the mayfly's column has this title."""
    header = f',{"moss," if square else ""}"{mayfly}",Salmo trutta\n'
    return header + ROWS.replace("{}", "0," if square else "")


@pytest.mark.parametrize("square", [True, False])
@pytest.mark.parametrize(
    "title",
    [
        "Baetis rhodani (n=12)",
        "Baetis rhodani (N = 4(from guts)",
        "Baetis.rhodani..n.12.",
        "baetis_RHODANI",
        "BaetisRhodani",
        "X.Baetis.rhodani",
        "Baetis rhodani*",
        "Baetis rhodani²",
        "Baetis rhodani [3]",
        "Baëtis rhodani",
    ],
)
def test_a_name_that_differs_only_in_its_marks_is_matched_and_said(save, title, square):
    web = read_web(save(stream(title, square)), "columns")
    assert links(web) == CHAIN
    assert len(web.names) == 3
    assert f'"Baetis rhodani" = "{title}"' in web.summary


@pytest.mark.parametrize("square", [True, False])
@pytest.mark.parametrize(
    "title",
    [
        "Baetis",
        "B. rhodani",
        "Bae rho",
        "BAERHO",
        "Baetis rho",
        "Baetis rodani",
        "Baetis rhodani (adult)",
        "Baetis rhodani1",
        "2 Baetis rhodani",
        "pred_Baetis_rhodani",
    ],
)
def test_a_name_that_may_be_the_same_species_is_refused_until_the_user_decides(save, title, square):
    path = save(stream(title, square))
    with pytest.raises(InputError, match=r":3: the row .* may be one species.*match: exact"):
        read_web(path, "columns")
    assert len(read_web(path, "columns", options=Options(match="exact")).names) == 4
    if square:
        assert links(read_web(path, "columns", options=Options(match="position"))) == CHAIN


def test_a_square_table_with_a_synonym_is_refused_until_it_is_read_by_position(save):
    path = save(stream("olive", square=True))
    with pytest.raises(InputError, match=r'square.*"olive".*match: position'):
        read_web(path, "columns")
    assert links(read_web(path, "columns", options=Options(match="position"))) == CHAIN


@pytest.mark.parametrize(
    ("content", "cause"),
    [(DIETS + "fox,0,0\n", "as many rows as columns"), (DIETS, '"hare" is species 2 of the rows')],
)
def test_matching_by_position_is_refused_where_it_is_plainly_wrong(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_web(save(content), "columns", options=Options(match="position"))


@pytest.mark.parametrize(
    "names",
    [
        ("Cricotopus I", "Cricotopus II"),
        ("sp 1", "sp 12"),
        ("CD4", "CD4+"),
        ("Baetis alpinus", "Baetis rhodani"),
        ("phytoplankton", "zooplankton"),
    ],
)
def test_species_that_are_named_alike_on_purpose_stay_apart(save, names):
    content = ",hare,{1}\n{0},1,0\nhare,0,1\n".format(*names)
    assert links(read_web(save(content), "columns")) == {("hare", names[0]), (names[1], "hare")}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (DIETS + "Import,0,0\n", 'the row "Import" (a flow)'),
        (DIETS + "Total,1,1\n(1 - Sum),0,0\n", '"Total" (a sum), the row "(1 - Sum)"'),
        (",hare,fox,Body mass (g),δ13C\ngrass,1,0,2,-27\nhare,0,1,900,-25\n", '"δ13C" (a trait)'),
        (",grass,hare,fox\ngrass,0,1,0\nhare,0,0,1\nImport,1,0,0\n", 'as producers: "grass"'),
        (",hare,fox,All\ngrass,1,0,1\nhare,0,1,1\nAll,1,1,2\n", 'the column "All" (a sum)'),
        (
            "Names;grass;hare;fox;Biomass;Respiration;Flow to detritus\ngrass;0;9.5;0;300;40;7\n"
            "hare;0;0;1.5;20;6;2\nfox;0;0;0;0.5;1;1\nImport;80;0;0;0;0;0\n",
            '"Import" (a flow), the column "Biomass" (a trait), the column "Respiration"',
        ),
        (
            ",grass,hare,fox,Total\ngrass,0,1,0,1\nhare,0,0,1,1\nfox,0,0,0,0\nTotal,0,1,1,2\n",
            'the row "Total"',
        ),
        (DIETS + "Source: Smith,2019\n* not seen in winter\n", 'line 4 ("Source: Smith 2019")'),
        ("Meadow, 2019\n" + DIETS, 'line 1 ("Meadow 2019")'),
        (",hare,fox\nPlants\ngrass,1,0\nAnimals\nhare,0,1\n", 'line 2 ("Plants")'),
        (",hare,fox\n,grazer,hunter\ngrass,1,0\nhare,0,1\n", "line 2"),
        ("prey,hare,fox\n,-,-\ngrass,1,0\nhare,0,1\n", "line 2"),
        ("fox,hare,prey\n0,0.5,grass\n0.5,0,hare\n", "3 species"),
        ("grass,1,0\nhare,0,1\n,hare,fox\n", "3 species"),
        ("Table 1\n,hare,fox\ngrass,x,\nhare,,x\n", 'line 1 ("Table 1")'),
        ("name,guild,hare,fox\ngrass,plant,1,0\nhare,NA,0,1\n", '"guild"'),
        ('"Group","hare","fox"\n"grass",1,NA\n"hare",NA,1\n"fox",NA,NA\n', '4 cells with "NA"'),
        (f"Here it is:\n```csv\n{DIETS}```\nEnjoy, then.\n", "fence, and the text outside it"),
        (
            "# Diets\n\n| | *hare* | fox |\n|---|:-:|--:|\n| **grass** | x | |\n| hare | | 1 |\n",
            "outside the Markdown table",
        ),
        (",1,2,3\ngrass,0,1,0\nhare,0,0,1\nfox,0,0,0\nSum,0,1,1\n", "matched by their order"),
        ("grass,0,1,0\nhare,0,0,1\nfox,0,0,0\n", "matched by their order"),
        (",grass,hare,fox\ngrass,,1,\nhare,,,1\nfox,,,\n", "3 species, 2 links and 1 producer"),
        (DIETS, 'Consumers that have no row, so nothing eats them: "fox"'),
    ],
    ids=lambda value: "",
)
def test_what_is_not_a_species_is_left_out_and_said(save, content, said):
    web = read_web(save(content), "columns")
    assert (links(web), len(web.names)) == (MEADOW, 3)
    assert said in web.summary


def test_numbered_groups_are_left_out_by_the_name_beside_the_number(save):
    content = (
        ",Prey \\ predator,2,3\n1,grass,1,0\n2,hare,0,.9\n3,fox,0,0\n4,Import,0,.1\n5,Sum,1,1\n"
    )
    assert links(read_web(save(content), "columns")) == {("2", "1"), ("3", "2")}


def test_a_code_among_codes_is_a_species(save):
    assert read_web(save(",EE,TL\nPA,1,0\nEE,0,1\nKB,1,0\n"), "columns").eats.sum() == 3


def test_a_sparse_row_at_the_edge_of_a_square_table_is_not_lost(save):
    content = ",a,b,c,d\nmoss,1,,,\na,0,1,0,0\nb,0,0,1,0\nc,0,0,0,1\nd,0,0,0,0\n"
    assert ("a", "moss") in links(read_web(save(content), "columns"))


def test_the_user_has_the_last_word_on_what_is_a_species(save):
    path = save(",hare,fox,peso\ngrass,1,0,3\nhare,0,1,9\nInput,1,0,2\n")
    web = read_web(path, "columns", options=Options(leave_out=("Peso",), keep=("Input",)))
    assert links(web) == MEADOW | {("hare", "Input")}
    assert "peso" in read_web(path, "columns", options=Options(keep=("peso",))).names
    with pytest.raises(InputError, match=r'`leave_out` names "pseo".*"peso"'):
        read_web(path, "columns", options=Options(leave_out=("pseo",)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("A reef,hare,,fox\ngrass,1,1,0\nhare,0,0,1\n", ":1: column 3 has no name"),
        (",a,,c\ngrass,1,1,0\nmoss,0,1,1\nherb,0,0,1\n", ":1: column 3 has no name"),
        (",fox,a,b\nhare,1,1,0\nvole,1,1,1\neggs,-1,0,0\n", ':4: .*"eggs" and "fox" is negative'),
        (",hare,fox\ngrass,1,#DIV/0!\nhare,0,#DIV/0!\n", ':2: "#DIV/0!" in column 3.*formula'),
        (",hare,fox\ngrass,y,0\nhare,,1\n", ':2: "y" in column 2'),
        (DIETS.replace("0,1", "+,1"), r':3: "\+" in column 2 may or may not be a link'),
        (DIETS.replace("0,1", "?,1"), r':3: "\?" in column 2'),
        (",2,3\ngrass,1,0\nhare,0,1\nfox,0,0\n", "one side has numbers and the other names"),
        (",V1,V2\ngrass,1,0\nhare,0,1\nfox,0,0\n", "one side has numbers"),
        (",a,b,c\ngrass,0,1,0\nhare,0,0,1\nfox,0,0,0\n", "the table is square"),
        (",02,3\n1,1,0\n2,0,1\n3,0,0\n", 'the row "2" and the column "02"'),
        (",a,b\nmoss,.6,.2\nherb,.4,.3\na,0,.5\nmaha,12,30\n", '"maha".*add up without it'),
        (",a,b,c,peso\na,0,2.5,0,7\nb,0,0,1.5,3\nc,0,0,0,1\n", '"peso".*beside a square matrix'),
        (",a,b\nmoss,1,0\na,0,1\nmaha,12,30\n", 'the row "maha" does not look like a species'),
        ("prey hare fox\ngrass 1\nhare      1\n", ":2: this row has 2 cells.*blank cannot be seen"),
        ("0,1,NA\n0,0,1\n0,0,0\n", ':1: column 3 holds "NA"'),
        (f"```\n{DIETS}```\n```\n{DIETS}```\n", ":6: a second Markdown code block"),
        ("|a|b|\n|-|-|\n|1|2|\n\n|a|b|\n|-|-|\n", ":5: a second Markdown table"),
    ],
    ids=lambda value: "",
)
def test_a_faulty_or_ambiguous_table_is_told_why(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_web(save(content), "columns")


def test_a_column_of_counts_among_links_draws_a_warning(save):
    with pytest.warns(InputWarning, match='"seen" does not look like a species'):
        read_web(save(",hare,fox,seen\ngrass,1,0,0\nhare,0,1,14\n"), "columns")
