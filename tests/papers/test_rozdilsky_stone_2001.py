import numpy as np
import pytest
from support.shipped import (
    assert_judged_only_as_printed,
    assert_verdicts,
    claim_of,
    cubes_of,
    panels_of,
    verdicts,
)

from ecosweep.papers.judging.verdicts import judge
from ecosweep.papers.rozdilsky_stone_2001 import PAPER
from ecosweep.papers.rozdilsky_stone_2001.claims import (
    CONNECTANCE,
    NOISE,
    READINGS,
    RESILIENCE,
    STRENGTH,
    THRESHOLDS,
)


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    return cubes_of(PAPER.figures + PAPER.claims, tmp_path_factory)


def height(line, x):
    return np.interp(x, *line.get_data())


def test_the_verdicts_are_those_of_the_manual(cubes):
    assert_verdicts(
        PAPER,
        cubes,
        differs=["At the bottom", "Five species"],
        ambiguous=["other strengths", "Fifteen species"],
    )
    assert verdicts(PAPER, cubes, "U-shaped") == ["holds", "holds", "differs", "differs"]
    assert verdicts(PAPER, cubes, "At the bottom") == ["differs", "differs", "holds"]
    assert verdicts(PAPER, cubes, "Five species") == ["differs", "differs", "holds"]
    assert verdicts(PAPER, cubes, "Fifteen species") == ["differs", "holds", "holds"]


@pytest.mark.parametrize(
    ("words", "sweep", "gammas", "taken_as"),
    [
        ("Five species", THRESHOLDS, [0.3, 0.2], [0.2, 0.3]),
        ("other strengths", STRENGTH, [0.3, 0.3, 0.3, 0.4, 0.5], [0.1, 0.2, 0.3, 0.4, 0.5]),
    ],
)
def test_the_data_of_stronger_competition_turn_a_verdict(cubes, words, sweep, gammas, taken_as):
    stronger = cubes[sweep].sel(gamma=gammas).assign_coords(gamma=taken_as)
    assert verdicts(PAPER, {sweep: stronger}, words)[0] == "holds"


def test_the_key_of_fig2_explains_the_strips(cubes):
    (key,) = panels_of(PAPER, "fig2", cubes)["A"].figure.legends
    assert sum("sharp fall" in text.get_text() for text in key.texts) == 2


def test_only_the_dip_to_zero_holds_once_the_outcomes_are_turned_over(cubes):
    turned = {
        name: cube.assign(stable=~cube["stable"], lambda_max=-cube["lambda_max"])
        for name, cube in cubes.items()
    }
    held = [claim for claim in PAPER.claims if judge(claim, turned).verdict == "holds"]
    assert held == [claim_of(PAPER, "At the bottom")]


@pytest.mark.parametrize("shift", [-2, 2])
def test_a_u_that_turns_elsewhere_does_not_recover_at_the_printed_connectance(cubes, shift):
    moved = cubes[READINGS].roll(C=shift)
    assert "holds" not in verdicts(PAPER, {READINGS: moved}, "starts to recover")[:2]


def test_the_figures_show_the_values_of_a_separate_implementation(cubes):
    fig1, fig2 = (panels_of(PAPER, number, cubes) for number in ("fig1", "fig2"))
    quiet, noisy = fig1["A"].lines[2:]
    assert (quiet.get_label(), noisy.get_label()) == ("n = 12", "n = 12, noise = 0.5")
    assert [height(quiet, 0.5), height(noisy, 0.5)] == pytest.approx([0.943, 0.855], abs=0.02)
    assert height(fig1["B"].lines[0], 0.5) == pytest.approx(-0.0641, abs=0.008)
    assert height(fig1["C"].lines[2], 0.5) == pytest.approx(0.3729, abs=0.06)
    assert height(fig2["A"].lines[3], 1) == pytest.approx(0.1199, abs=0.04)


def test_the_simulated_eigenvalue_meets_the_exact_one_at_both_ends(cubes):
    *simulated, exact, _ = panels_of(PAPER, "fig1", cubes)["B"].lines
    for line in simulated:
        np.testing.assert_allclose(line.get_xydata()[[0, -1]], exact.get_xydata())
    assert len(simulated) == 2


def test_after_an_edit_the_figures_follow_and_a_claim_says_what_it_lacks(cubes):
    edited = {
        CONNECTANCE: cubes[CONNECTANCE].sel(n=[8, 7], noise=0),
        STRENGTH: cubes[STRENGTH].sel(gamma=0.3),
        NOISE: cubes[NOISE].sel(gamma=0.3),
    }
    lines = panels_of(PAPER, "fig1", edited)["A"].lines
    assert [line.get_label() for line in lines] == ["n = 7", "n = 8"]
    assert panels_of(PAPER, "fig2", edited)["A"].get_title() == "C = 1, γ = 0.3"
    assert "no cell with gamma = 0.2" in judge(claim_of(PAPER, "Larger"), edited).measured


def test_no_claim_is_judged_at_other_parameters_than_the_papers(cubes):
    assert_judged_only_as_printed(PAPER, cubes, free=["all_systems"])


@pytest.mark.parametrize(
    ("kept", "verdict", "cause"),
    [
        ({"C": slice(6)}, "untested", "no cell with C = 1"),
        ({"C": [0, 1, 9, 10]}, "untested", "gap in C, from 0.1 to 0.9"),
        ({"replicate": slice(5)}, "inconclusive", "lowest"),
    ],
)
def test_too_little_of_the_u_decides_nothing(cubes, kept, verdict, cause):
    found = judge(PAPER.claims[0], {READINGS: cubes[READINGS].isel(kept)})
    assert found.verdict == verdict
    assert cause in found.measured


def test_a_figure_says_how_it_departs_from_the_paper(cubes):
    assert not panels_of(PAPER, "fig1", cubes)["B"].figure.get_suptitle()
    edited = cubes | {STRENGTH: cubes[STRENGTH].assign_coords(noise=0.5, symmetric=True)}
    del edited[RESILIENCE]
    b = panels_of(PAPER, "fig1", edited)["B"]
    assert b.figure.get_suptitle() == "Unlike the paper: symmetric = false or true"
    assert b.get_title() == "n = 12, γ = 0.3, noise = 0.5"
    assert b.get_legend_handles_labels()[1] == ["mean of feasible systems"]
