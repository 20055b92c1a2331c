import numpy as np
import pytest
import xarray as xr
from support.shipped import assert_judged_only_as_printed, cubes_of, judged, panels_of

from ecosweep.papers.contract import NotSwept
from ecosweep.papers.ives_2000 import PAPER
from ecosweep.papers.ives_2000.claims import IDENTICAL, MODULES, PAIRS


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    return cubes_of(PAPER, tmp_path_factory.mktemp("ives"))


def claim(sweep, words):
    (found,) = (c for c in PAPER.claims if c.sweeps == (sweep,) and words in c.statement)
    return found


def height(axes, label, n):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return np.interp(n, *line.get_data())


def doubled_if_linked(x):
    return x * xr.where(x["alpha"] > 0, 2, 1)


def as_if_unlinked(x):
    return x.sel(alpha=0, drop=True).broadcast_like(x).assign_attrs(x.attrs)


def as_if_correlated(x):
    return x.sel(rho=0.9, drop=True).broadcast_like(x)


def as_if_independent(x):
    return x.sel(rho=0, drop=True).broadcast_like(x)


FLIPS = [
    *[
        (sweep, words, output, change)
        for sweep in (PAIRS, MODULES)
        for words, output, change in [
            ("Linkage has little effect", "v_com", doubled_if_linked),
            ("Richness lowers", "v_com", as_if_correlated),
            ("Richness lowers", "v_com", as_if_independent),
            ("Linkage raises", "v_sp", as_if_unlinked),
            ("Linkage raises", "v_sp", as_if_independent),
        ]
    ],
    (PAIRS, "Even in proportion", "v_com", as_if_unlinked),
    (PAIRS, "Scaling by eq. 3", "mean", lambda x: x * x["n"] ** 0.1),
    (PAIRS, "coexist", "feasible", as_if_unlinked),
    (PAIRS, "Without scaling, linkage", "cv_com", doubled_if_linked),
    (PAIRS, "Without scaling, richness", "cv_com", as_if_independent),
    (MODULES, "Even in proportion", "v_com", doubled_if_linked),
    (MODULES, "printed spread", "feasible", xr.ones_like),
    (IDENTICAL, "always decreases", "v_sp_exact", as_if_unlinked),
]


def test_four_claims_differ(cubes):
    differing = [statement for statement, found in judged(PAPER, cubes).items() if not found.holds]
    assert differing == [
        claim(PAIRS, "Even in proportion").statement,
        claim(PAIRS, "coexist").statement,
        claim(IDENTICAL, "always decreases").statement,
        claim(MODULES, "printed spread").statement,
    ]


@pytest.mark.parametrize(("sweep", "words", "output", "change"), FLIPS)
def test_contrary_data_flip_a_verdict(cubes, sweep, words, output, change):
    cube, rule = cubes[sweep], claim(sweep, words).rule
    contrary = cube.assign({output: change(cube[output])})
    assert rule({sweep: contrary}).holds != rule({sweep: cube}).holds


def test_every_claim_is_flipped():
    assert {claim(sweep, words) for sweep, words, *_ in FLIPS} == set(PAPER.claims)


def test_the_figures_show_the_values_of_a_separate_implementation(cubes):
    fig3, fig4, fig5 = (panels_of(PAPER, f"fig{number}", cubes) for number in (3, 4, 5))
    assert sorted(fig3) == sorted(fig4) == sorted(fig5) == list("ABCDEF")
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


@pytest.mark.filterwarnings("error")
def test_after_an_edit_the_figures_follow_and_a_claim_says_what_it_lacks(cubes):
    edited = {name: cube.sel(n=[20, 4], rho=0.9, alpha=[0]) for name, cube in cubes.items()}
    for figure in PAPER.figures:
        top = panels_of(PAPER, figure.number, edited)["A"]
        assert top.get_title() == "ρ = 0.9"
        assert top.lines[0].get_xdata().tolist() == [4, 20]
    with pytest.raises(NotSwept, match="no cell with n = 1"):
        claim(PAIRS, "Linkage raises").rule(edited)


def test_no_claim_is_judged_at_other_parameters_than_the_papers(cubes):
    exact = cubes[IDENTICAL].drop_vars("steps")  # The exact variances need no run.
    assert_judged_only_as_printed(PAPER, cubes | {IDENTICAL: exact}, free=["roles"])
