"""The traces of random right-hand sides give what Python gives. `make fuzz` tries many more."""

import numpy as np
from support import fuzzing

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
