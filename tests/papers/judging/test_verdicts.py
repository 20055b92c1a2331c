import pytest

from ecosweep.papers.contract import Claim, Reading
from ecosweep.papers.judging.rules import Finding
from ecosweep.papers.judging.verdicts import judge

FINDINGS = {
    "+": Finding.certain("up", True),
    "-": Finding.certain("down", False),
    "?": Finding.open("?"),
}


def judged(*readings, **options):
    def rule(cubes, sign):
        return FINDINGS[sign] if sign in FINDINGS else cubes[sign]

    return judge(
        Claim("It rises.", "Fig. 1", "a rise", ("a",), rule, readings, **options), {"b": 1}
    )


def reading(sign, **options):
    return Reading(f"k = {sign}", {"sign": sign}, **options)


@pytest.mark.parametrize(
    ("signs", "verdict"),
    [
        *[("+", "holds"), ("++", "holds"), ("--", "differs"), ("+-", "ambiguous")],
        *[
            ("+?-", "ambiguous"),
            ("+?", "inconclusive"),
            ("-?", "inconclusive"),
            ("+-a", "untested"),
        ],
    ],
)
def test_a_claim_holds_or_differs_only_if_every_reading_agrees(signs, verdict):
    assert judged(*map(reading, signs)).verdict == verdict


def test_a_claim_that_rests_on_guesses_alone_is_inconclusive():
    assert judged(reading("-", guessed=True)).verdict == "inconclusive"
    assert judged(reading("+"), reading("+", guessed=True)).verdict == "holds"


def test_a_row_gives_each_readings_verdict_and_marks_what_came_after_the_data():
    found = judged(reading("-"), reading("+", hindsight=True), hindsight=True)
    assert (found.printed, found.measured) == ("Fig. 1: a rise", "(1) down; (2) up")
    assert found.reading == (
        "(1) k = -: differs; (2) k = + [chosen after seeing the data]: holds. "
        "The rule was chosen after seeing the data"
    )


def test_a_rule_sees_only_the_sweeps_that_its_claim_declares():
    assert judged(reading("b")).measured == "there is no sweep b"
