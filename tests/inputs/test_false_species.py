"""Files that would give a web or a matrix one species too many, or one too few."""

import random
import string

import pytest
from support.webs import links

from ecosweep.errors import InputError, InputWarning
from ecosweep.inputs import near_names
from ecosweep.inputs.matrix import read_matrix
from ecosweep.inputs.options import Options
from ecosweep.inputs.table import Table
from ecosweep.inputs.web import read_web

pytestmark = pytest.mark.filterwarnings("error")

DIETS = ",hare,vole,stoat\ngrass,.5,.8,0\nmoss,.5,.2,0\nhare,0,0,.4\nvole,0,0,.6\n"
PAIRS = "hare,grass\nhare,moss\nfox,hare\n"
LINKS = {("hare", "grass"), ("hare", "moss"), ("fox", "hare")}
TITLED = "predator,prey\n" + PAIRS


def with_column(title, cells):
    rows = zip(DIETS.splitlines(), [title, *cells.split(",")], strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


@pytest.mark.parametrize("cell", ["0.7 (0.1)", "0.7*", "1.0a", "xx", "(x)", "33%", "<0.1", "✓"])
@pytest.mark.parametrize("blank", ["", "-"])
def test_a_column_in_which_every_link_has_a_mark_is_refused(save, cell, blank):
    with pytest.raises(InputError, match=r":4: .* in column 5 is not a number") as error:
        read_web(save(with_column("fox", f"{blank},{blank},{cell},{cell}")), "columns")
    assert cell in str(error.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (",a,b\na,N,Y\nb,N,N\n", ':2: "N" in column 2'),
        (",a,b\nmoss,100%,50%\na,0%,50%\n", ':2: "100%" in column 2'),
        (",a,b,c\na,0,1,1*\nb,0,0,1*\n", r':2: "1\*" in column 4'),
        (with_column("M", "NA,NA,3,0.2"), '"M".*adds up to 3.2'),
        (",a,b,Assimilation efficiency\nmoss,3,0,0\na,0,7,.45\n", "that of a measurement"),
        (with_column("stoat SD", "0,0,.1,.1"), 'more numbers for "stoat"'),
        (with_column("hare.1", ".5,.5,0,0"), 'more numbers for "hare"'),
        (
            ",hare,vole,stoat\nPLANTS,1,1,0\ngrass,.5,.8,0\nmoss,.5,.2,0\n"
            "MAMMALS,0,0,1\nhare,0,0,.4\nvole,0,0,.6\n",
            '"PLANTS".*sum of those just after it, as are "MAMMALS"',
        ),
    ],
    ids=lambda value: "",
)
def test_marks_traits_and_subtotals_in_a_table_are_refused(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_web(save(content), "columns")


@pytest.mark.parametrize(
    ("content", "consumers", "doubt"),
    [
        (with_column("fox", ",,often,rarely"), "columns", '"fox" holds words'),
        (with_column("Fishery", "0,0,.3,0"), "columns", "adds up to 0.3"),
        (DIETS + "vacuas,3,0,2\n", "columns", "add up without it"),
        (",a,b\nmoss,1,0\na,0,1\nTotal plants,1,0\n", "columns", "that of a sum"),
        (",Cottus sp.,pike\nmoss,1,0\nCottus gobio,0,1\npike,0,0\n", "columns", "two species"),
        (TITLED + "Winter\nfox,vole\n", "first", ':5: these may be headings.*"Winter"'),
        (TITLED + "fox,Total birds\n", "first", "may be sums"),
        (TITLED + "Vulpes lagopus,hare\nVulpes lagopsu,moss\n", "first", "two species"),
    ],
    ids=lambda value: "",
)
def test_what_may_be_no_species_of_its_own_draws_a_warning(save, content, consumers, doubt):
    with pytest.warns(InputWarning, match=doubt):
        read_web(save(content), consumers)


@pytest.mark.parametrize(
    ("row", "column"), [("Mayflies", "Mayfly"), ("Small pelagics", "Pelagics (small)")]
)
def test_a_plural_or_another_order_of_words_may_be_one_species(save, row, column):
    with pytest.raises(InputError, match="may be one species"):
        read_web(save(f",{column},cod\nalgae,1,0\n{row},0,1\ncod,0,0\n"), "columns")


@pytest.mark.parametrize(
    ("content", "consumers", "size"),
    [
        (",hare,Macrozooplankton\nMicrozooplankton,1,0\nhare,0,1\n", "columns", 3),
        (",hare,Coral\nCoralline algae,1,0\nhare,0,1\n", "columns", 3),
        (",a,b\nMicrobial biomass,1,.5\na,0,.5\n", "columns", 3),
        (",a,b,c\nmoss,1,0,0\nherb,0,1,0\ndetritus,1,1,0\na,0,0,1\n", "columns", 6),
        (with_column("Notes", ",rare,,"), "columns", 5),
        (DIETS + "Empty stomachs,3,0,2\nOmnivory index,0,0,.3\n", "columns", 5),
        ('predator,prey\n"Cod, adult",Chironomidae\n"Cod, adult",Chironominae\n', "first", 3),
        ("0,1\n1,2\n", "first", 3),
    ],
    ids=lambda value: "",
)
def test_sound_files_that_resemble_faulty_ones_are_read_quietly(save, content, consumers, size):
    assert len(read_web(save(content), consumers).names) == size


def test_a_plant_that_all_insects_visit_is_not_refused(save):
    with pytest.warns(InputWarning):
        web = read_web(save(",bee,fly,ant\nsallow,9,3,4\nrose,1,0,1\nivy,0,1,1\n"), "columns")
    assert web.eats.sum() == 7


@pytest.mark.parametrize(
    "content",
    [
        "0,1\n" + PAIRS,
        "0,1,2\n" + PAIRS.replace("\n", ",0.5\n"),
        PAIRS.replace(",", " ").replace("\n", " {}\n"),
        TITLED + "grass,0\n",
        TITLED + "grass,(blank)\nfox,Empty\n",
        "predator,prey\nhare,grass\n,moss\nhare Total,\nfox,hare\nfox Total,\nGrand Total,\n",
    ],
    ids=lambda value: "",
)
def test_headers_placeholders_and_subtotals_in_a_list_are_no_species(save, content):
    web = read_web(save(content), "first")
    assert (links(web), len(web.names)) == (LINKS, 4)


def test_a_placeholder_can_be_kept(save):
    assert "0" in read_web(save(TITLED + "grass,0\n"), "first", options=Options(keep=("0",))).names


@pytest.mark.parametrize("spelling", ["V{}", "{}.0", "N_{}"])
def test_a_long_matrix_whose_columns_spell_names_differently_is_refused(save, spelling):
    rows = "".join(f"{i},{spelling.format(j)},-1\n" for i in (1, 2) for j in (1, 2))
    with pytest.raises(InputError, match="no name is in both columns"):
        read_matrix(save("i,j,a\n" + rows), ("i", "j", "a"))


def test_a_term_of_a_regression_is_no_species(save):
    content = "i,j,a\nPoa,Poa,-1\nPoa,{},1\n"
    with pytest.raises(InputError, match="term of a regression"):
        read_matrix(save(content.format("(Intercept)")), ("i", "j", "a"))
    with pytest.warns(InputWarning, match='only one of the two columns: "rain"'):
        read_matrix(save(content.format("rain")), ("i", "j", "a"))


def test_the_search_for_similar_names_is_bounded_and_still_finds_a_misspelling(monkeypatch):
    rng, calls, compare = random.Random(0), [], near_names._compare
    names = ["Midge type " + "".join(rng.choices(string.ascii_lowercase, k=9)) for _ in range(800)]
    monkeypatch.setattr(near_names, "_compare", lambda *two: calls.append(1) or compare(*two))
    found = near_names.near_matches([*names[:400], "Salmo trutta"], [*names[400:], "Salmo truta"])
    assert ("Salmo trutta", "Salmo truta", True) in list(found)
    assert len(calls) < 30_000


def test_the_error_of_a_formula_in_a_long_list_is_refused_before_it_is_held(save, monkeypatch):
    monkeypatch.delattr(Table, "rows")
    with pytest.raises(InputError, match=':21005: "#REF!" is not a name'):
        read_web(save(TITLED + PAIRS * 7000 + "fox,#REF!\n"), "first")


def test_a_faulty_or_oversize_graph_is_told_why(save, monkeypatch):
    with pytest.raises(InputError, match=r":1: \*Vertices needs their number"):
        read_web(save("*Vertices\n*Arcs\n1 2\n"), "first")
    monkeypatch.setenv("ECOSWEEP_MAX_GML_WORDS", "10")
    with pytest.raises(InputError, match="keys and values in a GML file"):
        read_web(save("graph [ directed 1 " + "x 1 " * 10 + "]"), "first")


def test_a_list_of_too_many_rows_is_refused_before_it_is_held(save, monkeypatch):
    monkeypatch.delattr(Table, "rows")
    monkeypatch.setenv("ECOSWEEP_MAX_LIST_ROWS", "5")
    with pytest.raises(InputError, match="6 rows in a list of pairs is past the limit"):
        read_web(save(TITLED + PAIRS), "first")
