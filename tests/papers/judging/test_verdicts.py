import pytest

from ecosweep.papers.contract import Claim, Reading
from ecosweep.papers.judging.rules import Finding
from ecosweep.papers.judging.verdicts import judge, tally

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


def test_identities_are_counted_apart_even_when_they_fail():
    rows = [judged(reading("+")), *(judged(reading(sign), identity=True) for sign in "++-")]
    assert [row.kind for row in rows] == ["claim", "identity", "identity", "identity"]
    assert tally(rows) == ({"holds": 1}, {}, {"holds": 2, "differs": 1})


def test_rows_that_one_question_leaves_ambiguous_count_as_one():
    shared = [judged(*map(reading, signs), turns_on="what k is") for signs in ("+-", "-+", "++")]
    other = judged(reading("+"), reading("-"))
    assert tally([*shared, other]) == ({"holds": 1, "ambiguous": 2}, {"what k is": 2}, {})
    assert [row.reading.endswith("turns on what k is") for row in shared] == [True, True, False]


def test_a_reading_that_goes_beyond_the_paper_is_reported_and_decides_nothing():
    found = judged(reading("-"), reading("+", aside=True), reading("a", aside=True))
    assert (found.verdict, found.measured) == ("differs", "down. For comparison: (2) up")
    assert "(2) k = + [for comparison only]: holds" in found.reading
    assert judged(reading("+", guessed=True), reading("+", aside=True)).verdict == "inconclusive"
