"""The short part of the validation suite. `make validate` runs all of it, with more trials."""

import importlib

import pytest
from scipy import stats

from validation import MODULES
from validation.harness import LEAST_COVERAGE, Trials, score

SECTIONS = {name: importlib.import_module(f"validation.{name}").SECTION for name in MODULES}
CASES = [
    pytest.param(case, id=f"{name}: {case.name}, {case.setting}")
    for name, section in SECTIONS.items()
    for case in section.cases
    if case.short_trials
]


@pytest.mark.parametrize("case", CASES)
def test_an_interval_holds_the_truth_or_comes_with_a_warning(case):
    found = case.score(case.short_trials)
    # So few trials can show only a clear shortfall.
    assert found.honest >= stats.binom.ppf(0.005, found.trials, LEAST_COVERAGE) / found.trials


@pytest.mark.parametrize(
    ("section", "name", "setting"),
    [
        ("means", "Normal", "10"),
        ("means", "Uniform", "10"),
        ("means", "Exponential", "100"),
        ("means", "Poisson count of mean 5", "10"),
        ("means", "Share of 20 species, each kept in 99%", "10"),
        ("precision", "Normal", "0.2"),
        ("thresholds", "Flag", "6,400"),
        ("thresholds", "20 species, with one lost in 1%", "6,400"),
        ("sobol", "Ishigami", "256"),
    ],
)
def test_an_ordinary_case_gets_an_interval_and_no_warning(section, name, setting):
    (case,) = (c for c in SECTIONS[section].cases if (c.name, c.setting) == (name, setting))
    found = case.score(case.short_trials)
    assert found.warned == 0
    assert found.coverage >= 0.9


def test_a_miss_is_scored_as_one_unless_it_is_warned_of():
    nan = float("nan")
    trials = Trials(0, [0, 2, 2, nan], [-1, 1, 1, nan], [1, 3, 3, nan], [False, False, True, False])
    found = score(trials)
    assert (found.coverage, found.warned, found.honest) == (1 / 3, 1 / 4, 2 / 4)
    assert found.bias == pytest.approx(4 / 6)
