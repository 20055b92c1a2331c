import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import replicates
from support.cubes import make_cube
from support.shipped import SWEEPS, panels_of

from ecosweep.models.community import MODEL
from ecosweep.papers.atlas import PAPER
from ecosweep.papers.atlas.figures import SWEEP
from ecosweep.papers.atlas.steps import FEWEST, KINDS, Change, changes, mean_strength
from ecosweep.papers.contract import NotSwept
from ecosweep.sweep.spec.sweep_file import read_sweep

pytestmark = pytest.mark.filterwarnings("error")

AXES = {"n": [1, 3, 4], "C": [0.5, 1], "gamma": [0.1, 0.3, 0.7], "alpha": [0.5, 1], "rho": [0, 0.9]}


@pytest.fixture(scope="module")
def cube():
    cells = [dict(zip(AXES, cell, strict=True)) for cell in itertools.product(*AXES.values())]
    results = [replicates.simulate(MODEL, 60, **cell) for cell in cells]
    shape = (*map(len, AXES.values()), -1)
    outputs = {name: np.reshape([r[name] for r in results], shape) for name in MODEL.outputs}
    return make_cube(AXES, outputs, {"s": 4})


def test_the_atlas_has_the_five_axes_and_the_cells_with_known_values():
    axes = read_sweep(SWEEPS / f"{SWEEP}.yaml").axes
    assert list(axes) == ["n", "C", "gamma", "alpha", "rho"]
    assert min(map(len, axes.values())) >= 3
    known = [("n", 3), ("C", 0.5), ("C", 1), ("gamma", 0.3), ("alpha", 0.5), ("rho", 0)]
    assert all(value in axes[name] for name, value in known)


def test_a_step_is_judged_by_its_sign_its_size_and_its_interval():
    noise = np.random.default_rng(1).normal(0, 1, 100)
    few = np.where(np.arange(100) < FEWEST - 1, noise, np.nan)
    cells = [-100 + noise, -90 + noise, -89.9 + noise, -89.9 - noise, -90 - noise, -99 + noise, few]
    assert changes(np.array(cells), 0).tolist() == list(Change)


@pytest.mark.parametrize("shared", [0, 0.9])
def test_one_null_step_in_twenty_is_called_a_change_whether_or_not_cells_are_paired(shared):
    rng = np.random.default_rng(2)
    values = shared * rng.normal(size=(4000, 1, 200)) + 0.3 * rng.normal(size=(4000, 2, 200))
    values[rng.random(values.shape) < [[0.1], [0.4]]] = np.nan
    assert (changes(values, 1) != Change.UNCLEAR).mean() == pytest.approx(0.05, abs=0.012)


def test_rounding_is_no_change():
    assert changes(np.array([[0.3] * 50, [0.1 + 0.2] * 50]), 0).tolist() == [Change.UNCLEAR]


def test_mean_strength_is_the_mean_over_the_links_of_a_drawn_community(cube):
    effects = replicates.replay(MODEL, 0, n=3, C=1, gamma=0.3, alpha=0.5)["interactions"]
    expected = -effects[~np.eye(12, dtype=bool)].mean()
    assert mean_strength(cube).sel(n=3, gamma=0.3, alpha=0.5) == pytest.approx(expected)


def test_the_maps_follow_the_closed_forms_of_full_connectance_and_mask_sparse_cells(cube):
    figure = Figure()
    PAPER.figures[1].draw(figure, {SWEEP: cube})
    panels = np.reshape(figure.axes[: 4 * len(KINDS)], (-1, 4))
    _, resilience, _, independent, correlated, *_ = (
        [axes.collections[0].get_array() for axes in row] for row in panels
    )
    # At C = 1, the total's variance is sigma^2 (1 + (S - 1) rho) / 2S, whatever gamma is.
    np.testing.assert_allclose(independent[0][:, -1], 0.1 / np.sqrt(24))
    assert (independent[1][:, -1] == Change.RAISED).all()
    assert (correlated[1][:, -1] == Change.SLIGHTLY_RAISED).all()
    assert (independent[3][:, -1] == Change.UNCLEAR).all()
    assert (resilience[3][:, -1] == Change.LOWERED).all()
    assert resilience[0].mask[-1].tolist() == [True, False]
    assert resilience[2][-1].tolist() == [Change.MASKED]


def test_a_nearly_constant_measure_takes_little_of_its_colour_scale(cube):
    PAPER.figures[1].draw(figure := Figure(), {SWEEP: cube})
    coexistence, correlated = (figure.axes[4 * row].collections[0] for row in (0, 4))
    assert np.ptp(coexistence.norm(coexistence.get_array()).compressed()) == pytest.approx(1)
    assert np.ptp(correlated.norm(correlated.get_array()).compressed()) < 0.05
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert len(set(labels)) == len(Change)


def test_the_overview_accounts_for_every_step(cube):
    for axes in panels_of(PAPER, "overview", {SWEEP: cube}).values():
        widths = np.reshape([bar.get_width() for bar in axes.patches], (len(Change), len(KINDS)))
        np.testing.assert_allclose(widths.sum(axis=0), 100)


def test_the_figures_survive_axes_of_one_value(cube):
    single = {SWEEP: cube.sel(n=[3], C=1, gamma=[0.3], alpha=1, rho=0)}
    for paper_figure in PAPER.figures:
        paper_figure.draw(figure := Figure(), single)
        figure.draw_without_rendering()
    assert panels_of(PAPER, "compartments", single)["a"].lines[0].get_xydata().tolist() == [
        [0.3, 1]
    ]
    with pytest.raises(NotSwept, match="more than one module"):
        panels_of(PAPER, "compartments", {SWEEP: cube.sel(n=[1])})
