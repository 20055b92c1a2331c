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
from ecosweep.papers.judging.verdicts import judge, tally
from ecosweep.papers.loreau_behera_1999 import PAPER
from ecosweep.papers.loreau_behera_1999.panels import (
    COURSE,
    PEAKS,
    PERTURBATIONS,
    SPECIES,
    SWEEPS,
    line_of,
)
from ecosweep.papers.loreau_behera_1999.shapes import has_shape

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


TURN_ON_SIGMA = [
    *("unless the perturbation is large", "only up to some diversity", "With unequal uptake"),
    *("reaches zero", "biomass peaks at a middling mean", "and again lowers", "only at first"),
    *("that peak moves", "diversity in mortality lowers resilience"),
]


def test_two_errors_and_one_always_differ_and_nine_claims_turn_on_sigma(cubes):
    assert_verdicts(
        PAPER,
        cubes,
        differs=["Eqs A1-A4", "Eq. 24", "always lowers"],
        ambiguous=[*TURN_ON_SIGMA, "first raises"],
        inconclusive=["slower species", "Under a large"],
    )
    found = [verdicts(PAPER, cubes, words) for words in TURN_ON_SIGMA]
    assert found == [["differs", "holds"]] * 8 + [["holds", "differs"]]
    counts = tally(judge(claim, cubes) for claim in PAPER.claims)
    assert list(counts.questions.values()) == [9]
    assert counts.identities == {"holds": 4}


def measured(cubes, words):
    return [trial.finding.measured for trial in judge(claim_of(PAPER, words), cubes).trials]


def test_a_panel_with_a_peak_does_not_also_pass_for_falling(cubes):
    for sigma in (0.3, 0.15):
        assert has_shape("2B", "resilience", {"solid": "falls"}, cubes, sigma).verdict == "differs"


def test_a_shape_that_needs_eq_24_says_so_and_no_other_does(cubes):
    words = ["again raises", "mortality lowers the resistance of productivity"]
    assert all("only by eq. 24" in text for each in words for text in measured(cubes, each))
    assert all(text.endswith("by eq. 14, rises") for text in measured(cubes, "first raises"))
    same = {n: cubes[n].assign(shift_E=cubes[n]["shift_E_published"]) for n in SWEEPS.values()}
    assert not any("eq. 24" in text for each in words for text in measured(same, each))


def test_the_peak_is_followed_through_all_three_mortalities(cubes):
    assert measured(cubes, "that peak moves")[0].endswith("0.014, 0.0145, 0.01")
    cube = cubes[PEAKS["a_diff"]]
    tilted = cube["resilience_published"] * np.exp(-100 * cube["a_diff"])
    edited = {PEAKS["a_diff"]: cube.assign(resilience_published=tilted)}
    assert verdicts(PAPER, edited, "nears the edge") == ["differs"] * 2


def test_no_ratio_is_taken_from_the_edge_of_feasibility(cubes):
    from_the_edge, from_zero = measured(cubes, "always lowers")
    assert from_the_edge == "it rises from the edge of feasibility"
    assert "3.6 times" in from_zero


def test_a_change_of_order_needs_an_example_among_the_swept_points(cubes):
    assert verdicts(PAPER, cubes, "On the way") == ["holds"] * 2
    fewer = {COURSE: cubes[COURSE].sel(a_diff=[0.01, 0.02, 0.03])}
    assert verdicts(PAPER, fewer, "On the way") == ["holds", "inconclusive"]


def test_initially_is_read_in_two_ways_and_both_need_the_dip(cubes):
    assert verdicts(PAPER, cubes, "first raises") == ["differs"] * 2 + ["holds"] * 2
    cube = cubes[SWEEPS["b_diff"]]
    for shift, verdict in (cube["shift_E"], "differs"), (cube["b_diff"] - 0.05, "holds"):
        edited = cube.assign(shift_E_published=shift + 0 * cube["shift_E"])
        assert verdicts(PAPER, {SWEEPS["b_diff"]: edited}, "first raises") == [verdict] * 4


@pytest.mark.parametrize(
    ("panel", "words", "output", "x"),
    [
        ("3F", "all perturbations", "shift_E_published", "a_mean"),
        ("4A", "any size", "shift_P", "b_diff"),
    ],
)
def test_one_size_of_perturbation_can_refute_a_claim_about_all(cubes, panel, words, output, x):
    cube = cubes[PERTURBATIONS[panel]]
    other = cube[output].where(cube["delta"] != 0.4, 1 - cube[x] / 10)
    assert (
        verdicts(PAPER, {PERTURBATIONS[panel]: cube.assign({output: other})}, words)
        == ["differs"] * 2
    )


def test_lines_that_never_cross_refute_fig_4a_at_any_size(cubes):
    cube = cubes[PERTURBATIONS["4A"]]
    apart = cube.assign(shift_P=cube["shift_P"] * (1 + 1e6 * (cube["b_mean"] > 0.1)))
    assert measured({PERTURBATIONS["4A"]: apart}, "any size") == ["the lines: never cross"] * 2


def test_a_large_perturbation_has_one_exception_at_low_uptake(cubes):
    assert verdicts(PAPER, cubes, "Under a large") == ["holds", "differs"]
    assert measured(cubes, "Under a large")[1] == "a₁ + a₂ = 0.05: falls"


def test_figures_list_only_the_lines_that_they_draw(cubes):
    legend = panels_of(PAPER, "peaks", cubes)["F"].get_legend()
    assert [text.get_text() for text in legend.texts] == ["−0.1", "−0.01", "0.2"]


def test_the_species_figure_draws_a_sweep_with_one_reading_of_sigma(cubes):
    cube = cubes[SPECIES]
    literal = cube.sel(case=[name for name in cube["case"].values if "summed" not in name])
    assert len(panels_of(PAPER, "species", {SPECIES: literal})) == 6


def test_the_error_in_eq_24_lists_the_panels_that_rest_on_it(cubes):
    assert "3D, 3F, 4D, 4E, 4F" in judge(claim_of(PAPER, "Eq. 24"), cubes).measured


def test_no_claim_holds_once_the_outcomes_are_turned_over(cubes):
    def turned(cube):
        return cube.assign({n: 1 / (abs(x) + 1e-6) for n, x in cube.items() if x.dtype.kind == "f"})

    edited = {name: turned(cube) for name, cube in cubes.items()}
    # Two shifts that change their order still do so when inverted. That claim has its own test.
    holding = [claim for claim in PAPER.claims if judge(claim, edited).verdict == "holds"]
    assert holding == [claim_of(PAPER, "On the way")]


def test_a_course_that_settles_at_another_rate_contradicts_appendix_3(cubes):
    faster = cubes[COURSE].assign(resilience=1.2 * cubes[COURSE]["resilience"])
    assert verdicts(PAPER, {COURSE: faster}, "the same resilience") == ["differs"] * 2


@pytest.mark.parametrize("number", ["pools", "species"])
def test_a_wider_range_of_traits_lowers_resilience_and_resistance(cubes, number):
    panels = panels_of(PAPER, number, cubes)
    assert len(panels) == {"pools": 6, "species": 12}[number]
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
    added, shared = ({x.get_label(): x.get_color() for x in panels[k].lines} for k in "GJ")
    assert shared.items() < added.items()
    with pytest.raises(NotSwept, match="differ in n × sigma"):
        panels_of(PAPER, "species", {SPECIES: cubes[SPECIES].assign_coords(sigma=0.3)})
