import io

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from ecosweep.errors import InputError, InputWarning
from ecosweep.inputs.cases import read_cases
from ecosweep.inputs.matrix import read_matrix
from ecosweep.inputs.vector import read_vector
from ecosweep.inputs.web import read_web

pytestmark = pytest.mark.filterwarnings("error")

LINKS = {("hare", "grass"), ("vole", "grass"), ("red fox", "hare"), ("red fox", "vole")}
PAIRS = "hare,grass\nvole,grass\nred fox,hare\nred fox,vole\n"
DIETS = ",hare,vole,red fox\ngrass,1,1,0\nhare,0,0,1\nvole,0,0,1\n"
LONG = "site,prey,eater,share\na,grass,hare,1\na,grass,vole,1\nb,hare,red fox,1\nb,vole,red fox,1\n"


def links(web):
    return {(web.names[i], web.names[j]) for i, j in np.argwhere(web.eats)}


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "consumers", "columns"),
    [
        (PAIRS, "first", ()),
        ("Predator_name,Prey_name\n" + PAIRS + "red  fox , hare\ngrass,NA\n", "first", ()),
        ("A meadow\n\nfrom;to\n" + PAIRS.replace(",", ";"), "first", ()),
        ('"","a","b"\n1,hare,grass\n2,vole,grass\n3,red fox,hare\n4,red fox,vole\n', "first", ()),
        (PAIRS.replace("\n", ",2\n") + "hare,vole,0\n", "first", ()),
        (LONG, "second", ("prey", "eater")),
        (LONG + "b,grass,red fox,0\n", "first", ("Eater", "prey", "share")),
        (DIETS, "columns", ()),
        (DIETS.replace("0", "").replace("1", "x"), "columns", ()),
        (DIETS[1:], "columns", ()),
        ("Diets\n,herbivores,,carnivores\n" + DIETS + "Source: invented\n", "columns", ()),
        ("id,prey,hare,vole,red fox\n7,grass,1,1,0\n8,hare,0,0,.4\n9,vole,0,0,.6\n", "columns", ()),
        (",grass,hare,vole\nhare,1,0,0\nvole,1,0,0\nred fox,0,1,1\n", "rows", ()),
        (",grass,hare,vole,red fox\ngrass,0,1,1,0\nhare,0,0,0,1\nvole,0,0,0,1\n", "columns", ()),
        (
            "\t\t1\t2\t5\t7\n1\tgrass\t0\t1\t1\t0\n2\thare\t0\t0\t0\t1\n"
            "5\tvole\t0\t0\t0\t1\n7\tred fox\t0\t0\t0\t0\n",
            "columns",
            (),
        ),
        (workbook([line.split(",") for line in PAIRS.splitlines()]), "first", ()),
        (
            workbook(
                [
                    [None, "hare", "vole", "red fox"],
                    ["grass", 1, 1],
                    ["hare", None, None, True],
                    ["vole", 0, 0, 1],
                ]
            ),
            "columns",
            (),
        ),
    ],
    ids=lambda value: "",
)
def test_one_web_in_each_form(save, content, consumers, columns):
    web = read_web(save(content), consumers, columns)
    assert links(web) == LINKS
    assert len(web.names) == 4


@pytest.mark.parametrize(
    ("content", "consumers", "expected"),
    [
        ("Sp 2,Sp 1\nSp 3,Sp 2\n", "first", {("Sp 2", "Sp 1"), ("Sp 3", "Sp 2")}),
        ("20 10\n30 20\n", "first", {("20", "10"), ("30", "20")}),
        ("sp_a,sp_b\n10,20\n20,30\n", "second", {("20", "10"), ("30", "20")}),
        (",20,30\n10,1,0\n20,0,1\n", "columns", {("20", "10"), ("30", "20")}),
        (",2,3,4\n1,1,0,1\n2,0,1,0\n", "columns", {("2", "1"), ("4", "1"), ("3", "2")}),
        (",id,20,30\n1,10,1,0\n2,20,0,1\n", "columns", {("20", "10"), ("30", "20")}),
        ("0 0 0\n1 0 0\n0 1 0\n", "rows", {("2", "1"), ("3", "2")}),
    ],
)
def test_names_may_be_numbers(save, content, consumers, expected):
    assert links(read_web(save(content), consumers)) == expected


@pytest.mark.parametrize(
    ("content", "consumers", "columns", "cause"),
    [
        (LONG, "first", (), ":1: there are 4 columns.*columns: "),
        (LONG, "first", ("eatr", "prey"), ':1: no column is titled "eatr".*"eater"'),
        (LONG + "c,grass,hare,2\n", "first", ("eater", "prey", "share"), ":6: .*on line 2"),
        (DIETS.replace("1,1", "1,-1"), "columns", (), '"grass" and "vole" is negative'),
        (DIETS + "Yhteensä,1,1,2\n", "columns", (), '"Yhteensä" does not look like a species'),
        (",hare,fox,peso\ngrass,1,0,3\nhare,0,1,9\n", "columns", (), '"peso" does not look'),
        (DIETS.replace("1,1", "1,some"), "columns", (), ':2: "some" in column 3'),
        (PAIRS, "rows", (), "no numbers here.*first"),
        ("", "first", (), "no pair"),
    ],
)
def test_what_is_no_web_is_refused_with_its_place(save, content, consumers, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_web(save(content), consumers, columns)


@pytest.mark.parametrize(
    ("content", "consumers", "doubt"),
    [
        ("owl,beetle\n" + PAIRS, "first", "taken for titles"),
        ("prey,predator\n" + PAIRS, "first", 'points to the column "prey"'),
        (PAIRS + "owl,Vole\n", "first", '"vole" and "Vole"'),
        (",oak aphid,wren\noak,1,0\nmoth,0,1\n", "columns", '"oak" and the column "oak aphid"'),
        (",hare,vole\ngrass,1,1\nmoss,0,1\n", "columns", "only two trophic levels"),
        (PAIRS + "owl,Mus musculus\nM. musculus,grass\n", "first", "one only eats"),
        (PAIRS + "see the methods,page 3\n", "first", ":5: .*title or a note"),
        (PAIRS + "Detritus,hare\n", "first", '"Detritus" is read as a consumer'),
        ("Prey" + DIETS, "rows", 'the rows are titled "Prey"'),
        (PAIRS + 'hare,"moss; fern"\n', "first", "several species in one cell"),
    ],
)
def test_a_doubtful_reading_is_said(save, content, consumers, doubt):
    with pytest.warns(InputWarning, match=doubt):
        read_web(save(content), consumers)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("from,to,effect\nb,a,0.5\na,a,-1\nb,b,-2\n", ("to", "from", "effect")),
        ("i;j;note;x\na;a;;-1\na;b;fitted;0,5\nb;b;;-2\nb;a;;0\n", ("i", "j", "x")),
        ("plant,a,-1,0.5\nplant,b,0,-2\n", ()),
        ("guild,name,a,b\nplant,a,-1,0.5\nplant,b,0,-2\n", ()),
        (",,a,b\nplant,a,-1,0.5\nplant,b,0,-2\n", ()),
        (workbook([["Fitted"], [], [None, "a", "b"], ["a", -1, 0.5], ["b", 0, "-2"]]), ()),
    ],
    ids=lambda value: "",
)
def test_a_matrix_may_be_long_or_a_workbook_or_have_several_labels(save, content, columns):
    matrix = read_matrix(save(content), columns)
    assert matrix.names == ("a", "b")
    assert_array_equal(matrix.values, [[-1, 0.5], [0, -2]])


@pytest.mark.parametrize(
    "content",
    [
        "OTU,Alpha\n4,0.4\n1,0.1\nRare,0.9\n",
        "OTU,Alpha,Std. Error\nRare,0.9,0.01\n4,0.4,0.02\n1,0.1,0.03\n",
        '"","OTU","r","r_se"\n1,4,0.4,1\n2,1,0.1,1\n3,Rare,0.9,1\n',
        "OTU,genus,r\n1,Blautia,0.1\n4,Dorea,0.4\nRare,other,0.9\n",
    ],
)
def test_growth_rates_are_found_by_numbers_as_names_and_beside_their_errors(save, content):
    assert_array_equal(read_vector(save(content), ("1", "4", "Rare")), [0.1, 0.4, 0.9])


@pytest.mark.parametrize("titles", ["mass,r", "SE,r", "SE,SD"])
def test_of_two_columns_that_could_be_the_rates_neither_is_guessed(save, titles):
    with pytest.raises(InputError, match="3 columns here"):
        read_vector(save(f"name,{titles}\na,1,2\nb,3,4\n"), ("a", "b"))


def test_cases_come_from_a_workbook_and_further_sheets_are_named(save):
    with pytest.warns(InputWarning, match='"Sheet1" is read, and "Sheet2" is not'):
        found = read_cases(save(workbook([["case", "n", "C"], ["low", 3, 0.125]], [["notes"]])))
    assert found == [(2, "low", {"n": "3", "C": "0.125"})]


@pytest.mark.parametrize("name", ["キツネ", "狐", "うさぎ", "草", "植物", "野兎", "ミジンコ"])
def test_names_in_shift_jis_are_never_garbled_in_silence(save, name):
    with pytest.raises((InputWarning, InputError), match="UTF-8"):
        read_web(save(f"{PAIRS}{name},hare\n".encode("shift_jis")), "first")


@pytest.mark.parametrize("twin", ["Hare", "hare.", "\uff48are"])
def test_names_that_look_like_one_species_draw_a_warning(save, twin):
    with pytest.warns(InputWarning, match="taken for two species"):
        read_web(save(f"{PAIRS}lynx,{twin}\n"), "first")


def test_titles_alone_are_no_web(save):
    with pytest.raises(InputError, match="no pair of species"):
        read_web(save("predator,prey\n"), "first")
