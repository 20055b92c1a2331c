"""Each kind of rule, given data that bear it out, contradict it and leave it open."""

import numpy as np
import pytest
import xarray as xr

from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.estimates import Curve, Estimate
from ecosweep.papers.judging.rules import Finding


def about(value, reach=0.1):
    return Estimate(value, value - reach, value + reach)


def line(*values, reach=0.1):
    return Curve("gamma", range(len(values)), [about(value, reach) for value in values])


def exact(*values):
    return line(*values, reach=0)


YES, NO, OPEN = Finding.certain("yes", True), Finding.certain("no", False), Finding.open("maybe")
ONES = xr.DataArray([1.0, 1.0])

# For each kind, arguments with which it holds, differs, and is inconclusive.
CASES = {
    "exceeds": [(about(2), about(1)), (about(1), about(2)), (about(2, 1), about(1, 1))],
    "below": [(about(-1), 0), (about(1), 0), (about(-1, 2), 0)],
    "between": [(about(1), 0.8, 2), (about(2.3), 0.8, 2), (about(0.85), 0.8, 2)],
    "stays_between": [(line(1, 2), 0, 3), (line(1, 4, 2), 0, 3), (line(1, 3), 0, 3)],
    "flat": [(line(1, 1.1, 1), 0.3), (line(1, 1.6, 1), 0.3), (line(1, 1, reach=1), 0.3)],
    "rises": [(line(0, 1, 0.9, 3), 0.3), (line(0, 2, 1, 3), 0.3), (line(0, 0.05, 0.1), 0.3)],
    "falls": [(line(3, 1, 1, 0), 0.3), (line(0, 0.25), 0.3), (line(3, 1, 1.3, 0), 0.3)],
    "u_shaped": [(line(1, 0, 1), 0.3), (line(2, 1, 0), 0.3), (line(1, 0, 0.3), 0.3)],
    "humped": [(line(0, 1, 0), 0.3), (line(1, 0, 1), 0.3), (line(0, 1, 0, reach=1), 0.3)],
    "always": [([True] * 9, "points"), ([True] * 9 + [False], "points")],
    "matches": [(ONES, ONES + 1e-9), (ONES, ONES * [1, 1.001])],
    "moves": [(exact(1, 2, 1), "rises, falls"), (exact(1, 2, 1), "rises")],
    "all_of": [({"a": YES, "b": YES},), ({"a": OPEN, "b": NO},), ({"a": YES, "b": OPEN},)],
}


@pytest.mark.parametrize("kind", CASES)
def test_a_rule_holds_differs_or_is_left_open_as_its_data_say(kind):
    found = [getattr(rules, kind)(*data).verdict for data in CASES[kind]]
    assert found == ["holds", "differs", "inconclusive"][: len(found)]


def test_every_kind_of_rule_is_tried_above():
    returns = {n: getattr(x, "__annotations__", {}).get("return") for n, x in vars(rules).items()}
    assert {n for n, kind in returns.items() if kind == "Finding" and n[0] != "_"} == set(CASES)


@pytest.mark.parametrize(
    ("values", "shape"),
    [
        ((1, 1.005, 0.5), "falls"),
        ((1, 1.02, 0.5), "rises, falls"),
        ((1, 1.1, 0.5), "rises, falls"),
        ((1, 1.06, 0.5, 90), "rises, falls, rises"),
        ((1, 0.97, 2), "falls, rises"),
        ((1, 0.993, 2), "rises"),
        ((1, 1.005, 1), "stays level"),
    ],
)
def test_a_curve_has_one_shape_whatever_is_claimed_of_it(values, shape):
    claims = [
        "rises",
        "falls",
        "rises, falls",
        "falls, rises",
        "rises, falls, rises",
        "stays level",
    ]
    assert [c for c in claims if rules.moves(exact(*values), c).verdict == "holds"] == [shape]


def test_a_shape_that_differs_is_given_with_the_size_of_its_smallest_turn():
    assert rules.moves(exact(1, 1.04, 0.5), "falls").measured == "rises by 4%, falls"


def test_a_missing_value_matches_nothing():
    assert rules.matches(ONES * [1, np.nan], ONES).verdict == "differs"


def test_zeros_lie_between_the_points_either_side():
    assert [(x.low, x.high) for x in rules.zeros(exact(1, 0, -1, -2, 3))] == [(0, 2), (3, 4)]


def test_a_finding_is_brief_and_its_detail_names_the_points_that_decide_it():
    found = rules.all_of({"a": YES, "b": rules.falls(line(9, 2, 5, 1, reach=0.2), 0.3)})
    assert found.measured == "b: 2.0 to 5.0 from γ = 1 to 2"
    assert found.detail[1].startswith("b: 2.0 [1.8, 2.2] at γ = 1 → 5.0 [4.8, 5.2] at γ = 2;")


def test_no_evidence_is_no_verdict():
    with pytest.raises(NotSwept):
        rules.always(np.array([], bool), "points")
    with pytest.raises(NotSwept):
        rules.all_of({})
