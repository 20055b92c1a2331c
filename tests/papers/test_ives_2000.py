import numpy as np
import pytest
import xarray as xr
from support.shipped import (
    assert_judged_only_as_printed,
    assert_verdicts,
    cubes_of,
    panels_of,
    verdicts,
)

from ecosweep.papers.ives_2000 import PAPER
from ecosweep.papers.ives_2000.runs import IDENTICAL, MODES, MODULES, PAIRS, SPREADS, VARIANTS
from ecosweep.papers.judging.verdicts import judge


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    return cubes_of(PAPER.figures + PAPER.claims, tmp_path_factory)


def height(axes, label, n):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return np.interp(n, *line.get_data())


def raised_if_linked(x):
    return x * xr.where(x["alpha"] > 0, 2.5, 1)


def as_if_unlinked(x):
    return x.sel(alpha=0, drop=True).broadcast_like(x).assign_attrs(x.attrs)


def as_if_correlated(x):
    return x.sel(rho=0.9, drop=True).broadcast_like(x)


def as_if_independent(x):
    return x.sel(rho=0, drop=True).broadcast_like(x)


# A claim, the reading that holds, and a change to one output that must turn it.
FLIPS = [
    ("Richness steadies a role", 0, PAIRS, "v_com", as_if_correlated),
    ("Richness steadies a role", 0, PAIRS, "v_com", as_if_independent),
    ("pairs' totals", 0, PAIRS, "v_com", raised_if_linked),
    ("pairs' totals", 0, PAIRS, "cv_com", raised_if_linked),
    ("variance of the pairs", 0, PAIRS, "v_sp", lambda x: 1 / x),
    ("Scaling by eq. 3", 0, PAIRS, "mean", lambda x: x * x["n"] ** 0.1),
    ("Without scaling, richness", 0, PAIRS, "cv_com", as_if_independent),
    ("has no effect", 0, IDENTICAL, "v_com_exact", lambda x: x + x["alpha"] / 100),
    ("as an average", 0, IDENTICAL, "v_com_exact", as_if_correlated),
    ("along each eigenvector", 0, MODES, "v_sp_exact", as_if_unlinked),
    ("raises the species-level variance of identical", 0, MODES, "v_sp_exact", as_if_unlinked),
    ("prey's", 1, PAIRS, "v_sp", lambda x: 1 / x),
    ("unlike modules too", 2, SPREADS, "v_com", as_if_independent),
    ("unlike modules too", 3, MODULES, "v_com", as_if_independent),
    ("unlike modules, linkage has little", 2, SPREADS, "v_com", raised_if_linked),
    ("unlike modules, linkage has little", 3, MODULES, "v_com", raised_if_linked),
    ("unlike modules, linkage raises", 1, SPREADS, "v_sp", lambda x: 1 / x),
    ("unlike modules, linkage raises", 2, SPREADS, "v_sp", lambda x: 1 / x),
    ("unlike modules, linkage raises", 3, MODULES, "v_sp", lambda x: 1 / x),
    ("Without its scaling", 0, VARIANTS, "cv_com", raised_if_linked),
    ("correlated in time", 0, VARIANTS, "v_com_exact", lambda x: x * x["n"] ** 0.1),
]


def test_the_verdicts_are_those_of_the_manual(cubes):
    assert_verdicts(
        PAPER,
        cubes,
        differs=["coexist", "always decreases", "printed spread"],
        ambiguous=["prey's", "modules, linkage has", "any strength", "correlated in time"],
        inconclusive=["grow slowly", "modules too", "modules, linkage raises"],
    )
    assert verdicts(PAPER, cubes, "pairs' totals") == ["holds", "differs"]
    assert verdicts(PAPER, cubes, "Without its") == ["holds", "differs"]
    assert verdicts(PAPER, cubes, "linkage has little effect on the community")[1] == "differs"


def test_the_equations_are_labelled_as_identities():
    places = [claim.place for claim in PAPER.claims if claim.identity]
    assert places == ["Eq. 8, and the abstract", "Eq. 10", "Eqs 11-13"]


@pytest.mark.parametrize(("words", "reading", "sweep", "output", "change"), FLIPS)
def test_contrary_data_turn_a_verdict(cubes, words, reading, sweep, output, change):
    contrary = cubes | {sweep: cubes[sweep].assign({output: change(cubes[sweep][output])})}
    found = [verdicts(PAPER, each, words)[reading] for each in (cubes, contrary)]
    assert found == ["holds", "differs"]


def test_a_tenth_of_the_printed_spread_gives_the_twofold_range(cubes):
    relabelled = cubes[MODULES].sel(spread=[0.02]).assign_coords(spread=[0.2])
    assert verdicts(PAPER, {MODULES: relabelled}, "printed spread") == ["holds"]


def test_points_whose_runs_lose_species_are_crossed(cubes):
    for number in ("fig3", "fig4"):
        (crosses,) = (
            x for x in panels_of(PAPER, number, cubes)["A"].lines if x.get_marker() == "x"
        )
        assert 20 in crosses.get_xdata()
        assert 2 not in crosses.get_xdata()


def test_the_figures_show_the_values_of_a_separate_implementation(cubes):
    fig3, fig4, rows = (panels_of(PAPER, f"fig{number}", cubes) for number in (3, 4, 5))
    assert sorted(fig3) == sorted(fig4) == list("ABCDEFGH")
    fig5 = dict(zip(rows, rows["A"].figure.axes[3::4], strict=True))  # The least spread.
    for axes, label, n, expected in [
        (fig3["A"], "α = 0", 10, 1.010),
        (fig3["A"], "eq. 10, from n = 1", 10, 1.015),
        (fig3["D"], "α = 0.5", 10, 9.52),
        (fig3["E"], "α = 0.5", 10, 4.53),
        (fig4["B"], "α = 0.5", 20, 2.97),
        (fig4["C"], "α = 0.5", 2, 40.07),
        (fig5["A"], "α = 0", 5, 346.27 / 5),
        (fig5["B"], "α = 0.5", 5, 158.85),
        (fig5["E"], "α = 0.5", 5, 78.21),
        (panels_of(PAPER, "linkage", cubes)["A"], "α = 0.9", 20, 1194),
    ]:
        assert height(axes, label, n) == pytest.approx(expected, rel=0.04)


def test_fig5_starts_with_the_printed_spread_and_calls_the_others_guesses(cubes):
    titles = [axes.get_title() for axes in panels_of(PAPER, "fig5", cubes)["A"].figure.axes[:4]]
    assert titles == [
        "as printed:\nspread 0.2",
        *(f"our guess:\nspread {words}" for words in ("0.2, redrawn", "0.2, relative", "0.02")),
    ]


@pytest.mark.filterwarnings("error")
def test_after_an_edit_the_figures_follow_and_a_claim_says_what_it_lacks(cubes):
    edited = {n: cubes[n].sel(n=[20, 4], rho=0.9, alpha=[0]) for n in (PAIRS, MODULES, IDENTICAL)}
    for figure in (figure for figure in PAPER.figures if figure.number != "range"):
        top = panels_of(PAPER, figure.number, edited)["A"]
        assert "ρ = 0.9" in top.get_title() + top.get_ylabel()
        if figure.number == "fig5":
            top = top.figure.axes[1]
        if figure.number != "fig5_printed":  # No run of 20 is stationary, which leaves no line.
            assert list(top.lines[0].get_xdata()) == [4, 20]
    assert "no cell with n = 1" in judge(PAPER.claims[0], edited).measured


def test_no_claim_is_judged_at_other_parameters_than_the_papers(cubes):
    assert_judged_only_as_printed(PAPER, cubes, free=["roles", "steps"])  # Some need no run.
