import os

import numpy as np
import pandas as pd
import pytest

from ecosweep.errors import InputError
from ecosweep.inputs import matrix as reader
from ecosweep.inputs.matrix import read_matrix
from ecosweep.inputs.table import Table

VALUES = [[-1, 0.5, 0], [-0.25, -2, 3], [0.001, 4, -1.5]]
NAMED = ",a,b,c\na,-1,0.5,0\nb,-0.25,-2,3\nc,1e-3,4,-1.5\n"
BARE = "-1,0.5,0\n-0.25,-2,3\n1e-3,4,-1.5\n"
HEADER, ROWS = NAMED.split("\n", 1)
GROUPED = """\
Taxa (by size),Interactions,,,Growth,Mass
a,-1,0.5,0,0.1,7
b,-0.25,-2,3,0.2,NA
c,1E-03,4,-1.5,0.3,9
,a,b,c,,
"""


def european(text, delimiter=";"):
    return text.replace(",", delimiter).replace(".", ",")


def labelled(labels, text=BARE, delimiter=","):
    rows = zip(labels, text.replace(",", delimiter).splitlines(keepends=True), strict=True)
    return "".join(f"{label}{delimiter}{row}" for label, row in rows)


WITH_NAMES = {
    "commas": NAMED,
    "semicolons": NAMED.replace(",", ";"),
    "semicolons and decimal commas": european(NAMED),
    "tabs": NAMED.replace(",", "\t"),
    "tabs and decimal commas": european(NAMED, "\t"),
    "spaces": NAMED.replace(",", "   "),
    "spaces and decimal commas": european(NAMED, " "),
    "commas and tabs": NAMED.replace(",", ",\t"),
    "quoted decimal commas": '"' + european(NAMED, '","').replace("\n", '"\n"')[:-1],
    "Excel's sep line": "sep=;\r\n" + european(NAMED),
    "byte-order mark": NAMED.encode("utf-8-sig"),
    "Excel's Unicode text": NAMED.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": ("Espèce" + NAMED).encode("cp1252"),
    "old Mac line ends": NAMED.replace("\n", "\r"),
    "a word in the corner": "species" + NAMED,
    "R's short header": NAMED[1:],
    "R's short header, padded by Excel": "a,b,c,\n" + ROWS,
    "R's write.table": '"a" "b" "c"\n' + labelled(['"a"', '"b"', '"c"'], delimiter=" "),
    "R's row numbers beside the names": '"","species","a","b","c"\n' + labelled("123", ROWS),
    "R's row numbers for names": '"","a","b","c"\n' + labelled("123"),
    "R's default column names": '"","V1","V2","V3"\n' + ROWS,
    "pandas' default column names": ",0,1,2\n" + ROWS,
    "NumPy's header": "# a b c\n" + BARE.replace(",", " "),
    "row names alone": ROWS,
    "column names alone": "a,b,c\n" + BARE,
    "a title": "Interactions; plot 3, 2021\n" + NAMED,
    "a title over semicolons": "Interactions, plot 3, 2021\n" + european(NAMED),
    "a title over spaces": "Table 2 of 2021\n" + NAMED.replace(",", " "),
    "a title over row names": "Interactions,,,\nYear,2021,,\n" + ROWS,
    "comments": "# 1 2 3\n" + NAMED.replace(",", " ") + "# 4 5 6\n",
    "a note below": NAMED + "\nSource: plot 3\n",
    "empty rows": "\n,,,\n" + NAMED.replace("\n", "\n\n , ,,\n"),
    "empty columns": "".join(f",,{line},,\n" for line in NAMED.splitlines()),
    "stray spaces": NAMED.replace(",", " ,\xa0").replace("\n", " \n "),
    "Unicode minus": NAMED.replace("-", "−"),
    "columns in another order": ",c,a,b\na,0,-1,0.5\nb,3,-0.25,-2\nc,-1.5,1e-3,4\n",
    "another letter case": ",A,B,C\n" + ROWS,
    "a column of notes": ",a,notes,b,c\na,-1,rare,0.5,0\nb,-0.25,,-2,3\nc,1e-3,tall,4,-1.5\n",
    "group titles on top and names below": GROUPED,
    "the header again at the foot": NAMED + HEADER,
}
WITHOUT_NAMES = {
    "commas": BARE,
    "decimal commas": european(BARE),
    "spaces and decimal commas": european(BARE, " "),
    "a title": "Interactions\n\n" + BARE,
    "a numbered title over spaces": "Table 1\n" + BARE.replace(",", " "),
    "R's write.csv": '"","V1","V2","V3"\n' + labelled(['"1"', '"2"', '"3"']),
    "numbers for names": "species,1,2,3\n" + labelled("123"),
    "numbers for names, one short": "1,2,3\n" + labelled("123"),
    "numbers in another order": ",3,1,2\n1,0,-1,0.5\n2,3,-0.25,-2\n3,-1.5,1e-3,4\n",
    "pandas without its index": pd.DataFrame(VALUES).to_csv(index=False),
}


@pytest.mark.parametrize("form", WITH_NAMES)
def test_each_form_with_names_gives_the_same_matrix(save, form):
    matrix = read_matrix(save(WITH_NAMES[form]))
    assert matrix.names == ("a", "b", "c")
    assert matrix.values.tolist() == VALUES


@pytest.mark.parametrize("form", WITHOUT_NAMES)
def test_species_without_names_are_counted_from_one(save, form):
    matrix = read_matrix(save(WITHOUT_NAMES[form]))
    assert matrix.names == ("1", "2", "3")
    assert matrix.values.tolist() == VALUES


def test_names_that_r_has_mended_in_the_header_still_match(save):
    names = ("E. coli", "16S-b", "Poa annua")
    matrix = read_matrix(save(",Poa.annua,X16S.b,E..coli\n" + labelled(names)))
    assert matrix.names == names
    assert matrix.values.tolist() == [row[::-1] for row in VALUES]


def test_names_are_tidied_to_what_one_would_type(save):
    names = ["Poa\xa0annua", "Tre\u0300fle", "sp.  3"]
    matrix = read_matrix(save(f",{','.join(names)}\n{labelled(names)}"))
    assert matrix.names == ("Poa annua", "Trèfle", "sp. 3")


def test_the_exact_spelling_tells_similar_names_apart(save):
    assert read_matrix(save(",a,A\nA,1,2\na,3,4\n")).values.tolist() == [[2, 1], [4, 3]]


@pytest.mark.parametrize("text", ["-2", ",a\na,-2", "a,-2", "a\n-2"])
def test_one_species_is_a_matrix(save, text):
    assert read_matrix(save(text)).values.tolist() == [[-2]]


def test_columns_beside_the_matrix_are_read_only_when_asked_for(save):
    matrix = read_matrix(save(GROUPED))
    assert matrix.extra("Growth").tolist() == [0.1, 0.2, 0.3]
    with pytest.raises(InputError, match=':3: column 6 holds "NA"'):
        matrix.extra("Mass")


def test_a_column_that_may_have_lost_its_row_is_noted(save):
    assert read_matrix(save(NAMED.rsplit("c,", 1)[0])).layout.rowless == ("c",)
    assert read_matrix(save(GROUPED)).layout.rowless == ()


@pytest.mark.parametrize("gap", ["", "NA", "NaN", "#N/A", "-"])
@pytest.mark.parametrize("text", [NAMED, BARE], ids=["named", "bare"])
@pytest.mark.parametrize("cell", ["-1,", "-0.25,", "3\n", "-1.5\n"])
def test_a_gap_is_never_taken_for_zero(save, text, cell, gap):
    line = text[: text.index(cell)].count("\n") + 1
    with pytest.raises(InputError, match=f":{line}: .*never taken for zero"):
        read_matrix(save(text.replace(cell, gap + cell[-1], 1)))


FAULTS = {
    "": "empty",
    "a,b\nc,d\n": "no numbers",
    "a,b,c\n" + BARE * 4: "12 by 3, so it is not an interaction matrix.*observations",
    "a,b,c,growth\n" + BARE.replace("\n", ",1\n"): "3 by 4.*name both",
    "from,to,effect\na,a,-1\na,b,2\nb,a,3\nb,b,-1\n": ':3: "a" already names line 2.*pairs',
    "id,a,b\n1,0.5,2\n2,3,4\n3,5,6\n": "3 by 2",
    "1,2,3\n4,5,6,7\n8,9,1\n": ":2: this row ends at column 4, but others end at column 3",
    ",a,b,c\na,-1,,\nb,2,-1,\nc,3,4,-1\n": ":2: column 3 is blank",
    ",a,b,c\na,1,2,3\nb,4,5,6\nc,x,y,z\n": ':4: "x" in column 2 is not a number',
    NAMED.replace("0.5", "0,5"): ':2: "0" is in column 5, which has no name on line 1',
    NAMED.replace("0.5", "5%"): ':2: "5%" in column 3 is not a number',
    NAMED.replace("0.5", '"1,234.5"'): ":2: .*no mark between the thousands",
    "(1),2,3\n(4),5,6\n7,8,9\n": r':1: "\(1\)" in column 1 is not a number',
    NAMED.replace("0.5", "inf"): ':2: "inf" in column 3 is not a number',
    NAMED.replace("\nb,", "\n,"): ":3: this row has no name",
    ",a,b,b\n" + ROWS: ':1: two columns are named "b"',
    "a,b,a\n" + BARE: ':1: two columns are named "a"',
    ",a,b,clover\n" + ROWS.replace("c", "clovre"): ':4: "clovre" has no column.*mean "clover"',
    ",x,y,z\n" + ROWS: ":1: the columns .* are not named as the rows are",
    "growth,a,b\na,1,2,3\nb,4,5,6\n": "Give the header a cell for every column",
    NAMED + "\nSecond year\n" + NAMED: "no name|already names",
    NAMED + ",c,b,a\n": ":5: .*another order",
    european(NAMED).replace("0,5", "0.5"): "Use one decimal mark",
    "-1\t1,250\n2\t-1\n": '"1,250" may be a decimal or may group thousands',
}


@pytest.mark.parametrize("text", FAULTS, ids=FAULTS.values())
def test_a_faulty_or_ambiguous_table_is_told_why(save, text):
    with pytest.raises(InputError, match=FAULTS[text]):
        read_matrix(save(text))


def test_the_limit_on_species_is_exact_and_can_be_raised(save, monkeypatch):
    path = save("A title\n" + NAMED)
    monkeypatch.setenv("ECOSWEEP_MAX_SPECIES", "3")
    assert len(read_matrix(path).names) == 3
    monkeypatch.setenv("ECOSWEEP_MAX_SPECIES", "2")
    with pytest.raises(InputError, match=r"3 species is past the limit of 2.*ECOSWEEP_MAX_SPECIES"):
        read_matrix(path)


@pytest.mark.parametrize(
    ("shape", "message"), [((2001, 2001), "2,001 species"), ((500_000, 3), "500,000 by 3")]
)
def test_an_oversized_table_is_refused_before_it_is_split(save, monkeypatch, shape, message):
    monkeypatch.delattr(Table, "rows")
    with pytest.raises(InputError, match=message):
        read_matrix(save(("0," * (shape[1] - 1) + "0\n") * shape[0]))


def test_a_rewrite_that_keeps_size_and_time_stamp_is_seen(save):
    before = (path := save("-1,2\n3,-4\n")).stat()
    assert read_matrix(path).values[0, 1] == 2
    os.utime(save("-1,7\n3,-4\n"), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert read_matrix(path).values[0, 1] == 7


def test_unchanged_bytes_are_parsed_once_and_cannot_be_altered(save, monkeypatch):
    first = read_matrix(save(NAMED))
    monkeypatch.delattr(reader, "find_layout")
    assert read_matrix(save(NAMED)) is first
    with pytest.raises(ValueError, match="read-only"):
        np.negative(first.values, out=first.values)


def test_a_header_names_the_species_where_the_column_for_row_names_is_blank(tmp_path):
    (path := tmp_path / "m.csv").write_text("species,a,b\n,-1,0.5\n,0.2,-1\n")
    matrix = read_matrix(path)
    assert (matrix.names, matrix.values.tolist()) == (("a", "b"), [[-1, 0.5], [0.2, -1]])
