"""Each kind of rule, given data that bear it out and data that must flip it."""

import numpy as np
import pytest

from ecosweep.papers.contract import Finding, NotSwept
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.estimates import Curve, Estimate


def about(value, reach=0.1):
    return Estimate(value, value - reach, value + reach)


def line(*values, reach=0.1):
    return Curve("gamma", range(len(values)), [about(value, reach) for value in values])


YES, NO = Finding("yes", True), Finding("no", False)

FLIPS = {
    "exceeds": [(about(2), about(1)), (about(1), about(2)), (about(2, 1), about(1, 1))],
    "below": [(about(-1), 0), (about(1), 0), (about(-1, 2), 0)],
    "near": [(about(0.8), 1, 0.15), (about(0.7), 1, 0.15), (about(1.3), 1, 0.15)],
    "equivalent": [(about(1), about(1.1), 0.3), (about(1), 1.3, 0.3), (about(1, 1), 1, 0.3)],
    "always": [([True] * 9,), ([True] * 9 + [False],)],
    "trends_up": [(line(0, 2, 1, 3),), (line(3, 1, 2, 0),), (line(0, 2, 1, 3, reach=9),)],
    "rises": [(line(0, 1, 0.9, 3),), (line(0, 2, 1, 3),), (line(0, 0.05, 0.1),)],
    "falls": [(line(3, 1, 1, 0),), (line(3, 1, 1.15, 1.3, 0),), (line(0, 1),)],
    "flat": [(line(1, 1.1, 1), 0.3), (line(1, 1.3, 1), 0.3), (line(1, 1, reach=1), 0.3)],
    "u_shaped": [(line(1, 0, 1),), (line(1, 0, 0.1),), (line(0, 1, 0),), (line(2, 1, 0),)],
    "humped": [(line(0, 1, 0),), (line(0, 1, 0, reach=1),), (line(1, 0, 1),)],
    "moves": [
        (line(0, 1, 2, 1.9, 2.1, 0, 1), "rises, falls, rises"),
        (line(0, 2, 1), "rises"),
        (line(0, 2, 1), "falls, rises"),
        (line(0, 0.1, 0), "rises, falls"),
    ],
    "crosses": [
        (line(2, 1, 0, -1), 0, 2),
        (line(2, 1, 0, -1), 0, 0.5),
        (line(3, 2, 1), 0, 2),
        (line(1, -1, 1), 0, 0.5),
    ],
    "all_of": [({"a": YES, "b": YES},), ({"a": YES, "b": NO},)],
}


@pytest.mark.parametrize("kind", FLIPS)
def test_a_rule_holds_for_its_pattern_and_for_nothing_else(kind):
    verdicts = [getattr(rules, kind)(*data).holds for data in FLIPS[kind]]
    assert verdicts[0] is True
    assert all(verdict is False for verdict in verdicts[1:])


def test_every_kind_of_rule_is_flipped_above():
    own = {
        name for name, x in vars(rules).items() if getattr(x, "__module__", "") == rules.__name__
    }
    assert {name for name in own if not name.startswith("_")} == set(FLIPS)


def test_a_finding_names_the_points_that_decide_it():
    assert rules.falls(line(9, 2, 5, 1)).measured == (
        "rises from 2.00 [1.90, 2.10] at γ = 1 to 5.00 [4.90, 5.10] at γ = 2"
    )


def test_an_exception_among_many_parts_is_shown_first():
    parts = dict.fromkeys("abcdef", YES) | {"g": NO}
    assert rules.all_of(parts, 1).measured == "holds in 6 of 7, such as g: no (differs)"


def test_no_evidence_is_no_verdict():
    with pytest.raises(NotSwept):
        rules.always(np.array([], bool))
    with pytest.raises(NotSwept):
        rules.all_of({})
