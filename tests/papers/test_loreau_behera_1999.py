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

from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging.verdicts import judge
from ecosweep.papers.loreau_behera_1999 import PAPER
from ecosweep.papers.loreau_behera_1999.panels import COURSE, SPECIES, SWEEPS, line_of

# From the captions: a1, a2, b1, b2 and delta of each line, where the panel's axis is at zero.
CAPTIONS = {
    "2B": [(0.05, 0.05, 0.0075, 0.0105, 0.1), (0.05, 0.05, 0.0045, 0.0135, 0.1)],
    "3A": [(0.05, 0.05, 0.009, 0.009, 0.2), (0.15, 0.15, 0.009, 0.009, 0.2)],
    "3B": [(0.05, 0.05, 0.007, 0.01, 0.1), (0.05, 0.05, 0.007, 0.01, 0.4)],
    "3E": [(0.05, 0.05, 0.001, 0.01, 0.2), (0.05, 0.05, 0.001, 0.01, 0.4)],
    "4A": [(0.3, 0.3, 0.05, 0.05, 0.2), (0.3, 0.3, 0.15, 0.15, 0.2)],
    "4B": [(0.5, 0.2, 0.15, 0.15, 0.01), (0.5, 0.2, 0.15, 0.15, 0.1)],
    "4E": [(0.28, 0.32, 0.05, 0.05, 0.01), (0.28, 0.32, 0.05, 0.05, 0.1)],
}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    return cubes_of(PAPER.figures + PAPER.claims, tmp_path_factory)


@pytest.mark.parametrize("panel", CAPTIONS)
def test_means_and_differences_give_the_captions_rates(cubes, panel):
    for line, expected in zip(["solid", "dashed"], CAPTIONS[panel], strict=True):
        p = {name: np.ravel(c)[0] for name, c in line_of(cubes, panel, line).coords.items()}
        rates = [p[f"{x}_mean"] + half * p[f"{x}_diff"] for x in "ab" for half in (0.5, -0.5)]
        assert [*rates, p["delta"]] == pytest.approx(expected)


def test_the_panels_show_the_values_of_a_separate_implementation(cubes):
    fig2, fig3, fig4 = (panels_of(PAPER, f"fig{number}", cubes) for number in (2, 3, 4))
    assert ["".join(fig) for fig in (fig2, fig3, fig4)] == [
        "ABCDEA′B′C′D′E′",
        *["ABCDEFD′E′F′"] * 2,
    ]
    for line, x, expected in [
        (fig2["A"].lines[1], 0.04, 0.000753593856),
        (fig2["A′"].lines[1], 0.04, 0.00251629151),
        (fig2["D′"].lines[1], 0.02, 0.0138764965),
        (fig3["D"].lines[1], 0.04, -0.0769710838),
        (fig3["D′"].lines[1], 0.04, -0.0403849459),
        (fig4["A"].lines[1], 0.02, 1 / 3),
        (fig4["D"].lines[1], 0.02, 0.146236559),
        (fig4["D′"].lines[1], 0.02, 0),
    ]:
        assert np.interp(x, *line.get_data()) == pytest.approx(expected)


def test_every_axis_reaches_past_the_edge_of_feasibility(cubes):
    for name, x in [*((SWEEPS[x], x) for x in ("a_diff", "b_diff", "b_mean")), (SPECIES, "a_diff")]:
        assert not cubes[name]["feasible"].isel({x: -1}).any()


def test_two_errors_and_one_always_differ_and_seven_claims_turn_on_sigma(cubes):
    ambiguous = [
        *("unless the perturbation is large", "only up to some diversity", "With unequal uptake"),
        *("reaches zero", "biomass peaks at a middling mean", "and again lowers", "only at first"),
    ]
    differs, undecided = ["Eqs A1-A4", "Eq. 24", "always lowers"], ["slower species", "On the way"]
    assert_verdicts(PAPER, cubes, differs=differs, ambiguous=ambiguous, inconclusive=undecided)
    assert all(verdicts(PAPER, cubes, words) == ["differs", "holds"] for words in ambiguous)


def test_the_error_in_eq_24_lists_the_panels_that_rest_on_it(cubes):
    assert "3D, 3F, 4D, 4E, 4F" in judge(claim_of(PAPER, "Eq. 24"), cubes).measured


def test_no_claim_holds_once_the_outcomes_are_turned_over(cubes):
    def turned(cube):
        return cube.assign({n: 1 / (abs(x) + 1e-6) for n, x in cube.items() if x.dtype.kind == "f"})

    edited = {name: turned(cube) for name, cube in cubes.items()}
    assert not [c.statement for c in PAPER.claims if judge(c, edited).verdict == "holds"]


def test_a_course_that_settles_at_another_rate_contradicts_appendix_3(cubes):
    faster = cubes[COURSE].assign(resilience=1.2 * cubes[COURSE]["resilience"])
    assert verdicts(PAPER, {COURSE: faster}, "the same resilience") == ["differs"] * 2


@pytest.mark.parametrize("number", ["pools", "species"])
def test_a_wider_range_of_traits_lowers_resilience_and_resistance(cubes, number):
    panels = panels_of(PAPER, number, cubes)
    assert len(panels) == 6
    for axes in panels.values():
        for line in axes.get_legend_handles_labels()[0]:
            steps = np.diff(abs(line.get_ydata()))
            sign = -1 if axes.get_ylabel() == "resilience" else 1
            assert set(np.sign(steps[np.isfinite(steps)])) == {sign}


def test_legends_follow_an_edit_and_a_lost_case_is_named(cubes):
    cube = cubes[SWEEPS["b_diff"]]
    edited = cubes | {SWEEPS["b_diff"]: cube.assign_coords(delta=cube["delta"] * 2)}
    assert panels_of(PAPER, "fig4", edited)["B"].get_legend().texts[0].get_text() == "δ = 0.02"
    fewer = {SWEEPS["b_diff"]: cube.drop_sel(case="4B solid")}
    assert "4B solid" in judge(claim_of(PAPER, "With unequal uptake"), fewer).measured


def test_a_sweep_with_one_sigma_is_drawn_and_judged_under_that_reading(cubes):
    literal = {name: cubes[name].sel(sigma=0.3) for name in SWEEPS.values()}
    assert len(panels_of(PAPER, "fig2", literal)["A"].lines) == 2
    assert verdicts(PAPER, literal, "With unequal uptake") == ["differs", "untested"]


def test_no_claim_is_judged_at_other_parameters_than_the_papers(cubes):
    free = ["perturb", "delta", "a_diff", "b_diff", "t_end", "samples"]
    assert_judged_only_as_printed(PAPER, cubes, free)
    cube = cubes[SWEEPS["a_diff"]]
    for name, other in ("perturb", "a_mean"), ("delta", cube["delta"] * 2):
        edited = {SWEEPS["a_diff"]: cube.assign_coords({name: other})}
        assert name in judge(claim_of(PAPER, "Biomass resists more"), edited).measured


def test_the_species_figure_keeps_to_its_designs_and_gives_each_size_one_colour(cubes):
    panels = panels_of(PAPER, "species", {SPECIES: cubes[SPECIES].drop_sel(case="3 shared")})
    added, shared = ({x.get_label(): x.get_color() for x in panels[k].lines} for k in "AD")
    assert shared.items() < added.items()
    with pytest.raises(NotSwept, match="differ in n × sigma"):
        panels_of(PAPER, "species", {SPECIES: cubes[SPECIES].assign_coords(sigma=0.3)})
