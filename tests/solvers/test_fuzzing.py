"""The traces of random right-hand sides give what Python gives. `make fuzz` tries many more."""

import math

import numpy as np
import pytest
from support import fuzzing

from ecosweep.solvers.equations import Function, transcribe
from ecosweep.solvers.recording import aliases


def test_random_programs_are_traced_exactly_or_refused():
    report = fuzzing.fuzz(250)
    assert report.mismatches == {}
    assert report.compiled >= 0.8 * report.programs
    assert report.errors > 0
    assert report.handed_back < 0.001 * report.points


def test_the_fuzzer_finds_a_tracer_that_forgets_aliases(monkeypatch):
    monkeypatch.setattr(aliases.Aliases, "involves", lambda self, box: False)
    assert fuzzing.fuzz(60).mismatches


def test_a_number_does_not_agree_with_nan():
    assert not fuzzing.agree(np.array([1.0, np.nan]), np.array([1.0, 2.0]))
    assert not fuzzing.agree(np.array([1.0, 2.0]), np.array([1.0, np.nan]))


@pytest.mark.parametrize(
    "rounded",
    [
        *(np.rint, np.ceil, np.trunc, np.floor, math.ceil, math.trunc, int, round),
        lambda x: round(x, 1),
        lambda x: round(float(x), 1),
        lambda x: np.round(x, -1),
    ],
)
def test_what_rounds_to_zero_has_pythons_sign(rounded):
    def fun(t, y):
        return [np.divide(1.0, rounded(y[0]))]

    compiled = transcribe(Function(fun), 1).evaluator()
    with np.errstate(divide="ignore"):
        for y in np.array([[-0.03], [0.03], [0.0], [-2.2]]):
            assert compiled(0, y) == fun(0, y)


def test_the_int_of_an_infinite_function_of_time_is_an_error():
    assert np.isnan(transcribe(Function(lambda t, y: [int(1 / t)]), 1).evaluator()(0, [1.0]))
