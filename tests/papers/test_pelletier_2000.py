import numpy as np
import pytest
from matplotlib.figure import Figure
from support.cubes import make_cube
from support.replicates import simulate
from support.shipped import assert_judged_only_as_printed, judged, panels_of

from ecosweep.models.switching_trajectory import MODEL
from ecosweep.papers.contract import NotSwept
from ecosweep.papers.pelletier_2000 import PAPER
from ecosweep.papers.pelletier_2000.claims import CONNECTANCE, RICHNESS
from ecosweep.papers.pelletier_2000.figures import COURSE, LARGEST

TRIAL = {"t_end": 100.0, "threshold": 1e-4}


def persistence(classic, switching, replicates, **axes):
    """A cube with just the shares that two functions of n and C give."""
    n, C = np.meshgrid(axes["n"], axes.get("C", 1.0), indexing="ij")
    shares = np.stack([np.broadcast_to(f(n, C), n.shape) for f in (classic, switching)], axis=-1)
    shares = shares if "C" in axes else shares[:, 0]
    persists = (np.arange(replicates) + 0.5) / replicates < shares[..., None]
    fixed = TRIAL | ({} if "C" in axes else {"C": 1.0})
    return make_cube({**axes, "switching": [False, True]}, {"persists": persists}, fixed)


def world(classic=lambda n, C: 1 - 0.15 * n * C, switching=lambda n, C: 0.9):
    """By default, as the paper's text has it."""
    return {
        RICHNESS: persistence(classic, switching, 4000, n=[1, 2, 3, 4, 5]),
        LARGEST: persistence(classic, switching, 100, n=[6]),
        CONNECTANCE: persistence(classic, switching, 4000, n=[2, 3, 4], C=[0.2, 0.4, 0.6, 0.8, 1]),
    }


def differing(cubes):
    return {i for i, found in enumerate(judged(PAPER, cubes).values()) if not found.holds}


FALLS_WITH_N, FALLS_WITH_C, HELPS, NINE_IN_TEN, FLAT_IN_N, CAPTION, FLAT_IN_C = range(7)


@pytest.mark.parametrize(
    ("change", "flipped"),
    [
        ({}, set()),
        ({"classic": lambda n, C: 1 - 0.5 * C}, {FALLS_WITH_N}),
        ({"classic": lambda n, C: 1 - 0.15 * n}, {FALLS_WITH_C}),
        ({"switching": lambda n, C: 0.97}, {NINE_IN_TEN}),
        ({"switching": lambda n, C: 0.6}, {NINE_IN_TEN, HELPS}),
        ({"switching": lambda n, C: 0.96 - 0.02 * n}, {FLAT_IN_N}),
        ({"switching": lambda n, C: 0.84 + 0.02 * n}, {FLAT_IN_N, CAPTION}),
        ({"switching": lambda n, C: 1 - 0.1 * C}, {FLAT_IN_C}),
    ],
)
def test_a_verdict_flips_with_the_data_that_it_is_about(change, flipped):
    assert differing(world(**change)) == {CAPTION} ^ flipped


def test_fig2_joins_both_sweeps_and_prefers_the_larger_where_they_overlap():
    cubes = world() | {LARGEST: persistence(lambda n, C: 0, lambda n, C: 0.5, 100, n=[5, 7])}
    PAPER.figures[1].draw(figure := Figure(), cubes)
    n, share = figure.axes[0].lines[0].get_data()
    assert dict(zip(n, share, strict=True)) == {1: 0.9, 2: 0.9, 3: 0.9, 4: 0.9, 5: 0.9, 7: 0.5}


def test_the_connectance_figure_has_a_line_for_each_size():
    lines = panels_of(PAPER, "connectance", world())["a"].lines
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
