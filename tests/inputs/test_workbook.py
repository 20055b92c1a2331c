import datetime
import io
import random

import openpyxl
import pytest
from support.workbooks import edited, with_merged, with_shared_strings, workbook

from ecosweep.errors import InputError, InputWarning
from ecosweep.inputs.cases import read_cases
from ecosweep.inputs.matrix import read_matrix
from ecosweep.inputs.table import parse_table
from ecosweep.inputs.web import read_web

CASES = [["n", "gamma"], [4, 0.5], [9, 0.25]]
PAIRS = [["otter", "urchin"], [None, "crab"], ["urchin", "kelp"], ["crab", "kelp"], [None, "snail"]]
LINKS = {
    ("otter", "urchin"),
    ("otter", "crab"),
    ("urchin", "kelp"),
    ("crab", "kelp"),
    ("crab", "snail"),
}


def cells(data):
    return {row.line: row.cells for row in parse_table(data, "book.xlsx").rows}


def links(web):
    return {(web.names[i], web.names[j]) for i, j in zip(*web.eats.nonzero(), strict=True)}


def test_values_are_those_that_openpyxl_reads():
    rng = random.Random(1)
    choices = [None, True, False, 7, -3, 1e-300, 0.1, 2e20, "a < b", " Poa\n annua ", "é", "#N/A"]
    choices += [datetime.datetime(2021, 3, 4), datetime.time(1, 30), datetime.timedelta(hours=30)]
    data = workbook([["first", *rng.choices(choices, k=8)] for _ in range(30)])
    expected = [
        ["" if value is None else " ".join(str(value).split()) for value in row]
        for row in openpyxl.load_workbook(io.BytesIO(data)).active.values
    ]
    assert list(cells(data).values()) == expected


@pytest.mark.parametrize(
    ("above", "merged"),
    [
        ([], ["A1:A2", "A4:A5"]),
        ([["predator", "prey"]], ["A2:A3", "A5:A6"]),
        ([["Kelp forest"], [], ["predator", "prey"]], ["A1:B2", "A4:A5", "A7:A8"]),
        ([["predator", "prey"], []], ["A1:A2", "B1:B2", "A3:A4", "A6:A7"]),
    ],
    ids=["no header", "header", "title", "tall header"],
)
def test_a_merged_predator_keeps_all_its_prey(save, above, merged):
    assert links(read_web(save(workbook(above + PAIRS, merged)), "first")) == LINKS


def test_a_header_of_two_rows_is_not_repeated():
    rows = [["predator", "prey", "mass"], [None, None, "(g)"], ["otter", "crab", 3]]
    assert cells(workbook(rows, ["A1:A2", "B1:B2"]))[2] == ["", "", "(g)"]


@pytest.mark.parametrize("title", ["Effects", 2021])
def test_merged_titles_around_a_matrix_are_not_data(save, title):
    rows = [[title], [None, None, "of"], [None, None, "a", "b"], ["on", "a", -1, 0.5]]
    data = workbook([*rows, [None, "b", 0, -2]], ["A1:D1", "C2:D2", "A4:A5"])
    matrix = read_matrix(save(data))
    assert (matrix.names, matrix.values.tolist()) == (("a", "b"), [[-1, 0.5], [0, -2]])


def test_a_merged_number_stands_for_each_of_its_cells(save):
    rows = [["case", "n", "a", "b"], ["low", 4, 0.5], ["high", None, 1, 2]]
    cases = read_cases(save(workbook(rows, ["B2:B3", "C2:D2"])))
    assert [list(case.values.values()) for case in cases] == [["4", "0.5", "0.5"], ["4", "1", "2"]]


def test_a_value_under_a_merged_range_must_agree_with_the_one_shown():
    assert cells(with_merged(workbook([["T", "T"], *CASES]), "A1:B1"))[1] == ["T", ""]
    with pytest.raises(InputError, match=r':3: cell A3 holds "9", but is merged with A2'):
        cells(with_merged(workbook(CASES), "A2:A3"))


def test_a_space_in_the_last_cell_of_the_sheet_is_nothing():
    data = workbook(CASES, change=lambda sheet: sheet.cell(2**20, 2**14, " "))
    assert cells(data) == cells(workbook(CASES))


def test_a_merged_range_may_cover_the_rest_of_the_sheet():
    data = workbook([*CASES, ["The end"]])
    assert cells(with_merged(data, "A4:XFD1048576")) == cells(data)


def test_a_formula_gives_its_saved_result_and_is_refused_without_one():
    data = workbook([["n", "gamma"], [4, "=1/2"]])
    for unsaved in (data, edited(data, "</f><v />", "</f><v>0</v>")):
        with pytest.raises(InputError, match=":2: the formula in cell B2 was saved without"):
            cells(unsaved)
    assert cells(edited(data, "</f><v />", "</f><v>0.5</v>"))[2] == ["4", "0.5"]
    calculated = edited(data, ' fullCalcOnLoad="1"', "", "xl/workbook.xml")
    assert cells(edited(calculated, "</f><v />", "</f><v>0</v>"))[2] == ["4", "0"]


@pytest.mark.parametrize(
    ("number_format", "read"), [("0%", "1.5"), ("0", "1.5"), ("d-mmm", "1900-01-01 12:00:00")]
)
def test_only_a_date_format_changes_what_a_number_is_read_as(number_format, read):
    data = workbook([[1.5]], change=lambda s: setattr(s["A1"], "number_format", number_format))
    assert cells(data) == {1: [read]}


@pytest.mark.parametrize(
    ("kind", "key", "named"), [("row", 3, "row 3"), ("column", "B", "column B")]
)
def test_hidden_values_are_read_with_a_warning(kind, key, named):
    def hide(sheet):
        getattr(sheet, f"{kind}_dimensions")[key].hidden = True

    with pytest.warns(InputWarning, match=f"such as {named}, are read"):
        assert cells(workbook(CASES, change=hide)) == cells(workbook(CASES))


def test_values_on_a_hidden_sheet_alone_are_refused():
    def hide(sheet):
        sheet.parent.active = sheet.parent.create_sheet()
        sheet.sheet_state = "hidden"

    with pytest.raises(InputError, match="Unhide the sheet"):
        cells(workbook(CASES, change=hide))


def test_shared_texts_are_read_without_their_formatting():
    italic = '<r><rPr><i/></rPr><t xml:space="preserve">Poa </t></r><r><t>sp._x000D_</t></r>'
    items = f"<si><t/></si><si>{italic}</si><si><t>草</t><rPh><t>くさ</t></rPh></si>"
    data = with_shared_strings(edited(workbook([[2, 0, 1]]), 't="n"', 't="s"'), items)
    assert cells(data) == {1: ["草", "", "Poa sp."]}


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ("<si/>" * 10**6, "MAX_WORKBOOK_RATIO"),
        (f"<si><t>{'x' * 10**6}</t></si>", "a cell has over"),
    ],
    ids=["many", "long"],
)
def test_oversize_shared_texts_are_refused(items, cause):
    with pytest.raises(InputError, match=cause):
        cells(with_shared_strings(edited(workbook([[0]]), 't="n"', 't="s"'), items))
