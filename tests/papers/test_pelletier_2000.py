import numpy as np
import pytest
from matplotlib.figure import Figure
from support.cubes import make_cube
from support.replicates import simulate
from support.shipped import (
    assert_judged_only_as_printed,
    assert_verdicts,
    cubes_of,
    panels_of,
)

from ecosweep.models.switching_trajectory import MODEL
from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging.verdicts import judge
from ecosweep.papers.pelletier_2000 import PAPER
from ecosweep.papers.pelletier_2000.claims import CONNECTANCE, DIETS, SIZES
from ecosweep.papers.pelletier_2000.figures import COURSE, LARGEST, RICHNESS

TRIAL = {"t_end": 100.0, "threshold": 1e-4}


def persistence(classic, switching, replicates, fixed_diet=False, **axes):
    """A cube with just the shares that two functions of n and C give."""
    n, C = np.meshgrid(axes["n"], axes.get("C", 1.0), indexing="ij")
    shares = np.stack([np.broadcast_to(f(n, C), n.shape) for f in (classic, switching)], axis=-1)
    shares = shares if "C" in axes else shares[:, 0]
    persists = (np.arange(replicates) + 0.5) / replicates < shares[..., None]
    linked = np.broadcast_to(1.0, persists.shape)
    outputs = {"persists": persists, "lambda_max": 0.5 - persists, "connectance": linked}
    fixed = TRIAL | {"fixed_diet": fixed_diet} | ({} if "C" in axes else {"C": 1.0})
    return make_cube({**axes, "switching": [False, True]}, outputs, fixed)


def world(classic=lambda n, C: 1 - 0.15 * n * C, switching=lambda n, C: 0.9):
    """By default, as the paper's text has it."""
    return {
        RICHNESS: persistence(classic, switching, 4000, n=[1, 2, 3, 4, 5]),
        SIZES: persistence(classic, switching, 8000, n=[2, 3, 4]),
        DIETS: persistence(classic, switching, 4000, True, n=[3, 4], C=[0.5, 0.75, 1]),
        LARGEST: persistence(classic, switching, 100, n=[6]),
        CONNECTANCE: persistence(classic, switching, 4000, n=[2, 3, 4], C=[0.2, 0.4, 0.6, 0.8, 1]),
    }


def test_the_papers_main_result_holds_and_its_claims_of_independence_do_not(tmp_path_factory):
    cubes = cubes_of(PAPER.claims, tmp_path_factory)
    assert_verdicts(PAPER, cubes, differs=["does not fall", "any size", "does not depend"])


HELPS, FALLS_WITH_N, FALLS_WITH_C, NINE_IN_TEN, FLAT_IN_N, RETURNS, FLAT_IN_C = range(7)


@pytest.mark.parametrize(
    ("change", "failing"),
    [
        ({}, set()),
        ({"classic": lambda n, C: 1 - 0.5 * C}, {FALLS_WITH_N}),
        ({"classic": lambda n, C: 1 - 0.15 * n}, {FALLS_WITH_C}),
        ({"switching": lambda n, C: 0.97}, {NINE_IN_TEN}),
        ({"switching": lambda n, C: 0.6}, {NINE_IN_TEN, HELPS}),
        ({"switching": lambda n, C: 1.02 - 0.04 * n}, {FLAT_IN_N, RETURNS}),
        ({"switching": lambda n, C: 1 - 0.1 * C}, {FLAT_IN_C}),
    ],
)
def test_a_verdict_turns_on_the_data_that_it_is_about(change, failing):
    cubes = world(**change)
    found = [judge(claim, cubes).trials[0].verdict for claim in PAPER.claims]
    assert {i for i, verdict in enumerate(found) if verdict != "holds"} == failing


def test_returning_to_equilibrium_is_judged_by_the_eigenvalue_and_not_by_persistence():
    falling = world(switching=lambda n, C: 1.02 - 0.04 * n)[SIZES]["lambda_max"]
    cubes = {SIZES: world()[SIZES].assign(lambda_max=falling)}
    found = [judge(PAPER.claims[i], cubes).trials[0].verdict for i in (FLAT_IN_N, RETURNS)]
    assert found == ["holds", "differs"]


def test_fig2_joins_both_sweeps_and_prefers_the_larger_where_they_overlap():
    cubes = world() | {LARGEST: persistence(lambda n, C: 0, lambda n, C: 0.5, 100, n=[5, 7])}
    PAPER.figures[1].draw(figure := Figure(), {n: cubes[n] for n in (RICHNESS, LARGEST, SIZES)})
    n, share = figure.axes[0].lines[0].get_data()
    assert dict(zip(n, share, strict=True)) == {1: 0.9, 2: 0.9, 3: 0.9, 4: 0.9, 5: 0.9, 7: 0.5}


def test_the_connectance_figure_has_a_line_for_each_size():
    lines = [
        x for x in panels_of(PAPER, "connectance", world())["a"].lines if x.get_marker() == "o"
    ]
    assert [line.get_label() for line in lines] == ["n = 2", "n = 3", "n = 4"]
    np.testing.assert_allclose(lines[1].get_ydata(), [0.91, 0.82, 0.73, 0.64, 0.55])


def test_fig1_shows_the_first_web_that_only_switching_saves():
    outputs = simulate(MODEL, 4, n=2, samples=11)
    paths = {
        f"abundance_{v}": (("time", "species"), outputs[f"abundance_{v}"])
        for v in ("with", "without")
    }
    flags = {"persists_with": [1.0, 0, 1, 1], "persists_without": [1.0, 0, 0, 0]}
    coords = {**MODEL.labels(MODEL.parameters(n=2, samples=11)), **TRIAL, "C": 1.0}
    cube = make_cube({}, paths | flags, coords)

    panels = panels_of(PAPER, "fig1", {COURSE: cube})
    for letter, name in ("a", "abundance_without"), ("b", "abundance_with"):
        np.testing.assert_array_equal(panels[letter].lines[3].get_ydata(), outputs[name][2, :, 3])
    with pytest.raises(NotSwept, match="only with switching"):
        panels_of(PAPER, "fig1", {COURSE: cube.isel(replicate=[0, 1])})


def test_no_claim_is_judged_at_other_parameters_than_the_papers():
    assert_judged_only_as_printed(PAPER, world())


def test_fig2_never_joins_sweeps_of_different_trials():
    cubes = world()
    with pytest.raises(NotSwept, match="differ in t_end"):
        panels_of(PAPER, "fig2", cubes | {LARGEST: cubes[LARGEST].assign_coords(t_end=10)})
