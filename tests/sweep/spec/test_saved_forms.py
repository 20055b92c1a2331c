"""A sweep and its cases, as people and spreadsheets save them, give the same cells or a message."""

import csv
import io
import random
from pathlib import Path

import pytest
from support.workbooks import workbook

from ecosweep.errors import InputError, InputWarning
from ecosweep.inputs.vector import read_vector
from ecosweep.sweep.spec.sweep_file import read_sweep

pytestmark = pytest.mark.filterwarnings("error::ecosweep.errors.InputWarning")

MODEL = """
def f(rng, seed_survival: float = 0, n: int = 1, x=None, rates=(0.5,), habitat: str = "wet"):
    return 1
"""


@pytest.fixture
def read(project):
    project.model(MODEL)

    def read(text="cases: cases.csv", cases=b""):
        Path("cases.csv").write_bytes(cases.encode() if isinstance(cases, str) else cases)
        Path("sweep.yaml").write_text(f"model: model.py:f\n{text}\n", encoding="utf-8")
        return read_sweep(Path("sweep.yaml"))

    return read


def saved_cases(rng, counts, survivals):
    """The bytes of a table of cases, in a random mix of forms."""
    title = rng.choice(["seed_survival", "seed.survival", "Seed survival", "seed-survival"])
    rows = [["n", title], *zip(counts, survivals, strict=True)]
    if rng.random() < 0.15:
        return workbook([["Design"], [], *rows], ["A1:B1"])
    delimiter, mark, minus = rng.choice(",;\t"), rng.choice(".,"), rng.choice("-\u2212\u2013")
    space = rng.choice(["", " ", "\xa0"])
    rows[1:] = [[n, f"{s}{space}".replace(".", mark).replace("-", minus)] for n, s in rows[1:]]
    rows += [["", ""]] * rng.randint(0, 2)
    rows += rng.choice([[], [["\x1a"]], [["\x1a", ""]]])
    if rows[-1][0] != "\x1a" and rng.random() < 0.2:
        rows = [["```csv"], *rows, ["```"]]
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    end = rng.choice(["\n", "\r\n", "\r"])
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def test_any_mix_of_the_forms_gives_the_same_cases(read):
    for seed in range(60):
        rng = random.Random(seed)
        counts = rng.sample(range(1, 5000), 3)
        survivals = [round(rng.uniform(-2, 2), 2) for _ in counts]
        data = saved_cases(rng, counts, survivals)
        assert read(cases=data).by_case == {"n": counts, "seed_survival": survivals}, data


def test_derived_reads_a_column_that_r_has_titled(read):
    sweep = read("cases: cases.csv\nderived: {seed_survival: 1 - seed_loss}", "seed.loss\n0.25\n")
    assert sweep.derived_values("seed_survival")[1] == [0.75]


def test_a_title_that_is_listed_under_labels_stays_a_label(read):
    sweep = read("cases: cases.csv\nlabels: seed.survival", "n,seed.survival\n2,high\n")
    assert (sweep.by_case, sweep.remarks) == ({"n": [2]}, {"seed_survival": ["high"]})


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ("seed.survival,seed_survival\n1,2\n", '"seed_survival" is set twice'),
        ("n\n1 250\n2 500\n", ":2: .*If it is one number, write 1250"),
        ("seed_survival\n1\xa0250,5\n", ":2: .*If it is one number, write 1250,5"),
        ("n,habitat\n1,wet\n2,\x1b[1mdry\n", r":3: this line holds a control character \(0x1b\)"),
        ("n,habitat\n1,wet\n\x1a2,dry\n", r":3: this line holds a control character \(0x1a\)"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, cases, message):
    with pytest.raises(InputError, match=message):
        read(cases=cases)


def test_a_last_row_of_totals_draws_a_warning(read):
    with pytest.warns(InputWarning, match=':4: the last row, "Total", is run as a case'):
        read(cases="case,n\na,1\nb,2\nTotal,3\n")


@pytest.mark.parametrize("cell", ["5%", "5 %", "1'250", "(0.25)", "1/2", "1-May", "2 x 10^-3"])
def test_a_formatted_number_never_reaches_an_untyped_parameter_unannounced(read, cell):
    with pytest.warns(InputWarning, match="cases.csv:2: x arrives as the text"):
        read(cases=f"n,x\n1,{cell}\n")
    assert read(f'fixed: {{x: "{cell}"}}').fixed == {"x": cell}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("axes: {n: [250, 1,500]}", '"1,500" is read as two values of n. For one, write 1500;'),
        ("axes: {seed_survival: [1,000]}", "For one, write 1000 or 1.000;"),
        ("axes: {x: [0,5]}", "For one, write 0.5;"),
        ("axes: {seed_survival: [1, 2,5]}", "For one, write 2.5;"),
        ("fixed: {rates: [0,5, 1,5]}", '"0,5" is read as two values of rates'),
        ("replicates: 10.000", "replicates is read as 10. For thousands, write 10000"),
        ("fixed: {habitat: \u201cdry\u201d}", 'part of the value of habitat. Write "dry"'),
    ],
)
def test_a_value_that_was_probably_meant_otherwise_draws_a_warning(read, text, message):
    with pytest.warns(InputWarning, match=f"sweep.yaml:2: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "axes: {n: [1,2,3], seed_survival: [0,1], x: [10,100]}",
        "axes: {n: [5,10, 20,40]}",
        "fixed: {x: [[1,0], [0,1]]}",
        "fixed: {seed_survival: 1.000, habitat: l\u2019eau}",
    ],
)
def test_ordinary_spellings_draw_no_warning(read, text):
    assert read(text).cells


@pytest.mark.parametrize("written", ["n \u2013 2 \u00d7 3", "n \u2212 12 \u00f7 2", "n%7 + 1"])
def test_typeset_arithmetic_means_the_same(read, written):
    sweep = read(f"fixed: {{n: 10}}\nderived:\n  x: {written}")
    assert sweep.derived_values("x")[1] == [4]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("n * 5% + 1", 'write "5%" as a fraction'),
        ("\u201cn + 1\u201d", r"character \u201c \(U\+201C\)"),
        ("seed.loss * 2", "write seed_loss"),
    ],
)
def test_an_expression_that_cannot_mean_what_it_shows_is_refused(read, written, message):
    with pytest.raises(InputError, match=f"sweep.yaml:3: .*{message}"):
        read(f"derived:\n  x: {written}")


def test_wide_and_invisible_spaces_and_a_tag_for_text_are_understood(read):
    sweep = read("fixed:\n\u3000\u3000n\u200b: 3\n  x: !!str 007")
    assert sweep.fixed == {"n": 3, "x": "007"}


def test_a_vector_may_have_its_names_last_and_a_spoilt_first_number_is_named(tmp_path):
    (path := tmp_path / "r.csv").write_text("r,species\n0.5,b\n2,a\n")
    assert read_vector(path, ("a", "b")).tolist() == [2, 0.5]
    path.write_text("species,r\na,#DIV/0!\nb,2\nc,3\n")
    with pytest.raises(InputError, match=r':2: .*"#DIV/0!"'):
        read_vector(path, ("a", "b", "c"))
