"""Bad or oversize input is refused by name, and before it is expanded.

Nothing is timed. Work that was not cut short would show in the memory that it allocates.
"""

import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.stats.qmc  # noqa: F401  Its import is not to be counted.
from support.workbooks import edited, with_merged, workbook

from ecosweep.errors import InputError
from ecosweep.inputs.table import parse_table
from ecosweep.sweep.spec import sweep_file
from ecosweep.sweep.spec.sweep_file import read_sweep

MOST_BYTES = 30_000_000
BOOK = workbook([["a", "b"], [1, 2], [3]])
UNIT = "{from: 0, to: 1}"


@pytest.fixture(autouse=True)
def model(project):
    project.model("def f(rng, a: float = 1, b: float = 1, c=None): return a")


def refusal(source):
    if isinstance(source, str):
        Path("sweep.yaml").write_text(
            source if "model:" in source else f"model: model.py:f\n{source}"
        )
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as caught:
            read_sweep(Path("sweep.yaml") if isinstance(source, str) else source)
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()
    assert len(str(caught.value)) < 2000
    return str(caught.value)


def aliases(first, levels):
    lists = (f"&a{i + 1} [{', '.join([f'*a{i}'] * 10)}]" for i in range(levels))
    return f"fixed: {{c: [&a0 {first}, {', '.join(lists)}]}}"


SWEEPS = {
    "round": ('derived: {a: "round(3, -10**8)"}', "rounds to more than 400 digits"),
    "power": ("derived: {a: 9**9**9}", "is too large"),
    "shift": ("derived: {a: 1 << 10**9}", "may have only numbers"),
    "integer": (f"derived: {{a: {'9' * 900}}}", "is too large"),
    "nesting": (f"derived: {{a: {'-' * 900}1}}", "nested only 60 deep"),
    "length": (f"plot: {{theory: {'a+' * 900}a}}", "may have 1,000 characters"),
    "aliases": (aliases("1", 12), "ECOSWEEP_MAX_YAML_VALUES"),
    "aliases of text": (aliases("x" * 20_000, 5), "ECOSWEEP_MAX_YAML_VALUES"),
    "depth": (f"fixed: {{c: {'[' * 50}{']' * 50}}}", "ECOSWEEP_MAX_YAML_DEPTH"),
    "long value": (f"seed: {'x' * 20_000}", "seed cannot be"),
    "tiny step": ("axes: {a: {from: 0, to: 1, step: 1e-300}}", "over 10^18 cells"),
    "repeats": ("axes: {a: {from: 1, to: 1, count: 1e6}}", "has the value 1.0 twice"),
    "short axis": ("axes: {a: {from: 0, to: 1, count: 1e6}, b: [1, 1]}", "the axis b has"),
    "sample": (f"sample: {{count: 1e12, over: {{a: {UNIT}}}}}", "1,000,000,000,000 cells"),
    "sample by axis": (
        f"axes: {{b: [1, 2, 3]}}\nsample: {{count: 1e6, over: {{a: {UNIT}}}}}",
        "3,000,000 cells",
    ),
    "replicates": ("replicates: 1e18", "ECOSWEEP_MAX_REPLICATES"),
    "species": ("model: food_web\nfixed: {n: 1e6}", "1,000,000 species"),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_file_is_refused_with_its_line(name):
    text, cause = SWEEPS[name]
    if name == "species":
        read_sweep({"model": "food_web"})  # Its imports are not to be counted.
    message = refusal(text)
    assert message.startswith("sweep.yaml:2: ")
    assert cause in message


def repeated(levels):
    return [repeated(levels - 1)] * 10 if levels else 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"axes": {"a": range(10**30)}}, "over 10^18 cells"),
        ({"axes": {"a": range(10**6), "b": range(10**6)}}, "1,000,000,000,000 cells"),
        ({"axes": {"a": np.broadcast_to(0.0, 10**12)}}, "1,000,000,000,000 cells"),
        ({"fixed": {"c": np.broadcast_to(0.0, (10**6, 10**6))}}, "ECOSWEEP_MAX_PYTHON_VALUES"),
        ({"fixed": {"c": repeated(15)}}, "ECOSWEEP_MAX_PYTHON_VALUES"),
        ({"seed": -(10**5000)}, "over 200 digits"),
    ],
    ids=["range", "ranges", "axis", "array", "lists", "integer"],
)
def test_a_mapping_is_refused_with_its_key(keys, cause):
    message = refusal({"model": "model.py:f", **keys})
    assert message.startswith(f"sweep[{next(iter(keys))!r}]")
    assert cause in message


def far_cell():
    return workbook([["a", "b"]] * 400, change=lambda sheet: sheet.cell(2**20, 2**14, "x"))


def in_sheet(xml):
    return edited(BOOK, "</sheetData>", f"{xml}</sheetData>")


TABLES = {
    "endless line": (lambda: b"1," * 5_100_000, "5,100,000 or more cells"),
    "endless cell": (lambda: b"a\n" + b"1" * 10**6, "a cell is far too long"),
    "binary": (lambda: bytes(range(256)) * 1000, "not text"),
    "long, with a wrong title": (lambda: b"a,bb\n" + b"1,2\n" * 300_000, 'no parameter "bb"'),
    "far cell": (far_cell, "a value in cell XFD1048576"),
    "merged range": (
        lambda: with_merged(workbook([["a", "b"], [1, 2], *[[3]] * 400]), "B2:XFD1048576"),
        "ECOSWEEP_MAX_TABLE_CELLS",
    ),
    "zip bomb": (lambda: in_sheet("<a/>" * 10**6), "ECOSWEEP_MAX_WORKBOOK_RATIO"),
    "deep XML": (lambda: in_sheet("<a>" * 10**5), "too long or too deep"),
    "entities": (
        lambda: edited(BOOK, "<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
        "declares a document type",
    ),
    "cut short": (lambda: BOOK[:-100], "this workbook cannot be read"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_refused_by_its_name(name):
    content, cause = TABLES[name]
    Path("table").write_bytes(content())
    message = refusal("cases: table")
    assert message.startswith(str(Path("table").absolute()))
    assert cause in message


def test_a_long_text_that_many_cells_share_counts_for_each(monkeypatch):
    monkeypatch.setenv("ECOSWEEP_MAX_TABLE_BYTES", "1e6")
    data = workbook([["x" * 30_000, 1], *[[None, 1]] * 99], ["A1:A100"])
    with pytest.raises(InputError, match="3,000,100 bytes in a table"):
        parse_table(data, "book.xlsx")


def test_a_million_empty_rows_at_the_end_are_not_counted(monkeypatch):
    monkeypatch.setenv("ECOSWEEP_MAX_TABLE_CELLS", "10")
    assert len(parse_table(b"a,b,\n1,2,\n" + b",,\n" * 10**6, "table.csv").rows) == 2


@pytest.mark.parametrize("line", ["cases: x.py", "depends: x.py", "model: x.py:f"])
@pytest.mark.parametrize("make", [os.mkfifo, lambda path: path.symlink_to("/dev/zero")])
def test_a_pipe_or_a_device_is_never_opened(line, make):
    make(Path("x.py"))
    assert "x.py" in refusal(line)


@pytest.mark.parametrize("line", ["cases: x.py", "model: x.py:f"])
def test_a_huge_file_is_never_read(line):
    with Path("x.py").open("wb") as file:
        file.truncate(2 * 10**9)
    assert "x.py: 2,000,000,000 bytes" in refusal(line)


def test_running_out_of_memory_names_the_sweep(monkeypatch):
    monkeypatch.setattr(sweep_file, "gather_cases", lambda *_: bytearray(2**60))
    assert refusal("").startswith("sweep.yaml: there is not enough memory")


def test_a_large_sample_is_drawn_whole_after_the_checks():
    sample = {"count": 1500, "over": {"a": {"from": 0, "to": 1}}}
    large = read_sweep({"model": "model.py:f", "sample": sample}).by_case["a"]
    small = read_sweep({"model": "model.py:f", "sample": sample | {"count": 8}}).by_case["a"]
    assert (len(set(large)), large[:8]) == (1500, small)


@pytest.mark.parametrize("make", [os.mkfifo, Path.mkdir, lambda path: None])
def test_the_name_of_what_is_no_file_is_not_read_as_a_table(make):
    make(Path("a.csv"))
    message = "sweep.*'matrix'.*: matrix cannot be .a.csv.: there is no file"
    with pytest.raises(InputError, match=message):
        read_sweep({"model": "glv", "fixed": {"matrix": "a.csv", "convention": "effect"}})


def test_a_huge_array_is_refused_as_a_matrix_before_it_is_copied():
    fixed = {"matrix": np.broadcast_to(1.0, (10**5, 10**5)), "convention": "effect"}
    with pytest.raises(InputError, match=r"'matrix'.*10,000,000,000 numbers are past the limit"):
        read_sweep({"model": "glv", "fixed": fixed})
