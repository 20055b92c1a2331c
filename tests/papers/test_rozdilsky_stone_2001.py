import numpy as np
import pytest
from support.shipped import assert_judged_only_as_printed, cubes_of, judged, panels_of

from ecosweep.papers.contract import NotSwept
from ecosweep.papers.rozdilsky_stone_2001 import PAPER
from ecosweep.papers.rozdilsky_stone_2001.claims import CONNECTANCE, NOISE, STRENGTH


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    return cubes_of(PAPER, tmp_path_factory.mktemp("rozdilsky"))


def differing(cubes):
    return [text.split()[:2] for text, found in judged(PAPER, cubes).items() if not found.holds]


def height(line, x):
    return np.interp(x, *line.get_data())


def test_only_the_depth_of_the_u_and_the_noise_thresholds_differ(cubes):
    assert differing(cubes) == [["At", "the"], ["Five", "species"], ["Fifteen", "species"]]


def test_the_noise_thresholds_hold_at_twice_the_printed_strength(cubes):
    relabelled = cubes[NOISE].sel(gamma=[0.4]).assign_coords(gamma=[0.2])
    assert differing(cubes | {NOISE: relabelled}) == [["At", "the"]]


def test_the_figures_show_the_values_of_a_separate_implementation(cubes):
    fig1, fig2 = (panels_of(PAPER, number, cubes) for number in ("fig1", "fig2"))
    quiet, noisy = fig1["A"].lines[2:]
    assert (quiet.get_label(), noisy.get_label()) == ("n = 12", "n = 12, noise = 0.5")
    assert [height(quiet, 0.5), height(noisy, 0.5)] == pytest.approx([0.943, 0.855], abs=0.02)
    assert height(fig1["B"].lines[0], 0.5) == pytest.approx(-0.0641, abs=0.008)
    assert height(fig1["C"].lines[2], 0.5) == pytest.approx(0.3729, abs=0.06)
    assert height(fig2["A"].lines[3], 1) == pytest.approx(0.1199, abs=0.04)


def test_the_simulated_eigenvalue_meets_the_exact_one_at_both_ends(cubes):
    simulated, exact = panels_of(PAPER, "fig1", cubes)["B"].lines
    np.testing.assert_allclose(simulated.get_xydata()[[0, -1]], exact.get_xydata())


def test_after_an_edit_the_figures_follow_and_a_claim_says_what_it_lacks(cubes):
    edited = {
        CONNECTANCE: cubes[CONNECTANCE].sel(n=[8, 7], noise=0),
        STRENGTH: cubes[STRENGTH].sel(gamma=0.3),
        NOISE: cubes[NOISE].sel(gamma=0.4),
    }
    lines = panels_of(PAPER, "fig1", edited)["A"].lines
    assert [line.get_label() for line in lines] == ["n = 7", "n = 8"]
    assert panels_of(PAPER, "fig2", edited)["A"].get_title() == "C = 1, γ = 0.4"
    with pytest.raises(NotSwept, match="no cell with"):
        PAPER.claims[0].rule(edited)


def test_no_claim_is_judged_at_other_parameters_than_the_papers(cubes):
    assert_judged_only_as_printed(PAPER, cubes)


@pytest.mark.parametrize(
    ("kept", "cause"),
    [
        ({"C": slice(11)}, "no cell with C = 1"),
        ({"C": [0, 1, 19, 20]}, "gap in C, from 0.05 to 0.95"),
        ({"replicate": slice(10)}, "needs 5,000 replicates, and the sweep has 10"),
    ],
)
def test_too_little_of_the_u_gives_no_verdict(cubes, kept, cause):
    for claim in PAPER.claims[:4]:
        with pytest.raises(NotSwept, match=cause):
            claim.rule({CONNECTANCE: cubes[CONNECTANCE].isel(kept)})


def test_a_figure_says_how_it_departs_from_the_paper(cubes):
    assert not panels_of(PAPER, "fig1", cubes)["B"].figure.get_suptitle()
    edited = cubes | {STRENGTH: cubes[STRENGTH].assign_coords(noise=0.5, symmetric=True)}
    b = panels_of(PAPER, "fig1", edited)["B"]
    assert b.figure.get_suptitle() == "Unlike the paper: symmetric = false or true"
    assert b.get_title() == "n = 12, γ = 0.3, noise = 0.5"
    assert [line.get_label() for line in b.lines] == ["mean of feasible systems"]
