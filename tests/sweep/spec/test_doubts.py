"""Text among the numbers of a parameter that has no type."""

from pathlib import Path

import pytest

from ecosweep.errors import InputError, InputWarning
from ecosweep.sweep.spec.sweep_file import read_sweep


@pytest.fixture
def read(project):
    def read(cell, parameter="x"):
        project.model(f"def f(rng, {parameter}, k=0): return 1")
        project.write("cases.csv", f"k,x\n1,0.5\n2,{cell}\n3,1.5\n")
        project.sweep(cases="cases.csv")
        return read_sweep(Path("sweep.yaml")).by_case["x"]

    return read


@pytest.mark.parametrize("parameter", ["x", "x=None", "x=1", "x=0.5"])
@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#WERT!", "Err:502", "n/a", "-", "ca. 5"])
def test_a_broken_number_is_refused_with_its_line(read, cell, parameter):
    with pytest.raises(InputError, match=r"cases\.csv:3: x "):
        read(cell, parameter)


def test_a_name_draws_a_warning_unless_the_annotation_allows_it(read, recwarn):
    assert read("auto", "x: float | str") == [0.5, "auto", 1.5]
    assert not recwarn
    with pytest.warns(
        InputWarning, match=r'cases\.csv:3: x is a number elsewhere, and here .*"auto"'
    ):
        read("auto")


def test_equal_cases_are_computed_once_and_not_counted_as_stored_before(project):
    project.model("def f(rng, x): return x")
    project.write("cases.csv", "x\n1\n1\n")
    project.sweep(cases="cases.csv")
    assert project.command("status") == "0 stored, 2 missing.\n"
    assert project.computed() == 1
    assert project.command("status") == "2 stored, 0 missing.\n"
