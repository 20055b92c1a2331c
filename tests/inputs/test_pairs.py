"""Lists of pairs and long tables, as webs and as matrices."""

import numpy as np
import pandas as pd
import pytest
from support.webs import links

from ecosweep.errors import InputError
from ecosweep.inputs.matrix import read_matrix
from ecosweep.inputs.options import Options
from ecosweep.inputs.selection import conditions, spell
from ecosweep.inputs.table import Table
from ecosweep.inputs.web import read_web

pytestmark = pytest.mark.filterwarnings("error")

LINKS = {("hare", "grass"), ("hare", "moss"), ("fox", "hare")}
PAIRS = "predator,prey\nhare,grass\nhare,moss\nfox,hare\n"
YEARS = """\
year,plot,i,j,x
2019,A,a,a,-1
2019,A,a,b,0.5
2019,B,a,b,0.25
2019,A,b,b,-2
2020,A,a,a,-3
2020,A,a,b,NA
2020,A,b,b,-4
"""
IJX = ("i", "j", "x")


@pytest.mark.parametrize(
    ("content", "consumers", "said"),
    [
        ("predator,prey\nhare,grass\n,moss\nfox,hare\n", "first", "The name above is used"),
        ("predator,prey\nhare,\n,grass\n,moss\nfox,\n,hare\n", "first", "on 3 lines, from line 3"),
        ("predator,prey,share\nhare,grass,.5\n,moss,.5\nfox,hare,1\n", "first", "name above"),
        ("predator,prey\nhare,grass\n〃,moss\nfox,hare\n", "first", "name above"),
        (PAIRS + "grass,\nmoss,NA\n", "first", "give no link: 5, 6"),
        ("prey,predator\ngrass,hare\nmoss,hare\nhare,fox\nfox,\n", "second", "give no link: 5"),
        ("Meadow web, June\n" + PAIRS, "first", 'line 1 ("Meadow web June")'),
        (PAIRS + "Source: invented\nNote: wet year, 2019\n", "first", "line 5"),
        (PAIRS + "Total,3\n", "first", '"Total" (a sum)'),
        ("a,b,n\nhare,grass,1\nhare,moss,1\nfox,hare,1\nTotal,,3\n", "first", '"Total" (a sum)'),
        ("prey,predator\ngrass,hare\nmoss,hare\nhare,fox\n,grass\n,moss\n", "second", "5, 6"),
        (PAIRS + "fox,Import\n", "first", '"Import" (a flow)'),
        (PAIRS + PAIRS, "first", "Listed more than once: 3 pairs"),
        (f"```csv\n{PAIRS}```\n", "first", "Markdown code fence"),
        ("predator | prey\n--- | ---\nhare | grass\n| | moss |\nfox | hare\n", "first", "above"),
    ],
    ids=lambda value: "",
)
def test_each_form_of_a_list_gives_all_its_links_and_no_other_species(
    save, content, consumers, said
):
    web = read_web(save(content), consumers)
    assert (links(web), len(web.names)) == (LINKS, 4)
    assert said in web.summary


@pytest.mark.parametrize("header", ["", "sp_a,sp_b\n", "consumer,resource\n"])
def test_species_may_be_named_like_titles(save, header):
    web = read_web(save(f"{header}predator,consumer\nconsumer,resource\n"), "first")
    assert links(web) == {("predator", "consumer"), ("consumer", "resource")}


def test_a_list_may_name_each_prey_once(save):
    web = read_web(save("prey,predator\ngrass,hare\n,fox\nhare,fox\n"), "second")
    assert links(web) == {("hare", "grass"), ("fox", "grass"), ("fox", "hare")}


def test_a_species_without_links_is_kept_and_named(save):
    web = read_web(save(PAIRS + "lichen\nNA,fern\n"), "first")
    assert 'without any link, which count as producers: "lichen", "fern"' in web.summary


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PAIRS + ",moss\n", ':5: "moss" has no name beside it.*name above, or no partner'),
        ("predator,prey\nhare,moss\nfox,hare\nNA,moss\n", ':4: "moss" has no name beside it'),
        ("predator,prey\nhare,grass\nNA,moss\nfox,hare\n", ':3: "moss" has no name beside it'),
        ("a,b,x\nhare,grass,1\nfox,hare,#DIV/0!\n", ':3: "#DIV/0!" in column 3.*formula'),
        ("hare,grass,#DIV/0!\nfox,hare,1\n", ':1: "#DIV/0!" in column 3'),
        ("a,b,x\nhare,grass,1\nfox,hare,5%\n", ':3: "5%" in column 3 is not a number'),
        ("a,b,x\nhare,grass,1\nfox,hare,NA\n", ":3: .*never taken for zero.*`columns`"),
        ("a,b,x\nhare,grass,1\nfox,hare,-1\n", ":3: .*is negative"),
        (PAIRS + "fox,#REF!\n", ':5: "#REF!" is not a name'),
        (PAIRS.replace("fox,hare", "fox,Hare"), '"hare" and "Hare" may be one species'),
        (PAIRS + 'vole,"grass, moss"\n', "several species in one cell"),
        ("predator,share\nhare,0.5\nfox,0.25\n", "column 2 holds numbers with decimals"),
        ("year,predator,prey\n2019,1,2\n2019,2,3\n", "3 columns here"),
        (",hare,fox\ngrass,1,0\nhare,0,1\n", "looks like a table of species by species"),
    ],
    ids=lambda value: "",
)
def test_a_faulty_or_ambiguous_list_is_told_why(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_web(save(content), "first")


def test_the_refusal_of_repeated_pairs_names_both_ways_out(save):
    with pytest.raises(InputError, match=r':6: .*line 2.*"select: {year: 2020}".*"repeats: mean"'):
        read_matrix(save(YEARS), IJX)


@pytest.mark.parametrize(
    "select", [{}, {"year": 2019}, {"plot": "A"}, {"year": [2019, 2020], "plot": ["A", "B"]}]
)
def test_selected_rows_are_averaged_as_pandas_does(save, select):
    table = pd.read_csv(path := save(YEARS))
    for title, values in select.items():
        table = table[table[title].isin(np.atleast_1d(values))]
    expected = table.pivot_table("x", "i", "j", "mean", fill_value=0)
    matrix = read_matrix(path, IJX, Options(spell(select), "mean"))
    np.testing.assert_allclose(matrix.values, expected)
    assert "Taken as 0: 1 pair that the file does not list" in matrix.summary()


def test_a_selection_keeps_only_the_species_of_its_rows(save):
    path = save("year,predator,prey\n2019.0,hare,grass\n2020.0,vole,moss\n")
    web = read_web(path, "first", ("predator", "prey"), Options("Year=2020"))
    assert web.names == ("vole", "moss")
    assert "Selected 1 of 2 rows: Year=2020" in web.summary


@pytest.mark.parametrize(
    ("content", "select", "cause"),
    [
        (YEARS, "year=2021", 'no row whose "year" is "2021". Choose from: "2019", "2020"'),
        (YEARS, "yaer=2019", 'no column is titled "yaer". Did you mean "year"'),
        (YEARS.replace("2019,B", ",B"), "year=2019", ':4: "year" is blank'),
        (YEARS.replace(",A,", ",1.1,").replace(",B,", ",1.10,"), "plot=1.1", "cannot tell apart"),
        (YEARS, "year=2020", ":7: .*never taken for zero"),
    ],
)
def test_a_selection_that_is_unclear_is_refused(save, content, select, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(save(content), IJX, Options(select))


def test_any_text_survives_the_spelling_of_a_selection():
    wanted = {"site & plot": ["a|b", 'the "pond"', "x=1", "Épi, 2", ""], "year": ["2019"]}
    assert conditions(spell(wanted)) == wanted
    assert spell("year = 2019&plot== A | B") == spell({"year": 2019, "plot": ["A", "B"]})


@pytest.mark.parametrize("select", ["2019", "year>2019", "a=1 & a=2", "a=1, b=2", {"a": []}, 7])
def test_what_is_no_selection_is_refused(select):
    with pytest.raises(ValueError, match=r"^it "):
        spell(select)


def test_a_list_of_too_many_species_is_refused_before_it_is_held(save, monkeypatch):
    monkeypatch.delattr(Table, "rows")
    path = save("predator,prey\n" + "".join(f"s{n},s{n + 1}\n" for n in range(30_000)))
    with pytest.raises(InputError, match=r"species is past the limit of 2,000"):
        read_web(path, "first")
